"""Counts as they stood on some day, and how much they were still going to be revised.

A recent count is often low, as late reports are added to it for weeks. The versions published so
far show by how much: set what each said of its last days beside what is said of those days now.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array

SETTLING_DAYS = 28  # a count is taken to be complete once it is this old
TEACHERS = 12  # how many earlier versions the allowance is learnt from
FEWEST_TEACHERS = 3  # with fewer, there is no telling what is usual
POOLING = 10  # cases; a region with far fewer in a report is taken to be revised like all regions
MOST_ALLOWANCE = 3  # no count is multiplied by more


@dataclass(frozen=True, eq=False)
class Versions:
    """Every value that was ever published for a `Series`, oldest first."""

    days: Array  # the day numbers that any version has a row for, ascending
    published: Array  # entry: the day number of its version
    cell: Array  # entry: its flat index into `shape`
    value: Array  # entry: the count; NaN if it is blank
    shape: tuple[int, int, int]  # days, regions, and the groups that are added up

    @classmethod
    def of(cls, rows: pd.DataFrame, column: str, regions: tuple[str, ...]) -> "Versions":
        """From one `column` of `Table.versions`."""
        rows = rows[rows["region"].isin(regions)]
        days, day = np.unique(rows["date"].to_numpy(float), return_inverse=True)
        group = pd.factorize(rows["group"])[0] if "group" in rows else 0 * day
        shape = len(days), len(regions), int(group.max(initial=0)) + 1
        cell = np.ravel_multi_index(
            (day, pd.Index(regions).get_indexer(rows["region"]), group), shape
        )
        return cls(days, rows["as_of"].to_numpy(float), cell, rows[column].to_numpy(float), shape)

    def before(self, day: float) -> tuple[Array, Array]:
        """By day and region, the latest values published before `day`, and whether there is one."""
        known = np.searchsorted(self.published, day)
        latest = np.full(int(np.prod(self.shape)), -1)
        np.maximum.at(latest, self.cell[:known], np.arange(known))
        listed = (latest >= 0).reshape(self.shape)
        values = np.append(self.value, np.nan)[latest].reshape(self.shape)
        blank = np.isnan(values).all(axis=2)
        return np.where(blank, np.nan, np.nansum(values, axis=2)), np.asarray(listed.any(axis=2))

    def still_to_come(self, day: float, cumulative: bool) -> Array:
        """By day and region, what later versions are expected to add to `before(day)`.

        It is never negative, and is zero unless the versions before `day` usually grew.
        """
        dates = np.unique(self.published[self.published < day])
        now, extra = self._new(day, cumulative), np.zeros(self.shape[:2])
        teachers = dates[dates <= dates.max(initial=0) - SETTLING_DAYS + 7][-TEACHERS:]
        if len(teachers) < FEWEST_TEACHERS:
            return extra
        then = [self._new(date + 1, cumulative) for date in teachers]
        (known,) = (self.before(day)[1].any(axis=1) & (self.days < day)).nonzero()
        for at in known[self.days[known] > dates[-1] - SETTLING_DAYS]:
            # Each teacher's row that was as old then as this one is now.
            same_age = teachers - dates[-1] + self.days[at]
            rows = known[np.abs(self.days[known] - same_age[:, None]).argmin(axis=1)]
            first = np.array([values[row] for values, row in zip(then, rows, strict=True)])
            extra[at] = np.nan_to_num(now[at]).clip(min=0) * (_usual_growth(first, now[rows]) - 1)
        return extra.cumsum(axis=0) if cumulative else extra

    def _new(self, day: float, cumulative: bool) -> Array:
        """The values published before `day`, as new counts."""
        values = self.before(day)[0]
        if not cumulative:
            return values
        previous = pd.DataFrame(values).ffill().shift().to_numpy()
        return np.asarray(values - previous)


def _usual_growth(first: Array, settled: Array) -> Array:
    """By region, the median factor from a `first` report to its `settled` value, and at least 1.

    Both are by version and region.
    """
    known = (first >= 0) & (settled >= 0)
    first, settled = np.where(known, first, 0), np.where(known, settled, 0)
    if (usable := first.sum(axis=1) > 0).sum() < FEWEST_TEACHERS:
        return np.ones(first.shape[1])
    first, settled = first[usable], settled[usable]
    overall = settled.sum(axis=1, keepdims=True) / first.sum(axis=1, keepdims=True)
    growth = np.median((settled + POOLING * overall) / (first + POOLING), axis=0)
    return np.asarray(growth.clip(1, MOST_ALLOWANCE))
