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
from foredose.scenarios.counting.new_counts import Counting, repair_new_counts, same_days
from foredose.scenarios.counting.running_totals import repair_totals
from foredose.scenarios.counting.schedule import SPARSE, report_gap, usual_gap
from foredose.scenarios.counting.stage import Stage
from foredose.scenarios.counting.totals import daily_pace, interpolated, nowcast
from foredose.scenarios.counting.versions import Versions
from foredose.scenarios.notes import Notes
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
    versions: Versions | None = None  # what was published when; `values` are the last of them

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
        series = cls(wide.index.to_numpy(float), values, listed == 1, cumulative, ongoing, zero)
        if table.versions is None or column not in table.versions:
            return series
        return replace(series, versions=Versions.of(table.versions, column, regions))

    def as_of(self, date: datetime.date) -> "Series":
        """Only the rows dated before `date`.

        Of several versions, those published before it count, with the revisions that they foretell.
        """
        day, days, values, listed = date.toordinal(), self.days, self.values, self.listed
        kept = days < day
        if self.versions:
            days, (values, listed) = self.versions.days, self.versions.before(day)
            values = values + self.versions.still_to_come(day, self.cumulative)
            kept = (days < day) & listed.any(axis=1)
        return replace(
            self, days=days[kept], values=values[kept], listed=listed[kept], unfinished=True
        )

    def counts(self, rules: Rules, until: int) -> Counts:
        """The repaired counts of the periods before `until`."""
        regions = self.values.shape[1]
        if not len(self.days):
            return Counts(min(until, 0), np.zeros((max(until, 0), regions)), np.zeros(regions))
        first, running = self._first_period(rules), self.stages(rules, until)[-1].running
        if self.cumulative:
            complete = not np.nan_to_num(self.values[0]).any()
        else:
            complete = self.days[0] - self.report_gap(rules) < rules.date(first).toordinal()
        skip = int(self.ongoing and not complete and first < 0)
        return Counts(first + skip, np.diff(running[skip:], axis=0), running[skip])

    def stages(self, rules: Rules, until: int) -> list[Stage]:
        """The counts as published and after each repair, from the first row's period to `until`."""
        start = rules.start.toordinal()
        edges = start + rules.period_days * np.arange(self._first_period(rules), until + 1)
        if len(edges) < 2:
            return [Stage("none", np.zeros((1, self.values.shape[1])))]
        how = Counting(edges, start, self.ongoing, self.missing_is_zero, self.unfinished)
        if not self.cumulative:
            return repair_new_counts(self.days, self.values, self.listed, how)
        # Cases are extrapolated however long the silence. Doses are not: they may have stopped.
        silence = np.inf if self.ongoing else max(rules.period_days, self.report_gap(rules))

        def at_edges(days: Array, totals: Array) -> Array:
            """The totals at the end of the day before each edge."""
            if self.unfinished:
                return nowcast(days, totals, edges - 1, silence)
            return interpolated(days, totals, edges - 1)

        return repair_totals(self.days, self.values, self.listed, how, at_edges)

    def pace(self, rules: Rules) -> Array:
        """Each region's count for a whole period, scaled up from rows that cover less than one."""
        if not len(self.days):
            return np.zeros(self.values.shape[1])
        if self.cumulative:
            return daily_pace(self.days, self.values) * rules.period_days
        covered = np.ptp(self.days) + usual_gap(self.days, rules.period_days)
        return np.asarray(np.nansum(self.values, axis=0) * rules.period_days / covered)

    def report_gap(self, rules: Rules) -> float:
        """The days that one report may cover, even if each region has its own day of the week."""
        known = ~np.isnan(self.values)
        steps = np.zeros(known.shape[1])
        for regions in same_days(known):
            days = self.days[known[:, regions[0]]]
            step = usual_gap(days, 0)
            if step >= SPARSE and np.mean(np.diff(days) == step) > 0.7:
                steps[regions] = step
        typical = float(np.sort(steps)[(len(steps) - 1) // 2])
        return max(report_gap(self.days, rules.period_days), typical)

    def _first_period(self, rules: Rules) -> int:
        return min(int(period_of(self.days[:1], rules)[0]), 0)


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
    """A table's column as a `Series`. Raises InputError if it reaches too far back."""
    first_day = table.rows["date"].min()
    if -period_of(np.array([first_day]), rules)[0] > limits.HISTORY_PERIODS:
        cause = f"{day_text(first_day)} is over {limits.HISTORY_PERIODS:,} periods before the start"
        notes.error(cause, table.file, table.rows["date"].idxmin(), "date", "Correct or delete it.")
        notes.raise_errors()
    return Series.of(table, column, regions, ongoing)


def counts_per_period(
    table: Table, column: str, regions: tuple[str, ...], rules: Rules, notes: Notes, ongoing: bool
) -> Counts:
    """A table's column up to the scenario's last period, repaired with the help of every row."""
    return read_series(table, column, regions, rules, notes, ongoing).counts(rules, rules.periods)


def row_in_period(table: Table, period: int, region: str, rules: Rules) -> int | None:
    """The number of a region's last row up to the end of `period`, for a message to name."""
    rows = table.rows[table.rows["region"] == region]
    rows = rows[period_of(rows["date"].to_numpy(), rules) <= period]
    return int(rows["date"].idxmax()) if len(rows) else None
