"""Makes windows: a scenario's campaign, moved to other dates of the same epidemic."""

import datetime
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import TypedDict

from foredose.pages.words import plural
from foredose.scenarios.counting.series import day_text, period_of
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.schema import DOSES_GIVEN
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.table import Table

MIN_HISTORY = 8  # periods of cases before a moved campaign; on fewer, forecasts are crude


@dataclass(frozen=True)
class Window:
    """One scenario's campaign from one start date."""

    label: str  # of the scenario that it comes from
    # The label of the first scenario with the same cases. Windows are independent of one another
    # only if this differs.
    epidemic: str
    scenario: Scenario  # moved to the window's start, and ready to run

    @property
    def start(self) -> datetime.date:
        """The first day of the campaign."""
        return self.scenario.settings.start

    @property
    def end(self) -> datetime.date:
        """Its last day, any follow-up included."""
        settings = self.scenario.settings
        return settings.date(settings.total_periods) - datetime.timedelta(days=1)


class Skipped(TypedDict):
    """A start that was asked for, and that one scenario's cases do not cover."""

    scenario: str  # its label
    start: str  # as an ISO date
    cause: str  # completes "It was skipped, as ..."


class UncoveredError(InputError):
    """The cases do not cover a window. The message completes "It was skipped, as ..."."""


def moved(
    scenario: Scenario,
    start: datetime.date,
    min_history: int = MIN_HISTORY,
    follow_up: int | None = None,
) -> Scenario:
    """The scenario with its campaign begun on `start`. At its own start, it is left as it is.

    Each period keeps its doses and prices, and each group becomes eligible in the same period. The
    budget and all other settings stay. Recorded vaccinations are left out, or the moved campaign
    would come on top of itself; their effect stays in the infection rates. `follow_up` replaces
    the scenario's `follow_up_periods`.

    Raises:
        UncoveredError: Unless the cases cover the campaign, and `min_history` periods before it.
    """
    days = (start - scenario.settings.start).days
    follow_up = scenario.settings.follow_up_periods if follow_up is None else follow_up
    if days == 0 and follow_up == scenario.settings.follow_up_periods:
        return scenario
    too_early = f"the cases give less than {plural(min_history, 'period')} of history"
    too_late = "the cases end before the campaign would"
    if follow_up:
        too_late = "the cases end before the campaign and its follow-up would"
    try:
        window = replace(scenario, tables=_moved_tables(scenario, days)) if days else scenario
        window = window.with_settings({"start": start, "follow_up_periods": follow_up})
    except InputError as error:
        places = {(note.file, note.column) for note in error.notes if note.kind == "error"}
        if places != {(scenario.tables["cases"].file, "date")}:
            raise
        raise UncoveredError(too_early if days < 0 else too_late) from None
    if days and window.records.history < min_history:
        raise UncoveredError(too_early)
    return replace(window, overridden=scenario.overridden)


def _moved_tables(scenario: Scenario, days: int) -> dict[str, Table]:
    """The tables of a campaign that begins `days` later, or earlier if that is negative."""
    tables = {name: table for name, table in scenario.tables.items() if name not in DOSES_GIVEN}
    tables["supply"] = tables["supply"].moved("date", days)
    if "expires" in tables["supply"].rows:
        tables["supply"] = tables["supply"].moved("expires", days)
    if (groups := tables.get("groups")) and "eligible_from" in groups.rows:
        tables["groups"] = groups.moved("eligible_from", days)
    if days < 0 and (places := tables.get("subregions")):
        # These rates are as of the scenario's own start, which is this window's future.
        rows = places.rows.drop(columns="infection_rate", errors="ignore")
        tables["subregions"] = replace(places, rows=rows)
    return tables


def regular_windows(
    scenarios: Mapping[str, Scenario], every: int | None = None, min_history: int = MIN_HISTORY
) -> list[Window]:
    """Each scenario's own campaign, and one `every` so many periods before and after it.

    They go as far as the cases allow. By default they are half a campaign apart, rounded up.
    `scenarios` are by label, and the windows are in their order, oldest first.
    """
    windows, epidemics = [], _epidemics(scenarios)
    for label, scenario in scenarios.items():
        settings = scenario.settings
        step = every or (settings.periods + 1) // 2
        periods = period_of(scenario.tables["cases"].rows["date"].to_numpy(), settings)
        for period in range(min(periods.min(), 0), max(periods.max(), 0) + 1):
            if period % step == 0:
                with suppress(UncoveredError):
                    campaign = moved(scenario, settings.date(period), min_history)
                    windows.append(Window(label, epidemics[label], campaign))
    return windows


def windows_from(
    scenarios: Mapping[str, Scenario],
    starts: Iterable[datetime.date],
    min_history: int = MIN_HISTORY,
) -> tuple[list[Window], list[Skipped]]:
    """Each scenario's window from each start that its cases cover, and the starts that they do not.

    `scenarios` are by label, and the windows are in their order, oldest first.

    Raises:
        InputError: If no scenario covers one of the starts.
    """
    windows, skipped, epidemics = [], list[Skipped](), _epidemics(scenarios)
    starts = sorted(set(starts))
    for label, scenario in scenarios.items():
        for start in starts:
            try:
                windows.append(Window(label, epidemics[label], moved(scenario, start, min_history)))
            except UncoveredError as error:
                skipped.append(Skipped(scenario=label, start=str(start), cause=str(error)))
    unused = {str(start) for start in starts} - {str(window.start) for window in windows}
    if refusals := [_refusal(s, scenarios[s["scenario"]]) for s in skipped if s["start"] in unused]:
        remedy = "Choose another --start, or ask for less with --min-history or --set periods=N."
        raise InputError("\n".join([*refusals, remedy]))
    return windows, skipped


def _refusal(skipped: Skipped, scenario: Scenario) -> str:
    """Why a scenario has no window from a start, with the dates that its cases do cover."""
    table = scenario.tables["cases"]
    first, last = day_text(table.rows["date"].min()), day_text(table.rows["date"].max())
    return (
        f"{skipped['scenario']} has no window from {skipped['start']}, as {skipped['cause']}: "
        f"{table.file} runs from {first} to {last}."
    )


def _epidemics(scenarios: Mapping[str, Scenario]) -> dict[str, str]:
    """For each scenario's label, that of the first with the same regions and file of cases."""
    first: dict[tuple[str, frozenset[str]], str] = {}
    return {
        label: first.setdefault((one.tables["cases"].digest, frozenset(one.regions)), label)
        for label, one in scenarios.items()
    }
