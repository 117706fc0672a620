"""Repairs a series of new counts: fills what was never reported, and counts nothing twice.

Regions that report on the same days are handled together, as the columns of one array.
"""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.counting.schedule import (
    fits_periods,
    missed_reports,
    month_lengths,
    scheduled_steps,
    usual_gap,
)
from foredose.scenarios.counting.stage import Repair, Stage

REPAIRS: tuple[Repair, ...] = ("none", "filled", "caught up", "spread")  # in the order made
FEW = 5  # where a file has no zeros, an absent row among counts below this is taken as zero
LOOK_AHEAD = 400  # days past the last period; later rows say nothing about it


@dataclass(frozen=True)
class Counting:
    """Which periods are wanted, and what a silence means."""

    edges: Array  # the first day of each period, and the day after the last
    start: int  # the first day of the campaign
    ongoing: bool  # whether an absent row is a gap, as for cases, or means none, as for doses
    missing_is_zero: bool  # whether the user has said that every gap means none
    unfinished: bool  # whether more rows are to come

    @property
    def period_days(self) -> float:
        """The length of a period."""
        return float(self.edges[1] - self.edges[0])


@dataclass(frozen=True, eq=False)
class _Reports:
    """The reports of some regions that all report on the same days."""

    days: Array  # report: its day number, ascending
    values: Array  # report, region: the count
    blanks: Array  # the day numbers of the rows that have no count
    omits_zeros: Array  # region: whether its days with no cases seem to have no row


def same_days(*marks: Array) -> list[Array]:
    """The indices of the regions, in groups whose `marks` by day and region are all the same."""
    groups = defaultdict(list)
    for region, pattern in enumerate(np.packbits(np.vstack(marks), axis=0).T):
        groups[pattern.tobytes()].append(region)
    return [np.array(regions) for regions in groups.values()]


def repair_new_counts(days: Array, values: Array, listed: Array, how: Counting) -> list[Stage]:
    """A stage for each of `REPAIRS`. The first three arguments are as in `Series`."""
    stages = [Stage(repair, np.zeros((len(how.edges), values.shape[1]))) for repair in REPAIRS]
    in_reach = (days < how.edges[-1] + LOOK_AHEAD)[:, None]
    known, blank = ~np.isnan(values) & in_reach, listed & np.isnan(values) & in_reach
    omits_zeros = (values == 1).any(axis=0) & ~(values == 0).any()
    for regions in same_days(known, blank):
        rows, blanks = known[:, regions[0]], days[blank[:, regions[0]]]
        if not rows.any():
            continue
        reports = _Reports(days[rows], values[np.ix_(rows, regions)], blanks, omits_zeros[regions])
        for stage, part in zip(stages, _repair(reports, how), strict=True):
            stage.running[:, regions] = part.running
            stage.days.update({int(regions[at]): found for at, found in part.days.items()})
    return stages


def _repair(reports: _Reports, how: Counting) -> list[Stage]:
    """The stages of `REPAIRS` for one group of regions."""
    days, values = reports.days, reports.values
    steps = scheduled_steps(days, reports.blanks, how.period_days)
    missed = _missed(reports, steps, how)
    published = _running(days, values, how.edges)
    stages = [Stage(repair, published) for repair in REPAIRS[:3]]
    if len(missed):
        estimates, caught_up = _estimates(reports, steps, missed, how)
        following = np.searchsorted(days, missed).clip(max=len(days) - 1)
        parts = np.ones(
            values.shape
        )  # report, region: itself, and the missed ones that it includes
        np.add.at(parts, following, caught_up)
        filled = published + _running(missed, estimates, how.edges)
        values = values / parts
        days, order = np.unique(np.concatenate([days, missed]), return_index=True)
        values = np.vstack([values, estimates + caught_up * values[following]])[order]
        stages[1:] = [
            Stage("filled", filled, _marked(missed, estimates > 0)),
            Stage("caught up", _running(days, values, how.edges), _marked(missed, caught_up)),
        ]
    spans = _misfit_spans(days, how)
    if spans is None:
        return [*stages, Stage("spread", stages[-1].running)]
    everywhere = dict.fromkeys(range(values.shape[1]), days)
    return [*stages, Stage("spread", _spread(days, spans, values, how), everywhere)]


def _missed(reports: _Reports, steps: Array, how: Counting) -> Array:
    """The days of the reports that should have come, and did not."""
    days, blanks = reports.days, reports.blanks
    if how.missing_is_zero or not (how.ongoing or len(blanks)):
        return np.zeros(0)
    missed = missed_reports(days, steps, blanks, how.edges[-1])
    if not how.ongoing:
        missed = np.intersect1d(missed, blanks)
    if days[0] < how.start:  # then blanks before the first report can be filled from it
        leading = blanks[blanks < days[0]]
        missed = np.concatenate([leading[(days[0] - leading) % steps[0] == 0], missed])
    return missed


