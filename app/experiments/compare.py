"""Several policies, one scenario, the same luck."""

from foredose.experiments.loop import Progress, play_entries, references, roster_for, silent
from foredose.policy.roster import ForecasterSpec, Policies, enter, make_router, name_of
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
    return assemble(
        scenario,
        roster.truth,
        seed,
        ledgers,
        references(roster, ledgers),
        forecaster_of={label: name_of(spec) for label, spec in used.items()},
        forecasters={id(f): f for f in map(roster.forecaster, used.values())}.values(),
        equity=equity,
        solver=solver,
    )
