"""Turns dated rows into counts per period and region.

No repair borrows from a later date inside the scenario, which would let a policy see ahead.

Dates are day numbers (`date.toordinal`). Period 0 begins on the scenario's start.
"""

import datetime
import itertools
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.scenarios import limits
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import Note, Notes, listing
from foredose.scenarios.settings import Rules
from foredose.scenarios.tables import Table


@dataclass(frozen=True)
class Counts:
    """Counts from period `first` to the scenario's last, and what was counted before them."""

    first: int
    values: Array
    earlier: Array

    def since(self, period: int) -> Array:
        """The counts from `period` on, with zeros before the first report."""
        padding = np.zeros((max(self.first - period, 0), self.values.shape[1]))
        return np.vstack([padding, self.values[max(period - self.first, 0) :]])


def day_text(day: float) -> str:
    return datetime.date.fromordinal(int(day)).isoformat()


def period_of(days: Array, rules: Rules) -> Array:
    return np.asarray((days - rules.start.toordinal()) // rules.period_days).astype(int)


def count_column(table: Table, name: str) -> str | None:
    return next((c for c in (name, f"cumulative_{name}") if c in table.rows), None)


def counts_per_period(
    table: Table, column: str, regions: tuple[str, ...], rules: Rules, notes: Notes, ongoing: bool
) -> Counts:
    """An `ongoing` series, such as cases, did not begin with its first row: the period that holds
    that row may be incomplete, and then only counts as what came earlier.
    """
    first_day = table.rows["date"].min()
    if -period_of(np.array([first_day]), rules)[0] > limits.HISTORY_PERIODS:
        cause = f"{day_text(first_day)} is over {limits.HISTORY_PERIODS:,} periods before the start"
        notes.error(cause, table.file, table.rows["date"].idxmin(), "date", "Correct or delete it.")
        notes.raise_errors()
    wide = table.rows.pivot(index="date", columns="region", values=column)
    wide = wide.reindex(columns=list(regions))
    first = min(int(period_of(np.array([first_day]), rules)[0]), 0)
    edges = rules.start.toordinal() + rules.period_days * np.arange(first, rules.periods + 1)
    if column.startswith("cumulative"):
        running = _interpolated(wide, edges - 1, table, column, notes)
        complete = bool(wide.iloc[0].fillna(0).eq(0).all())
    else:
        filled = _filled(wide, table, column, rules, notes, ongoing)
        running = np.vstack([np.zeros(len(regions)), filled.cumsum().to_numpy()])
        running = running[np.searchsorted(filled.index, edges)]
        complete = first_day - report_gap(table, rules) < edges[0]
    skip = int(ongoing and not complete and first < 0)
    return Counts(first + skip, np.diff(running[skip:], axis=0), running[skip])


def report_gap(table: Table, rules: Rules) -> float:
    """The days that one report may cover. Between daily reports, weekends stretch that."""
    gaps = np.diff(np.unique(table.rows["date"]))
    if not len(gaps):
        return rules.period_days
    usual = np.quantile(gaps, 0.5, method="lower")
    return float(usual if usual >= 5 else min(np.quantile(gaps, 0.9, method="higher"), 4))


def _interpolated(
    wide: pd.DataFrame, days: Array, table: Table, column: str, notes: Notes
) -> Array:
    running = np.zeros((len(days), wide.shape[1]))
    fell = []
    for at, region in enumerate(wide):
        known = wide[region].dropna()
        if known.empty:
            continue
        if (drops := known.index[(known.diff() < 0) & (known.index <= days[-1])]).size:
            cause = (
                f"the total of '{region}' falls on {listing(map(day_text, drops), 3)}; "
                "a period in which it ends lower counts as having none"
            )
            fell.append(Note("repair", cause, table.file, _row(table, drops[0], region), column))
        running[:, at] = np.interp(days, known.index, known.to_numpy(), left=0)
    notes.add_many(fell)
    if (blank := table.rows.index[table.rows[column].isna()]).size:
        notes.repair(f"{len(blank):,} blank; interpolated over them", table.file, blank[0], column)
    return running


def _filled(
    wide: pd.DataFrame, table: Table, column: str, rules: Rules, notes: Notes, ongoing: bool
) -> pd.DataFrame:
    """Reports with the gaps filled by the mean of the region's reports in the period before.

    A blank cell is a gap. So is an absent row of an `ongoing` series, once its region has reported.
    """
    if table.source.missing == "zero":
        return wide.fillna(0)
    days, gap = wide.index.to_numpy(), report_gap(table, rules)
    usual = np.quantile(np.diff(days), 0.5, method="lower") if len(days) > 1 else gap
    silent = [
        day
        for before, after in itertools.pairwise(days)
        if after - before > 1.5 * gap
        for day in np.arange(before + usual, after - usual / 2, usual)
    ]
    wide = wide.reindex(np.union1d(days, silent))
    listed = table.rows.assign(listed=1).pivot(index="date", columns="region", values="listed")
    listed = listed.reindex_like(wide).notna()
    recent = wide.rolling(max(round(rules.period_days / usual), 1), min_periods=1).mean()
    estimate = recent.where(wide.notna()).ffill()
    # With no earlier report, the next one serves, so long as it too came before the start.
    estimate = estimate.fillna(wide[wide.index < rules.start.toordinal()].bfill())
    gaps = wide.isna() & estimate.notna() & (listed.cummax() if ongoing else listed)
    found = []
    for region in gaps.columns[gaps.any()]:
        missed = gaps.index[gaps[region]]
        dates, row = listing(map(day_text, missed), 3), _row(table, missed[0], region)
        cause = f"no count for '{region}' on {dates}; filled in from its nearest reports"
        remedy = 'If no count means none, set this table\'s `missing = "zero"`.'
        found.append(Note("repair", cause, table.file, row, column, remedy))
    notes.add_many(found)
    return wide.mask(gaps, estimate).fillna(0)


def _row(table: Table, day: float, region: str) -> int | None:
    rows = table.rows
    found = rows.index[(rows["date"] == day) & (rows["region"] == region)]
    return int(found[0]) if len(found) else None


def row_in_period(table: Table, period: int, region: str, rules: Rules) -> int | None:
    """The last row of a region up to the end of a period, to point a message at."""
    rows = table.rows[table.rows["region"] == region]
    rows = rows[period_of(rows["date"].to_numpy(), rules) <= period]
    return int(rows["date"].idxmax()) if len(rows) else None
