"""Counts the cases and doses of each group, where the tables give them.

These counts only say how a region's total is shared among its groups. The total is repaired on its
own, so a gap in one group's reports, or cases of unknown age, do not change it.

Doses beyond a group's people are taken off the total too, or another group would get them.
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

TRIFLE = 1e-3  # doses; an excess this small comes of rounding


@dataclass(frozen=True)
class GroupSeries:
    """The rows by group. Each series has a column for each pair of a region and a group."""

    people: Array  # region, group
    cases: Series | None  # None if they are not given by group
    doses: Series | None  # the same
    all_doses: Series | None  # beside `doses`: their sums, with a column for each region

    @classmethod
    def of(cls, tables: dict[str, Table], network: Network) -> "GroupSeries":
        """The series of the tables that have a `group` column."""
        table, all_doses = tables.get("vaccinations"), None
        doses = _series(table, "doses", network, ongoing=False)
        if table and doses:
            all_doses = Series.of(table, count_column(table, "doses") or "", network.regions, False)
        cases = _series(tables["cases"], "cases", network, ongoing=True)
        return cls(network.groups.population, cases, doses, all_doses)

    def as_of(self, date: datetime.date) -> "GroupSeries":
        """Only the rows dated before `date`."""
        series = self.cases, self.doses, self.all_doses
        return GroupSeries(self.people, *(one and one.as_of(date) for one in series))

    def net_and_held(self, rules: Rules, until: int) -> tuple[Counts, Counts] | None:
        """The doses before the period `until`: as recorded, and held at each group's people."""
        if self.doses is None:
            return None
        counts = self.doses.counts(rules, until)
        return net_doses(counts), net_doses(counts, self.people.ravel())

    def added_to(self, tally: Tally, rules: Rules) -> Tally:
        """The tally with its `by_group`, if any counts are given by group."""
        known = self.cases or self.doses
        if known is None:
            return tally
        columns = known.values.shape[1]
        cases = doses = Counts(tally.period, np.zeros((0, columns)), np.zeros(columns))
        if self.cases:
            cases = self.cases.counts(rules, tally.period)
        if both := self.net_and_held(rules, tally.period):
            net, doses = both
            excess = replace(net, values=net.values - doses.values)
            if self.all_doses and (excess.values > TRIFLE).any():
                tally = self._without(excess, self.all_doses.counts(rules, tally.period), tally)
        (new, earlier), (given, earlier_doses) = _like(tally, cases), _like(tally, doses)
        return replace(tally, by_group=Tally(tally.period, new, given, earlier, earlier_doses))

    def _without(self, excess: Counts, all_doses: Counts, tally: Tally) -> Tally:
        """The tally with `all_doses`, by region, less the `excess`, by region and group."""
        surplus = excess.since(all_doses.first).reshape(-1, *self.people.shape).sum(axis=2)
        net = net_doses(all_doses)
        left = net_doses(replace(net, values=net.values - surplus), self.people.sum(axis=1))
        earlier = left.values[: max(tally.first - left.first, 0)].sum(axis=0)
        return replace(tally, doses=left.since(tally.first), earlier_doses=earlier)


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
