"""Turns dated rows into counts per period and region.

A repair may use later rows as well as earlier ones. So to find what was known on some day, first
drop the rows from that day on with `Series.as_of`, and only then repair the rest.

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
from foredose.scenarios.settings import Rules
from foredose.scenarios.table import Table


@dataclass(frozen=True)
class Counts:
    """Cases, deaths or doses, counted per period."""

    first: int  # the period of the first row of `values`
    values: Array  # period, region: the count in that period
    earlier: Array  # region: the count before the period `first`

    def since(self, period: int) -> Array:
        """The counts by period and region from `period` on, with zeros before the first report."""
        padding = np.zeros((max(self.first - period, 0), self.values.shape[1]))
        return np.vstack([padding, self.values[max(period - self.first, 0) :]])


@dataclass(frozen=True, eq=False)
class Series:
    """One column of a dated table, not yet repaired.

    Cases and deaths are `ongoing`: they began before the table's first row, and go on when nobody
    reports them. So the period of the first row may be incomplete, in which case it is added to
    `Counts.earlier`, and an absent row is a gap to fill. Doses are not: no row means no doses.
    """

    days: Array  # the day numbers that have a row, ascending
    values: Array  # day, region: NaN where the cell is blank or the row absent
    listed: Array  # day, region: whether there is a row
    cumulative: bool  # whether `values` are running totals, not new counts
    ongoing: bool  # see above
    missing_is_zero: bool  # whether the user has said that a gap means a count of zero
    unfinished: bool = False  # more rows are to come, so totals are extrapolated past the last

    @classmethod
    def of(cls, table: Table, column: str, regions: tuple[str, ...], ongoing: bool) -> "Series":
        """A table's `column`, laid out by day and by `regions`."""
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
        """Each region's count for a whole period, scaled up from rows that cover less than one."""
        if not len(self.days):
            return np.zeros(self.values.shape[1])
        if self.cumulative:
            return daily_pace(self.days, self.values) * rules.period_days
        covered = np.ptp(self.days) + _usual_gap(self.days, rules)
        return np.asarray(np.nansum(self.values, axis=0) * rules.period_days / covered)

    def filled(self, rules: Rules, until: int) -> tuple[Array, Array, Array]:
        """Fill the gaps in new counts, up to the period `until`.

        A blank cell is a gap. So is an absent row of an `ongoing` series, once its region has
        reported. A gap takes the mean of the region's reports over the period before it.

        Returns the days that had or should have had a report; then, by day and region, the counts
        and whether each was a gap.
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
            # A gap with no report before it takes the next report, if that is before the start.
            early = known & (days < rules.start.toordinal())[:, None]
            estimate = np.where(np.isnan(estimate), in_rows(values, next_known(early)), estimate)
            gaps &= ~np.isnan(estimate)
            values = np.where(gaps, estimate, values)
        return days, np.nan_to_num(values), gaps

    def _totals_on(self, days: Array, rules: Rules) -> Array:
        """The running totals at the end of these days, by day and region."""
        if not self.unfinished:
            return interpolated(self.days, self.values, days)
        # Cases are extrapolated however long the silence. Doses are not: they may have stopped.
        longest_silence = max(rules.period_days, report_gap(self.days, rules))
        return nowcast(self.days, self.values, days, np.inf if self.ongoing else longest_silence)


def day_text(day: float) -> str:
    """A day number as a date like 2021-03-28."""
    return datetime.date.fromordinal(int(day)).isoformat()


def period_of(days: Array, rules: Rules) -> Array:
    """The period that holds each day number; negative before the start."""
    return np.asarray((days - rules.start.toordinal()) // rules.period_days).astype(int)


def count_column(table: Table, name: str) -> str | None:
    """Whichever of the columns `name` and `cumulative_<name>` the table has, if either."""
    return next((column for column in (name, f"cumulative_{name}") if column in table.rows), None)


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
    """The days that one report may cover. For daily reports, this allows for silent weekends."""
    usual = _usual_gap(days, rules)
    if usual >= 5 or len(days) < 2:
        return usual
    return float(min(np.quantile(np.diff(days), 0.9, method="higher"), 4))


def _usual_gap(days: Array, rules: Rules) -> float:
    """The median days between reports; a period if there is only one report."""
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
    """Note where a running total falls, or is blank."""
    held = in_rows(series.values, latest_known(~np.isnan(series.values)))
    in_time = series.days < rules.date(rules.periods).toordinal()
    falls = (np.diff(held, axis=0, prepend=np.nan) < 0) & in_time[:, None]
    found = []
    for at in np.flatnonzero(falls.any(axis=0)):
        region, days = regions[at], series.days[falls[:, at]]
        cause = (
            f"the total of '{region}' falls on {listing(map(day_text, days), 3)}; "
            "if it ends a period lower than it began, that period counts as having nothing new"
        )
        found.append(Note("repair", cause, table.file, _row_number(table, days[0], region), column))
    notes.add_many(found)
    if (blank := table.rows.index[table.rows[column].isna()]).size:
        notes.repair(f"{len(blank):,} blank; interpolated over them", table.file, blank[0], column)


def _note_gaps(
    series: Series, table: Table, column: str, regions: tuple[str, ...], rules: Rules, notes: Notes
) -> None:
    """Note each region whose missing counts are filled in."""
    days, _, gaps = series.filled(rules, rules.periods)
    found = []
    for at in np.flatnonzero(gaps.any(axis=0)):
        region, missed = regions[at], days[gaps[:, at]]
        dates, row = listing(map(day_text, missed), 3), _row_number(table, missed[0], region)
        cause = f"no count for '{region}' on {dates}; filled in from its nearest reports"
        remedy = 'If no count means none, set this table\'s `missing = "zero"`.'
        found.append(Note("repair", cause, table.file, row, column, remedy))
    notes.add_many(found)


def _row_number(table: Table, day: float, region: str) -> int | None:
    rows = table.rows
    found = rows.index[(rows["date"] == day) & (rows["region"] == region)]
    return int(found[0]) if len(found) else None


def row_in_period(table: Table, period: int, region: str, rules: Rules) -> int | None:
    """The number of a region's last row up to the end of `period`, for a message to name."""
    rows = table.rows[table.rows["region"] == region]
    rows = rows[period_of(rows["date"].to_numpy(), rules) <= period]
    return int(rows["date"].idxmax()) if len(rows) else None
