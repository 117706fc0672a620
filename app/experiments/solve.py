"""Plan once for the whole horizon, then replay the plan in the world."""

from foredose.experiments.compare.run import Run, as_run
from foredose.experiments.shared import proof
from foredose.experiments.shared.assembly import SHARED, assemble
from foredose.experiments.shared.idle import remarks_on_error
from foredose.experiments.shared.loop import factory_for
from foredose.experiments.shared.planning import plan_and_replay
from foredose.experiments.shared.progress import Progress, silent
from foredose.policy.best_case import check_provable
from foredose.policy.choices import ForecasterSpec, name_of, resolve_forecaster
from foredose.results.info import REALIZED
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.sim.historical import replay_history
from foredose.sim.review.reports import Reports


def solve(
    scenario: Source,
    model: str = "knapsack",
    method: str = "decomposition",
    *,
    forecaster: ForecasterSpec | None = None,
    solver: str | None = None,
    time_limit: float = 60,
    seed: int = 0,
    prove: bool = False,
    jobs: int = 1,
    progress: Progress = silent,
) -> Run:
    """Plan once for the whole horizon, as the paper does, and replay the plan in the world.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take.
        model: How equity enters the objective: "knapsack" or "gini".
        method: "decomposition" plans period by period, and "lookahead" over all that remain.
            "full" solves the whole formulation, starting from the better of those two.
        forecaster: Plan on its forecast from the start: a built-in's name, a hub's file,
            "my_file.py:MyClass" or your own object. By default, plan on the realized betas.
        solver: "highs", the default, or "gurobi". For "full": "scip", the default, or "gurobi".
        time_limit: The seconds that the method "full" may search for, and those of the proof.
        seed: Of every random draw. The same seed gives the same results, unless time runs out.
        prove: Also prove how few infections any policy could have. Ctrl-C ends that early.
        jobs: Worker processes for the proof; -1 is one for each core.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        The tables of the replay. `info["solve"]` has the time, objective, bound and gap, and with
        `prove`, the infections that no policy can go below, as `fewest_possible`.

    Raises:
        InputError: If a choice cannot run, or no proof covers the scenario.
    """
    scenario = as_scenario(scenario)
    factory = factory_for(scenario, seed)
    truth, betas, source = factory.truth, None, REALIZED
    if jobs == 0:
        raise InputError("There must be at least one job.")
    if prove:
        check_provable(truth)
    progress("solving", 0, 0)
    if forecaster is not None:
        spec = resolve_forecaster(forecaster, scenario, decisions=1)
        history, source = Reports(truth).history(0), name_of(spec)
        betas = factory.forecaster(spec).only_forecast(history, truth.rules.total_periods).central
    replayed, facts = plan_and_replay(
        scenario, truth, model, method, solver, time_limit, betas, source
    )
    if prove:
        facts.update(proof.prove(factory, time_limit, jobs, progress))  # type: ignore[typeddict-item]
    label = f"{model} {method}"
    ledgers = {label: replayed}
    if scenario.records.has_vaccinations:
        ledgers["historical"] = replay_history(truth)
    made = {SHARED if factory.shares_forecasts else label: list(factory.forecasters.values())}
    remarks = remarks_on_error([scenario.settings], {label: source})
    return as_run(
        assemble(scenario, factory, seed, ledgers, {label: source}, made, remarks, solve=facts)
    )
