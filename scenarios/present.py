"""Loads a scenario as it is known on some day of its campaign, with no case or dose from later."""

import datetime
from collections.abc import Mapping
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from foredose.scenarios.building.product_settings import check_overrides
from foredose.scenarios.counting.series import count_column
from foredose.scenarios.loader import Source, load, settings_file
from foredose.scenarios.notes import InputError, Notes
from foredose.scenarios.reading.config import flatten, make_settings
from foredose.scenarios.reading.folder import product_names, read_tables
from foredose.scenarios.reading.schema import DOSES_GIVEN
from foredose.scenarios.reading.settings_file import SettingsFile
from foredose.scenarios.reading.versions import as_published
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import USUAL_FOLLOW_UP, Settings
from foredose.scenarios.table import Table


class Present(NamedTuple):
    """A scenario as it is known at one review."""

    scenario: Scenario  # its periods are moved `days_late` later, so that one begins on that day
    days_late: int  # from the first day of the review's period, as the user's scenario has it
    follow_up_is_assumed: bool  # whether the user left it unset, so that it is the usual one

    @property
    def period(self) -> int:
        """The period that the review begins."""
        return len(self.scenario.records.cases) - self.scenario.records.history

    @property
    def day(self) -> int:
        """The day of the review, as a day number."""
        return self.scenario.settings.date(self.period).toordinal()


def load_present(
    source: Source,
    overrides: Mapping[str, object] | None = None,
    as_of: datetime.date | None = None,
    set_aside: int = 0,
) -> Present:
    """The scenario at a review on the day `as_of`, by default the day after the last case report.

    The cases of the `set_aside` days before it are left out too. Before the campaign has begun, the
    review is its first. On a day that begins no period, all periods move later so that one does.
    Each keeps its supply, so being late releases nothing early. Expiry dates stay as they are.

    Raises:
        InputError: With every problem in the rows that are kept, or if there is no such review.
    """
    overrides = overrides or {}
    path = None if isinstance(source, Scenario) else settings_file(source)
    file = SettingsFile.read(path) if path else None
    with file.locating_errors() if file else nullcontext():
        return _present(source, file, overrides, as_of, set_aside)


def _present(
    source: Source,
    file: SettingsFile | None,
    overrides: Mapping[str, object],
    as_of: datetime.date | None,
    set_aside: int,
) -> Present:
    if file is None:
        whole = (source if isinstance(source, Scenario) else load(source)).with_settings(overrides)
        settings, notes = whole.settings, Notes(whole.reading_notes)
        as_of = as_of or _day_after(whole.tables["cases"])
        tables = _cut(whole.tables, _cutoffs(settings, as_of, set_aside))
        overridden, pooled = whole.overridden, whole.pooled
    else:
        settings, notes = make_settings(file.raw, overrides, file.label), Notes(file.notes)
        as_of = as_of or _day_after_last_report(file.path, settings)
        tables = read_tables(file.path, settings, notes, _cutoffs(settings, as_of, set_aside))
        check_overrides(overrides, product_names(file.raw.get("products"), tables))
        notes.raise_errors()
        overridden, pooled = frozenset(flatten(overrides)), False
    tables["cases"] = _published_before(tables["cases"], as_of, notes)
    review = max(as_of, settings.start)
    late = (review - settings.start).days % settings.period_days
    assumed = "follow_up_periods" not in settings.model_fields_set
    follow_up = USUAL_FOLLOW_UP if assumed else settings.follow_up_periods
    start = settings.start + datetime.timedelta(late)
    settings = settings.model_copy(update={"start": start, "follow_up_periods": follow_up})
    tables |= {"supply": tables["supply"].moved("date", late)}
    scenario = replace(
        Scenario.build(settings, tables, notes, review=review), overridden=overridden
    )
    return Present(scenario.region_level() if pooled else scenario, late, assumed)


def _day_after_last_report(file: Path, settings: Settings) -> datetime.date:
    notes = Notes()
    cases = read_tables(file, settings, notes, before={}).get("cases")
    if cases is None or cases.rows.empty:
        notes.raise_errors()
    assert cases is not None
    return _day_after(cases)


def _day_after(cases: Table) -> datetime.date:
    reported = cases.rows.dropna(subset=[count_column(cases, "cases")])
    last = (cases.rows if reported.empty else reported)["date"].max()
    if cases.versions is not None:
        last = max(last, cases.versions["as_of"].max())
    return datetime.date.fromordinal(int(last) + 1)


def _published_before(cases: Table, as_of: datetime.date, notes: Notes) -> Table:
    """The cases without any version from the review's day on. Raises InputError if none is left."""
    if cases.versions is not None and (cases.versions["as_of"] == as_of.toordinal()).any():
        cause = f"the version of {as_of} is left out, as a review sees only those before its day"
        notes.warn(cause, cases.file, None, "as_of", "To use it, give --as-of a day later.")
    cases = as_published(cases, as_of.toordinal())
    if cases.rows.empty:
        raise InputError(f"{cases.file}: no version is dated before {as_of}. Give a later --as-of.")
    return cases


def _cutoffs(settings: Settings, as_of: datetime.date, set_aside: int) -> dict[str, int]:
    """The first day whose rows are dropped, by table. Raises InputError if the days do not fit."""
    end, days = settings.date(settings.periods), settings.period_days
    if as_of >= end:
        raise InputError(
            f"There is nothing to order on {as_of}: the scenario's last day is "
            f"{end - datetime.timedelta(days=1)}. Give an earlier --as-of, or raise `periods`."
        )
    if (settings.start - as_of).days > days:
        raise InputError(
            f"{as_of} is more than a period before the start, {settings.start}, which is too early "
            "to order. Add later cases, give a later --as-of, or set an earlier `start`."
        )
    if set_aside not in range(days + 1):
        raise InputError(f"--set-aside is {set_aside}. Give whole days, from 0 to {days}.")
    day = as_of.toordinal()
    return dict.fromkeys(["cases", "deaths"], day - int(set_aside)) | dict.fromkeys(
        DOSES_GIVEN, day
    )


def _cut(tables: dict[str, Table], before: Mapping[str, int]) -> dict[str, Table]:
    """Tables that have been read, without their rows from the days in `before` on."""
    kept = dict(tables)
    for name in before.keys() & tables.keys():
        table = tables[name].only(tables[name].rows["date"] < before[name])
        by_group, by_product, versions = (
            None if parts is None else parts[parts["date"] < before[name]]
            for parts in (table.by_group, table.by_product, table.versions)
        )
        kept[name] = replace(table, by_group=by_group, by_product=by_product, versions=versions)
        if kept[name].rows.empty:
            del kept[name]
    if "cases" not in kept:
        day = datetime.date.fromordinal(before["cases"])
        raise InputError(f"{tables['cases'].file}: no row is dated before {day}.")
    return kept
