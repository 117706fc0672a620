"""Looks past the end of a run that has no follow-up, if its cases go on."""

from collections.abc import Mapping

from foredose.results.info import Afterward
from foredose.scenarios.counting.series import period_of
from foredose.scenarios.notes import InputError, Notes
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import USUAL_FOLLOW_UP
from foredose.sim.historical import objective_after
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth


def afterward(scenario: Scenario, seed: int, ledgers: Mapping[str, Ledger]) -> Afterward | None:
    """Each run's objective with up to the usual follow-up added. None if there is none to add."""
    settings, dates = scenario.settings, scenario.tables["cases"].rows["date"].to_numpy()
    beyond = int(period_of(dates, settings).max()) + 1 - settings.periods
    if settings.follow_up_periods:
        return None
    for periods in range(min(beyond, USUAL_FOLLOW_UP), 0, -1):
        longer = settings.model_copy(update={"follow_up_periods": periods})
        try:  # the further periods have no review, so the campaign's own tallies will do
            built = Scenario.build(longer, scenario.tables, Notes(), scenario.records.revisions)
            truth = Truth.of(built, seed)
        except InputError:  # the cases do not cover them all
            continue
        totals = {
            n: one.objective_value() + objective_after(one, truth) for n, one in ledgers.items()
        }
        return Afterward(periods=periods, totals=totals)
    return None
