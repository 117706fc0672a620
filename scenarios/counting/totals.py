"""Reads running totals between their reports, and estimates them past the last one.

`days` are the ascending day numbers of the reports. `totals` is by report day and region, with NaN
where a region did not report.
"""

import numpy as np

from foredose.scenarios.arrays import Array, ratio

PACE_DAYS = 7  # a pace is measured over a week or more, so that the weekday does not matter
TREND_KEPT = 0.75  # the share of the latest log growth that is expected to go on
TREND_LIMIT = 2.0  # the most that a pace is believed to have grown or shrunk, as a factor


def latest_known(known: Array) -> Array:
    """For each cell, the nearest row at or above it that is `known` in its column; -1 if none."""
    rows = np.arange(len(known))[:, None]
    return np.asarray(np.maximum.accumulate(np.where(known, rows, -1), axis=0))


def next_known(known: Array) -> Array:
    """For each cell, the nearest row at or below it that is `known` in its column; -1 if none."""
    from_the_end = latest_known(known[::-1])[::-1]
    return np.where(from_the_end < 0, -1, len(known) - 1 - from_the_end)


def in_rows(values: Array, rows: Array) -> Array:
    """Pick `values[row, column]` for the `rows` given for each column. The row -1 gives NaN."""
    return np.where(rows < 0, np.nan, values[rows, np.arange(values.shape[1])])


def interpolated(days: Array, totals: Array, wanted: Array) -> Array:
    """Totals by `wanted` day and region: zero before the first report, and flat after the last."""
    known, up_to = ~np.isnan(totals), np.searchsorted(days, wanted, side="right")
    none = np.full((1, totals.shape[1]), -1)
    before = np.vstack([none, latest_known(known)])[up_to]
    after = np.vstack([next_known(known), none])[up_to]
    slope = np.nan_to_num(_slope(days, totals, before, after))
    rise = slope * (wanted[:, None] - days[before])
    return np.asarray(np.nan_to_num(in_rows(totals, before) + rise))


def daily_pace(days: Array, totals: Array) -> Array:
    """The count a day that each region is expected to add after its last report.

    It is the region's own pace over its last week, times part of the median region's growth since
    the week before. The median is used because one region's growth is mostly noise. With fewer than
    two reports, the pace is zero.
    """
    latest, first = latest_known(~np.isnan(totals)), next_known(~np.isnan(totals))[0]

    def week_before(rows: Array) -> Array:
        """Each region's last report a week or more before `rows`, or failing that its first."""
        limit = np.searchsorted(days, days[rows] - PACE_DAYS, side="right") - 1
        found = np.where(limit < 0, -1, latest[limit, np.arange(len(rows))])
        return np.asarray(np.maximum(found, first))

    last = latest[-1]
    week_ago = week_before(last)
    pace = np.nan_to_num(_slope(days, totals, week_ago, last)).clip(min=0)
    previous_pace = _slope(days, totals, week_before(week_ago), week_ago)
    growth = ratio(pace, previous_pace)[(pace > 0) & (previous_pace > 0)]
    trend = np.clip(np.median(growth), 1 / TREND_LIMIT, TREND_LIMIT) if len(growth) else 1
    return np.asarray(pace * trend**TREND_KEPT)


def nowcast(days: Array, totals: Array, wanted: Array, most_days: float = np.inf) -> Array:
    """Like `interpolated`, but totals keep rising for up to `most_days` after the last report."""
    last_day = days[latest_known(~np.isnan(totals))[-1]]
    unreported = np.clip(wanted[:, None] - last_day, 0, most_days)
    return np.asarray(interpolated(days, totals, wanted) + unreported * daily_pace(days, totals))


def _slope(days: Array, totals: Array, early: Array, late: Array) -> Array:
    """The rise a day between two rows of each column; NaN if they are not two reports."""
    span = np.where(late > early, days[late] - days[early], np.nan)
    return np.asarray((in_rows(totals, late) - in_rows(totals, early)) / span)
