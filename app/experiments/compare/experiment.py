"""Runs several policies through one scenario, with the same luck."""

from foredose.experiments.compare.run import Run, as_run
from foredose.experiments.shared import idle
from foredose.experiments.shared.assembly import ALWAYS_RUN, assemble, forecasters_used
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.trials import Setup
from foredose.policy.choices import Entry, ForecasterSpec, Policies, resolve_policies
from foredose.policy.routing import Router
from foredose.scenarios.loader import Source, as_scenario


def compare(
    scenario: Source = "demo",
    policies: Policies = None,
    *,
    forecaster: ForecasterSpec | None = None,
    equity: str = "knapsack",
    solver: str = "highs",
    seed: int = 0,
    progress: Progress = silent,
) -> Run:
    """Run each policy through the scenario. All of them meet the same luck.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take.
        policies: A list of policies, or a dict from labels to them. Each is a built-in's name,
            "POLICY@FORECASTER", "my_file.py:MyClass" or your own object. By default, every
            built-in that the scenario allows.
        forecaster: For every planner that names none of its own: a built-in's name, a hub's
            file, "my_file.py:MyClass" or your own object. By default each uses its usual one.
        equity: How a region's doses are split among its sub-regions: "knapsack" or "gini".
        solver: What solves the linear and mixed-integer programs: "highs" or "gurobi".
        seed: Of every random draw. The same seed gives the same results.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        The tables. They compare each policy with `none`, `pro-rata` and `oracle`, even if those
        were not asked for.
    """
    scenario = as_scenario(scenario)
    entries = resolve_policies(policies, forecaster, scenario)
    factory = factory_for(scenario, seed, Router(equity, solver))
    ledgers = play_entries(factory, entries, progress)
    with_references = {name: Entry(name) for name in ALWAYS_RUN} | entries
    played = Setup(scenario, with_references, equity, solver, seed, ledgers=ledgers)
    tables = assemble(
        scenario,
        factory,
        seed,
        ledgers,
        forecaster_of=idle.forecaster_names(entries),
        forecasters=forecasters_used(factory, entries),
        remarks=idle.remarks_on_choices(scenario, [played], forecaster),
        equity=equity,
        solver=solver,
    )
    return as_run(tables)
