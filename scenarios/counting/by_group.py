"""Counts the cases and doses of each group, where the tables give them.

These counts only say how a region's total is shared among its groups. The total is repaired on its
own, so a gap in one group's reports, or cases of unknown age, do not change it.
"""

import datetime
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.series import Counts, Series, count_column
from foredose.scenarios.counting.tally import Tally, net_doses
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Rules
from foredose.scenarios.table import Table


@dataclass(frozen=True)
class GroupSeries:
    """The rows by group. Each series has a column for each pair of a region and a group."""

    cases: Series | None = None  # None if they are not given by group
    doses: Series | None = None  # the same

    @classmethod
    def of(cls, tables: dict[str, Table], network: Network) -> "GroupSeries":
        """The series of the tables that have a `group` column."""
        return cls(
            _series(tables["cases"], "cases", network, ongoing=True),
            _series(tables.get("vaccinations"), "doses", network, ongoing=False),
        )

    def as_of(self, date: datetime.date) -> "GroupSeries":
        """Only the rows dated before `date`."""
        return GroupSeries(*(series and series.as_of(date) for series in (self.cases, self.doses)))

    def added_to(self, tally: Tally, rules: Rules) -> Tally:
        """The tally with its `by_group`, if any counts are given by group."""
        known = self.cases or self.doses
        if known is None:
            return tally
        columns = known.values.shape[1]
        cases = doses = Counts(tally.period, np.zeros((0, columns)), np.zeros(columns))
        if self.cases:
            cases = self.cases.counts(rules, tally.period)
        if self.doses:
            doses = net_doses(self.doses.counts(rules, tally.period))
        (new, earlier), (given, earlier_doses) = _like(tally, cases), _like(tally, doses)
        return replace(tally, by_group=Tally(tally.period, new, given, earlier, earlier_doses))


def _series(table: Table | None, counted: str, network: Network, ongoing: bool) -> Series | None:
    if table is None or table.by_group is None or len(network.groups) == 1:
        return None
    pairs = pd.MultiIndex.from_product([network.regions, network.groups.names])

    def by_pair(rows: pd.DataFrame) -> pd.DataFrame:
        pair = pairs.get_indexer(pd.MultiIndex.from_frame(rows[["region", "group"]]))
        return rows.assign(region=pair.astype(str))[pair >= 0].drop(columns="group")

    if (rows := by_pair(table.by_group)).empty:
        return None
    versions = None if table.versions is None else by_pair(table.versions)
    column, columns = count_column(table, counted) or "", tuple(map(str, range(len(pairs))))
    return Series.of(replace(table, rows=rows, versions=versions), column, columns, ongoing)


def _like(tally: Tally, counts: Counts) -> tuple[Array, Array]:
    """The counts in each of the tally's periods, and those before, by region and group."""
    earlier = counts.earlier + counts.values[: max(tally.first - counts.first, 0)].sum(axis=0)
    values = counts.since(tally.first).reshape(*tally.cases.shape, -1)
    return values.clip(min=0), earlier.reshape(values.shape[1:]).clip(min=0)
