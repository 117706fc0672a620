"""Repairs a series of running totals, so that no slip in them is counted as new cases."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.new_counts import Counting
from foredose.scenarios.counting.schedule import usual_gap
from foredose.scenarios.counting.stage import Stage
from foredose.scenarios.counting.totals import PACE_DAYS, in_rows, latest_known, next_known

LONGEST_SPIKE = 14  # days; a total that stays high for longer was revised, not mistyped
SMALL_TOTAL = 20  # a first total up to this is the start of an outbreak, however late it comes
LATE_FACTOR = 1.5  # a first total this many times what its pace explains holds earlier counts
LATE_AFTER_ZEROS = 5  # the same, where the rows before it say zero


def repair_totals(
    days: Array,
    totals: Array,
    listed: Array,
    how: Counting,
    at_edges: Callable[[Array, Array], Array],
) -> list[Stage]:
    """The totals as published, and after each repair that they need.

    The first three arguments are as in `Series`. `at_edges` reads days and totals off at the end of
    each period.
    """
    known = ~np.isnan(totals)
    held = in_rows(totals, latest_known(known))
    stages = [Stage("none", at_edges(days, totals))]
    if (blank := listed & ~known).any():
        blanks = {int(at): days[blank[:, at]] for at in np.flatnonzero(blank.any(axis=0))}
        unchanged = at_edges(days, np.where(blank, held, totals))
        stages = [Stage("none", unchanged), Stage("interpolated", stages[0].running, blanks)]

    totals, glitches = totals.copy(), {}
    for region in np.flatnonzero((np.diff(held, axis=0) < 0).any(axis=0)):
        rows = np.flatnonzero(known[:, region])
        if wrong := _Totals(days[rows].tolist(), totals[rows, region].tolist()).glitches():
            totals[rows[wrong], region], glitches[int(region)] = np.nan, days[rows[wrong]]
    if glitches:
        stages.append(Stage("glitch", at_edges(days, totals), glitches))

    days, totals, late = _with_early_totals(days, totals, how)
    if late:
        stages.append(Stage("late", at_edges(days, totals), late))
    return stages


@dataclass(frozen=True)
class _Totals:
    """One region's reports. Rows are positions in these lists."""

    days: list[float]
    totals: list[float]

    def glitches(self) -> list[int]:
        """The rows of each dip or spike that the total jumps back from.

        A total that falls and then goes on at its usual pace was revised, and is left alone.
        """
        found: list[int] = []
        for row in range(1, len(self.days)):
            if self.totals[row] < self.totals[row - 1] and not (found and found[-1] >= row - 1):
                found += self._spike(row) or self._dip(row)
        return sorted(set(found))

    def pace(self, row: int, forward: bool) -> float:
        """The count a day over the week after a row, or the week before it; 0 if unknown."""
        if forward:
            other = min(bisect_left(self.days, self.days[row] + PACE_DAYS), len(self.days) - 1)
        else:
            other = max(bisect_right(self.days, self.days[row] - PACE_DAYS) - 1, 0)
        span = self.days[other] - self.days[row]
        return max((self.totals[other] - self.totals[row]) / span, 0) if span else 0

    def _spike(self, fall: int) -> range:
        """The rows before the row `fall` that were too high, if a jump led up to them."""
        first = fall - 1
        while first > 0 and self.totals[first - 1] > self.totals[fall]:
            first -= 1
            if self.days[fall] - self.days[first] > LONGEST_SPIKE:
                return range(0)
        undone = first > 0 and self._undoes(first, fall, before=first - 1, after=fall)
        return range(first, fall) if undone else range(0)

    def _dip(self, fall: int) -> range:
        """The rows from the row `fall` on that are too low, if a jump ends them."""
        peak, rows = self.totals[fall - 1], range(fall, len(self.days))
        back = next((row for row in rows if self.totals[row] >= peak), None)
        if back is None:  # it has not come back yet, but a total does not halve
            recent = self.days[-1] - self.days[fall] <= PACE_DAYS
            return rows if recent and self.totals[-1] < peak / 2 else range(0)
        undone = self._undoes(back, fall, before=fall - 1, after=back)
        return range(fall, back) if undone else range(0)

    def _undoes(self, jump: int, fall: int, before: int, after: int) -> bool:
        """Whether the rise into the row `jump` makes up at least half of the loss in `fall`.

        Both are measured against the pace up to the row `before`, or on from the row `after`.
        """
        pace = max(self.pace(before, forward=False), self.pace(after, forward=True))
        gain, loss = (
            self.totals[row] - self.totals[row - 1] - pace * (self.days[row] - self.days[row - 1])
            for row in (jump, fall)
        )
        return gain > -loss / 2


def _with_early_totals(
    days: Array, totals: Array, how: Counting
) -> tuple[Array, Array, dict[int, Array]]:
    """Give each total that begins late an earlier report, so that it is not all one period's.

    Cases are run back at the pace that follows, and what is left over came before the first period.
    Doses are run back to zero. Returns the new days and totals, and each such region's first day.
    """
    origin, added, late = how.edges[0] - 1, {}, {}
    first = next_known(totals > 0)[0]
    # Cases that begin in the table's first period need no help if it is dropped as incomplete.
    incomplete = how.ongoing and how.edges[0] < how.start and np.nan_to_num(totals[0]).any()
    dropped = (days[first] < how.edges[1]) & incomplete
    for region in np.flatnonzero((in_rows(totals, first) > SMALL_TOTAL) & ~dropped):
        rows = np.flatnonzero(~np.isnan(totals[:, region]))
        zeros, rows = rows[rows < first[region]], rows[rows >= first[region]]
        day, total = days[rows[0]], totals[rows[0], region]
        near = rows[: 2 * PACE_DAYS]
        pace = _Totals(days[near].tolist(), totals[near, region].tolist()).pace(0, forward=True)
        if not pace and (len(zeros) or not how.ongoing):
            continue
        if len(zeros):
            explained = LATE_AFTER_ZEROS * pace * max(how.period_days, day - days[zeros[-1]])
        else:
            in_period = (day - how.edges[0]) % how.period_days + 1
            explained = LATE_FACTOR * pace * max(in_period, usual_gap(days[near], 1))
        if total <= explained or (len(zeros) and not how.ongoing):
            continue
        totals[zeros, region] = np.nan
        if how.ongoing:
            left = max(total - pace * (day - origin), 0) if len(rows) > 1 else 0
            added[region] = origin, left
        else:
            added[region] = max(np.floor(day - total / pace), origin), 0
        late[int(region)] = np.array([day])
    if not added:
        return days, totals, late
    more_days = np.union1d(days, [day for day, _ in added.values()])
    more = np.full((len(more_days), totals.shape[1]), np.nan)
    more[np.searchsorted(more_days, days)] = totals
    for region, (day, total) in added.items():
        more[np.searchsorted(more_days, day), region] = total
    return more_days, more, late
