"""Turns dated rows into counts per period and region.

Repairs draw on later rows as well as earlier ones. So what was known on some day is found by first
leaving out the rows from that day on, with `Series.as_of`, and only then repairing the rest.

Dates are day numbers (`date.toordinal`). Period 0 begins on the scenario's start.
"""

import datetime
from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios import limits
from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.totals import (
    daily_pace,
    in_rows,
    interpolated,
    latest_known,
    next_known,
    nowcast,
)
from foredose.scenarios.notes import Note, Notes, listing
from foredose.scenarios.reading.tables import Table
from foredose.scenarios.settings import Rules


@dataclass(frozen=True)
class Counts:
    """Counts by period and region from period `first` on, and what was counted before them."""

    first: int
    values: Array
    earlier: Array

    def since(self, period: int) -> Array:
        """The counts from `period` on, with zeros before the first report."""
        padding = np.zeros((max(self.first - period, 0), self.values.shape[1]))
        return np.vstack([padding, self.values[max(period - self.first, 0) :]])


@dataclass(frozen=True, eq=False)
class Series:
    """One column of a dated table, not yet repaired.

    An `ongoing` series, such as cases, did not begin with its first row: the period that holds that
    row may be incomplete, and then only counts as what came earlier.
    """

    days: Array  # the days that have a row, ascending
    values: Array  # day, region; NaN where the cell is blank or the row absent
    listed: Array  # day, region; whether there is a row
    cumulative: bool  # running totals, not counts
    ongoing: bool
    missing_is_zero: bool
    unfinished: bool = False  # more rows are to come, so totals are nowcast past the last

    @classmethod
    def of(cls, table: Table, column: str, regions: tuple[str, ...], ongoing: bool) -> "Series":
        wide = table.rows.assign(listed=1).pivot(
            index="date", columns="region", values=[column, "listed"]
        )
        values, listed = (
            wide[name].reindex(columns=list(regions)).to_numpy(float) for name in (column, "listed")
        )
        cumulative, zero = column.startswith("cumulative"), table.source.missing == "zero"
        return cls(wide.index.to_numpy(float), values, listed == 1, cumulative, ongoing, zero)

    def as_of(self, date: datetime.date) -> "Series":
        """Only the rows dated before `date`."""
        kept = slice(np.searchsorted(self.days, date.toordinal()))
        days, values, listed = self.days[kept], self.values[kept], self.listed[kept]
        return replace(self, days=days, values=values, listed=listed, unfinished=True)

    def counts(self, rules: Rules, until: int) -> Counts:
        """The repaired counts of the periods before `until`."""
        regions = self.values.shape[1]
        if not len(self.days):
            return Counts(min(until, 0), np.zeros((max(until, 0), regions)), np.zeros(regions))
        first = min(int(period_of(self.days[:1], rules)[0]), 0)
        edges = rules.start.toordinal() + rules.period_days * np.arange(first, until + 1)
        if self.cumulative:
            running = self._totals_on(edges - 1, rules)
            complete = not np.nan_to_num(self.values[0]).any()
        else:
            days, filled, _ = self.filled(rules, until)
            running = np.vstack([np.zeros(regions), filled.cumsum(axis=0)])
            running = running[np.searchsorted(days, edges)]
            complete = self.days[0] - report_gap(self.days, rules) < edges[0]
        skip = int(self.ongoing and not complete and first < 0)
        return Counts(first + skip, np.diff(running[skip:], axis=0), running[skip])

    def pace(self, rules: Rules) -> Array:
        """Each region's count in a period, judged from rows that cover less than one."""
        if not len(self.days):
            return np.zeros(self.values.shape[1])
        if self.cumulative:
            return daily_pace(self.days, self.values) * rules.period_days
        covered = np.ptp(self.days) + _usual_gap(self.days, rules)
        return np.asarray(np.nansum(self.values, axis=0) * rules.period_days / covered)

    def filled(self, rules: Rules, until: int) -> tuple[Array, Array, Array]:
        """The days that had or should have had a report, their counts, and which were gaps.

        A blank cell is a gap. So is an absent row of an `ongoing` series, once its region has
        reported. A gap takes the mean of the region's reports in the period before.
        """
        if self.missing_is_zero:
            return self.days, np.nan_to_num(self.values), np.zeros_like(self.listed)
        days = np.union1d(self.days, _silent_days(self.days, rules, until))
        values = np.full((len(days), self.values.shape[1]), np.nan)
        listed, rows = np.zeros(values.shape, dtype=bool), np.searchsorted(days, self.days)
        values[rows], listed[rows] = self.values, self.listed
        known = ~np.isnan(values)
        gaps = ~known & (np.logical_or.accumulate(listed) if self.ongoing else listed)
        if gaps.any():
            window = max(round(rules.period_days / _usual_gap(self.days, rules)), 1)
            estimate = in_rows(_rolling_mean(values, window), latest_known(known))
            # With no earlier report, the next one serves, so long as it too came before the start.
            early = known & (days < rules.start.toordinal())[:, None]
            estimate = np.where(np.isnan(estimate), in_rows(values, next_known(early)), estimate)
            gaps &= ~np.isnan(estimate)
            values = np.where(gaps, estimate, values)
        return days, np.nan_to_num(values), gaps

    def _totals_on(self, days: Array, rules: Rules) -> Array:
        if not self.unfinished:
            return interpolated(self.days, self.values, days)
        # An epidemic goes on unreported, but a campaign that is silent for long may have ended.
        patience = max(rules.period_days, report_gap(self.days, rules))
        return nowcast(self.days, self.values, days, np.inf if self.ongoing else patience)


