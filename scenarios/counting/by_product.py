"""Counts the doses of each product, period by period, from no report later than the period.

A count is never revised. A correction that comes later is taken off the periods that follow it.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.counting.series import Series, count_column
from foredose.scenarios.settings import Rules
from foredose.scenarios.table import Table


def doses_as_reported(
    table: Table, counted: str, regions: tuple[str, ...], ends: range, rules: Rules
) -> tuple[Array, Array]:
    """The doses by row, region and product, and those of no named product by row and region.

    `counted` is "doses" or "second_doses". Each row ends as its period in `ends` begins, and the
    first holds all the time before that.
    """
    rows = table.rows if table.by_product is None else table.by_product
    kinds = len(rules.products) + 1  # the last is for no named product
    labels = rows.reindex(columns=["product"])["product"].astype(object)
    kind = pd.Index(rules.products).get_indexer(labels) % kinds
    region = pd.Index(regions).get_indexer(rows["region"])
    running = np.zeros((len(ends), len(regions) * kinds))
    if (region >= 0).any():
        rows = rows.assign(region=(region * kinds + kind).astype(str))[region >= 0]
        column, pairs = count_column(table, counted) or "", tuple(map(str, range(running.shape[1])))
        series = Series.of(replace(table, rows=rows), column, pairs, ongoing=False)
        for row, end in enumerate(ends):
            running[row] = series.as_of(rules.date(end)).counts(rules, end).values.sum(axis=0)
    running = np.maximum.accumulate(running.clip(min=0))
    doses = np.diff(running, axis=0, prepend=0).reshape(len(ends), len(regions), kinds)
    return doses[..., :-1], doses[..., -1]


def shared_by_waiting(first: Array, named: Array, unnamed: Array, takes_two: Array) -> Array:
    """Second doses by row, region and product: the `named`, plus a share of the `unnamed`.

    These go to the people who have waited longest. If nobody waits, they go evenly to the products
    that `takes_two` marks. `first` and `named` are by row, region and product, and `unnamed` is by
    row and region.
    """
    waiting = first * takes_two  # row of the first dose, region, product: people
    second = named.copy()
    for row in range(len(first)):
        queue = waiting[: row + 1]  # a view, so that those who are served leave `waiting`
        queue -= _oldest_first(queue, named[row])
        people = queue.sum(axis=2)
        served = queue * ratio(_oldest_first(people, unnamed[row]), people)[..., None]
        queue -= served
        left = (unnamed[row] - served.sum(axis=(0, 2))).clip(min=0)
        second[row] += served.sum(axis=0) + left[:, None] * takes_two / takes_two.sum()
    return second


def _oldest_first(queue: Array, doses: Array) -> Array:
    """How many in each row of `queue` get one of the `doses`, if the first row is served first."""
    ahead = queue.cumsum(axis=0) - queue
    return np.asarray(np.clip(doses - ahead, 0, queue))
