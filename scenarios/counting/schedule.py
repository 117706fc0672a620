"""Works out when a region reports, and so which of its silences are missed reports.

A region may report on its own weekday, skip weekends, or turn from daily to weekly. None of that is
a gap: its next report covers the days between. So a schedule is judged from the region's own
reports, and only from those near the silence.

`days` are the ascending day numbers of one region's reports.
"""

import datetime

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from foredose.scenarios.arrays import Array

NEARBY = 5  # gaps on each side of a gap whose median is the schedule there
SETTLED = 3  # this many longer gaps in a row are a new schedule
SPARSE = 5  # days; reports at least this far apart keep a step, and closer ones keep weekdays
WEEKS_COMPARED = 3  # on each side of a silence, to see whether its weekday is a usual one


def usual_gap(days: Array, default: float) -> float:
    """The median days between reports; `default` if there is only one report."""
    gaps = np.sort(np.diff(days))
    return float(gaps[(len(gaps) - 1) // 2] if len(gaps) else default)


def report_gap(days: Array, default: float) -> float:
    """The days that one report may cover. For daily reports, this allows for silent weekends."""
    usual = usual_gap(days, default)
    if usual >= SPARSE or len(days) < 2:
        return usual
    return float(min(np.quantile(np.diff(days), 0.9, method="higher"), 4))


def month_lengths(days: Array) -> Array | None:
    """The days in each report's month, if they are dated by the ends of successive months."""
    gaps = np.diff(days)
    if not len(gaps) or gaps.min() < 28 or gaps.max() > 31:
        return None
    if any(datetime.date.fromordinal(int(day) + 1).day != 1 for day in days):
        return None
    return np.append(datetime.date.fromordinal(int(days[0])).day, gaps)


def scheduled_steps(days: Array, blanks: Array, default: float) -> Array:
    """For each report, the days until the next is due. `blanks` are the days of blank rows."""
    gaps = np.diff(days)
    if len(gaps) < SETTLED and len(blanks):  # too few reports to show a schedule; rows may
        listed = usual_gap(np.union1d(days, blanks), default)
        if listed >= SPARSE:
            return np.full(len(days), listed)
    if not len(gaps) or gaps.min() == gaps.max():
        return np.full(len(days), gaps[0] if len(gaps) else default)
    padded = np.pad(gaps, (NEARBY, NEARBY + 1), constant_values=np.inf)
    around = sliding_window_view(padded, 2 * NEARBY + 1)  # report, gap; its own is in the middle
    middle = (np.isfinite(around).sum(axis=1) - 1) // 2
    steps = np.sort(around, axis=1)[np.arange(len(days)), middle]
    for side in around[:, NEARBY - SETTLED : NEARBY], around[:, NEARBY + 1 :][:, :SETTLED]:
        steps = np.maximum(steps, np.where(np.isfinite(side).sum(axis=1) > 1, side.min(axis=1), 0))
    return np.asarray(steps)


def missed_reports(days: Array, steps: Array, blanks: Array, end: float) -> Array:
    """The days on which a report was due and none came, from the first report until `end`.

    `steps` are from `scheduled_steps`. A day is moved to a nearby one of `blanks`, if there is one.
    """
    gaps = np.diff(days, append=max(end, days[-1]))
    is_last = np.arange(len(days)) == len(days) - 1
    long = gaps > np.where(is_last, steps, 1.5 * steps)
    if not long.any():
        return np.zeros(0)
    steady = (steps > 1) & (np.roll(gaps, 1) == steps) & ((gaps % steps == 0) | is_last)
    by_step = (steps >= SPARSE) | steady

    strides = np.where(is_last, steps, gaps / np.maximum(np.rint(gaps / steps), 1))
    strides = np.where(by_step, strides, 1)
    number = np.where(long, np.ceil(gaps / strides - 1e-9) - 1, 0).astype(int)
    report = np.repeat(np.arange(len(days)), number)  # the one before each silent day
    nth = np.arange(len(report)) - np.repeat(number.cumsum() - number, number) + 1
    silent = days[report] + np.floor(nth * strides[report])
    if len(blanks):
        reach = np.where(steps[report] >= SPARSE, 2, 0)
        after = np.searchsorted(blanks, silent).clip(max=len(blanks) - 1)
        for near in blanks[np.maximum(after - 1, 0)], blanks[after]:
            silent = np.where(
                (abs(near - silent) <= reach) & (near < days[report] + gaps[report]), near, silent
            )
    return np.unique(silent[by_step[report] | ~_is_day_off(silent, report, days)])


def fits_periods(days: Array, spans: Array, edges: Array) -> bool:
    """Whether the reports dated in each period cover about as many days as the period has.

    Weekly reports do not fit periods of 10 days, which get one or two of them. Reports that keep no
    regular schedule are taken to fit. `spans` are the days that each covers.
    """
    length, spans = edges[1] - edges[0], spans[1:]  # the first span is only a guess
    if len(spans) < 2:
        return True
    if spans.min() == spans.max():
        return bool(length % spans[0] == 0)
    ordered = np.sort(spans)
    longer = ordered[np.searchsorted(ordered.cumsum(), 0.75 * spans.sum())]
    repeats = (
        np.mean(abs(spans[lag:] - spans[:-lag]) <= 0.11 * spans[lag:]) >= 0.7
        for lag in (1, 2, 3, 5)
        if len(spans) > lag
    )
    if length % longer == 0 or not any(repeats):
        return True
    period = ((days[1:] - edges[0]) // length).astype(int)
    whole = slice(period[0] + 1, period[-1])
    covered, reports = np.bincount(period, spans)[whole], np.bincount(period)[whole]
    off = abs(covered - length) >= min(3, length / 2)
    return bool(off.sum() < max(2, 0.1 * len(off)) or reports.min() == reports.max())


def _is_day_off(silent: Array, report: Array, days: Array) -> Array:
    """Whether the region is silent on the same weekday in most of the weeks before, or after.

    `report` is the index in `days` of the report before each `silent` day.
    """
    weeks = 7 * np.arange(WEEKS_COMPARED)
    before, after = days[report], days[np.minimum(report + 1, len(days) - 1)]
    earlier = (before - (before - silent) % 7)[:, None] - weeks
    later = np.maximum(after + (silent - after) % 7, silent)[:, None] + weeks
    compared = np.stack([earlier, later])  # side, silent day, week
    reported = days[np.searchsorted(days, compared).clip(max=len(days) - 1)] == compared
    skipped = ((compared > days[0]) & (compared < days[-1]) & ~reported).sum(axis=2)
    weekend = np.isin(silent % 7, (6, 0))
    never = ~reported.any(axis=(0, 2)) & (weekend | skipped.any(axis=0))
    return np.asarray((skipped > WEEKS_COMPARED / 2).any(axis=0) | never)