def day_text(day: float) -> str:
    return datetime.date.fromordinal(int(day)).isoformat()


def period_of(days: Array, rules: Rules) -> Array:
    return np.asarray((days - rules.start.toordinal()) // rules.period_days).astype(int)


def count_column(table: Table, name: str) -> str | None:
    return next((c for c in (name, f"cumulative_{name}") if c in table.rows), None)


def read_series(
    table: Table, column: str, regions: tuple[str, ...], rules: Rules, notes: Notes, ongoing: bool
) -> Series:
    """A table's column as a `Series`, with a note for each repair that it needs."""
    first_day = table.rows["date"].min()
    if -period_of(np.array([first_day]), rules)[0] > limits.HISTORY_PERIODS:
        cause = f"{day_text(first_day)} is over {limits.HISTORY_PERIODS:,} periods before the start"
        notes.error(cause, table.file, table.rows["date"].idxmin(), "date", "Correct or delete it.")
        notes.raise_errors()
    series = Series.of(table, column, regions, ongoing)
    note_repairs = _note_totals if series.cumulative else _note_gaps
    note_repairs(series, table, column, regions, rules, notes)
    return series


def counts_per_period(
    table: Table, column: str, regions: tuple[str, ...], rules: Rules, notes: Notes, ongoing: bool
) -> Counts:
    """A table's column up to the scenario's last period, repaired with the help of every row."""
    return read_series(table, column, regions, rules, notes, ongoing).counts(rules, rules.periods)


def report_gap(days: Array, rules: Rules) -> float:
    """The days that one report may cover. Between daily reports, weekends stretch that."""
    usual = _usual_gap(days, rules)
    if usual >= 5 or len(days) < 2:
        return usual
    return float(min(np.quantile(np.diff(days), 0.9, method="higher"), 4))


def _usual_gap(days: Array, rules: Rules) -> float:
    gaps = np.sort(np.diff(days))
    return float(gaps[(len(gaps) - 1) // 2] if len(gaps) else rules.period_days)


def _silent_days(days: Array, rules: Rules, until: int) -> Array:
    """The days on which a report was due and no region made one."""
    gap, usual = report_gap(days, rules), _usual_gap(days, rules)
    silent = [
        np.arange(days[at] + usual, days[at + 1] - usual / 2, usual)
        for at in np.flatnonzero(np.diff(days) > 1.5 * gap)
    ]
    end = rules.date(until).toordinal()
    overdue = np.arange(days[-1] + usual, end, usual) if end - days[-1] > gap else np.zeros(0)
    return np.concatenate([*silent, overdue])


def _rolling_mean(values: Array, window: int) -> Array:
    """The mean of what is not NaN in each row and the `window - 1` rows before it."""
    sums = np.stack([np.nan_to_num(values), ~np.isnan(values)]).cumsum(axis=1)
    sums[:, window:] -= sums[:, :-window].copy()
    return np.asarray(sums[0] / np.maximum(sums[1], 1))


def _note_totals(
    series: Series, table: Table, column: str, regions: tuple[str, ...], rules: Rules, notes: Notes
) -> None:
    held = in_rows(series.values, latest_known(~np.isnan(series.values)))
    in_time = series.days < rules.date(rules.periods).toordinal()
    falls = (np.diff(held, axis=0, prepend=np.nan) < 0) & in_time[:, None]
    found = []
    for at in np.flatnonzero(falls.any(axis=0)):
        region, days = regions[at], series.days[falls[:, at]]
        cause = (
            f"the total of '{region}' falls on {listing(map(day_text, days), 3)}; "
            "a period in which it ends lower counts as having none"
        )
        found.append(Note("repair", cause, table.file, _row(table, days[0], region), column))
    notes.add_many(found)
    if (blank := table.rows.index[table.rows[column].isna()]).size:
        notes.repair(f"{len(blank):,} blank; interpolated over them", table.file, blank[0], column)


def _note_gaps(
    series: Series, table: Table, column: str, regions: tuple[str, ...], rules: Rules, notes: Notes
) -> None:
    days, _, gaps = series.filled(rules, rules.periods)
    found = []
    for at in np.flatnonzero(gaps.any(axis=0)):
        region, missed = regions[at], days[gaps[:, at]]
        dates, row = listing(map(day_text, missed), 3), _row(table, missed[0], region)
        cause = f"no count for '{region}' on {dates}; filled in from its nearest reports"
        remedy = 'If no count means none, set this table\'s `missing = "zero"`.'
        found.append(Note("repair", cause, table.file, row, column, remedy))
    notes.add_many(found)


def _row(table: Table, day: float, region: str) -> int | None:
    rows = table.rows
    found = rows.index[(rows["date"] == day) & (rows["region"] == region)]
    return int(found[0]) if len(found) else None


def row_in_period(table: Table, period: int, region: str, rules: Rules) -> int | None:
    """The last row of a region up to the end of a period, to point a message at."""
    rows = table.rows[table.rows["region"] == region]
    rows = rows[period_of(rows["date"].to_numpy(), rules) <= period]
    return int(rows["date"].idxmax()) if len(rows) else None