def _estimates(
    reports: _Reports, steps: Array, missed: Array, how: Counting
) -> tuple[Array, Array]:
    """By missed report and region: its estimate, and whether the next report already includes it.

    The estimate is the mean of the region's reports over the period before, or zero if included.
    """
    days, values = reports.days, reports.values
    following = np.searchsorted(days, missed)
    previous, inside = np.maximum(following - 1, 0), (following > 0) & (following < len(days))
    skipped = np.bincount(following[inside], minlength=len(days))  # just before each report
    gaps = np.diff(days, prepend=days[0] - steps[0])
    includes = _includes_missed(reports, gaps, skipped, how.period_days)
    caught_up = includes[following.clip(max=len(days) - 1)] & inside[:, None]

    window = np.maximum(np.rint(how.period_days / steps), 1) * steps
    recent = np.searchsorted(days, (days - window)[previous], side="right"), previous + 1
    stands_for = 1 + skipped[:, None] * includes  # report, region: scheduled reports
    covers = (gaps / (1 + skipped))[:, None] * stands_for  # report, region: days
    total = _sums(values, *recent).clip(min=0)
    every_day = np.union1d(days, missed)
    spans = np.diff(every_day, prepend=every_day[0] - steps[0])[np.searchsorted(every_day, missed)]
    # The cap keeps a day from getting a week's count, where the schedule has just changed.
    estimates = np.minimum(
        total / _sums(stands_for, *recent), 2 * spans[:, None] * total / _sums(covers, *recent)
    )
    means_none = reports.omits_zeros & (estimates < FEW) & ~np.isin(missed, reports.blanks)[:, None]
    return np.where(caught_up | means_none, 0, estimates), caught_up


def _includes_missed(reports: _Reports, gaps: Array, skipped: Array, period_days: float) -> Array:
    """By report and region, whether it is so large that it must include those `skipped` before it.

    It is compared with the ordinary reports in the period before its gap and the period after.
    """
    includes, late = np.zeros(reports.values.shape, dtype=bool), np.flatnonzero(skipped)
    days, values, spans = (part[skipped == 0] for part in (reports.days, reports.values, gaps))
    at = np.searchsorted(days, reports.days[late])  # of the next ordinary report
    since = np.searchsorted(days, days[at - 1] - period_days, side="right")
    until = np.searchsorted(days, days[at.clip(max=len(days) - 1)] + period_days)
    before, after = (
        ratio(_sums(values, *rows), _sums(spans[:, None], *rows)).clip(min=0)
        for rows in ((since, at), (at, until))
    )
    pace = np.where((at < len(days))[:, None], (before + after) / 2, before)
    parts = 1 + skipped[late, None]
    ordinary = pace * gaps[late, None] / parts
    beyond_chance = ordinary + 2 * np.sqrt(ordinary) + 1
    halfway = ordinary * np.maximum(np.sqrt(parts), 1.5)  # to the count of the whole gap
    includes[late] = reports.values[late] > np.maximum(halfway, beyond_chance)
    return includes


def _misfit_spans(days: Array, how: Counting) -> Array | None:
    """The days that each report covers, if the reports do not fit the periods; otherwise None."""
    if (months := month_lengths(days)) is not None:
        return _from_first_period(days, months, how)
    usual, gaps = usual_gap(days, how.period_days), np.diff(days)
    spans = np.append(usual, gaps)
    if how.ongoing and not how.missing_is_zero:
        return None if fits_periods(days, spans, how.edges) else spans
    # Here a long gap may mean that nothing happened, so only a strict schedule is believed.
    if len(gaps) < 3 or how.period_days % usual == 0:
        return None
    if not (gaps % usual).any() and usual % how.period_days:
        spans = np.minimum(spans, usual)
    elif not (28 <= gaps.min() < gaps.max() <= 31) or fits_periods(days, spans, how.edges):
        return None
    return _from_first_period(days, spans, how)


def _from_first_period(days: Array, spans: Array, how: Counting) -> Array | None:
    """The `spans` of the reports, with the first cut short if it is of doses."""
    if not how.ongoing:  # no doses are given before the first period
        spans[0] = min(spans[0], days[0] + 1 - how.edges[0])
    return spans if spans[0] > 0 else None


def _spread(days: Array, spans: Array, values: Array, how: Counting) -> Array:
    """Like `_running`, with each report spread evenly over the `spans` days up to its date."""
    coming = np.searchsorted(days, how.edges)
    at = coming.clip(max=len(days) - 1)
    elapsed = how.edges - 1 - days[at] + np.where(coming < len(days), spans[at], 0)
    share = np.clip(elapsed / spans[at], 0, 1)  # past the last report, of one more like it
    if not (how.ongoing or how.unfinished):
        share[coming == len(days)] = 0
    return np.asarray(_running(days, values, how.edges) + share[:, None] * values[at])


def _running(days: Array, values: Array, edges: Array) -> Array:
    """By edge and region, the sum of the reports dated before that edge."""
    return _sums(values, np.zeros(len(edges), dtype=int), np.searchsorted(days, edges))


def _sums(values: Array, since: Array, until: Array) -> Array:
    """The sum of `values[since:until]`, for each such pair of rows."""
    running = np.vstack([np.zeros(values.shape[1]), values.cumsum(axis=0)])
    return np.asarray(running[until] - running[since])


def _marked(days: Array, marks: Array) -> dict[int, Array]:
    """The `days` that are marked for each region that has any. `marks` is by day and region."""
    return {int(at): days[marks[:, at]] for at in np.flatnonzero(marks.any(axis=0))}
