"""Several policies, one scenario, the same luck."""

from foredose.experiments.compare.run import Run, assemble
from foredose.experiments.shared import idle
from foredose.experiments.shared.loop import (
    YARDSTICKS,
    Progress,
    factory_for,
    play_entries,
    references,
    silent,
)
from foredose.experiments.shared.needs import Setup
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
    """Run each policy through the scenario; by default, all the built-in ones.

    `policies` holds names and your own objects, or maps labels to them. Without a `forecaster`,
    `hedged` uses `pooled` and the other planners use `sarima`.
    """
    scenario = as_scenario(scenario)
    entries = resolve_policies(policies, forecaster, scenario)
    factory = factory_for(scenario, seed, Router(equity, solver))
    ledgers = play_entries(factory, entries, progress)
    used = {label: entry.forecaster for label, entry in entries.items() if entry.forecaster}
    played = Setup(scenario, {name: Entry(name) for name in YARDSTICKS} | entries, equity)
    return assemble(
        scenario,
        factory.truth,
        seed,
        ledgers,
        references(factory, ledgers),
        forecaster_of=idle.forecaster_names(entries),
        forecasters={id(f): f for f in map(factory.forecaster, used.values())}.values(),
        remarks=[
            *idle.remarks_on_forecaster(forecaster, entries.values(), scenario),
            *idle.remarks_on_settings(scenario.overridden, [played]),
        ],
        equity=equity,
        solver=solver,
    )
