"""Several policies, one scenario, the same luck."""

from foredose.experiments import idle
from foredose.experiments.loop import (
    YARDSTICKS,
    Progress,
    play_entries,
    references,
    roster_for,
    silent,
)
from foredose.experiments.needs import Setup
from foredose.policy.roster import Entry, ForecasterSpec, Policies, enter, make_router
from foredose.run import Run, assemble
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
    entries = enter(policies, forecaster, scenario)
    roster = roster_for(scenario, seed, make_router(equity, solver))
    ledgers = play_entries(roster, entries, progress)
    used = {label: entry.forecaster for label, entry in entries.items() if entry.forecaster}
    played = Setup(scenario, {name: Entry(name) for name in YARDSTICKS} | entries, equity)
    return assemble(
        scenario,
        roster.truth,
        seed,
        ledgers,
        references(roster, ledgers),
        forecaster_of=idle.forecaster_names(entries),
        forecasters={id(f): f for f in map(roster.forecaster, used.values())}.values(),
        remarks=[
            *idle.remarks_on_forecaster(forecaster, entries.values(), scenario),
            *idle.remarks_on_settings(scenario.overridden, [played]),
        ],
        equity=equity,
        solver=solver,
    )
