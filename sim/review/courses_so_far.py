"""The second doses of a real campaign at a review: who is owed one, and the stock kept for them."""

from dataclasses import replace

import numpy as np

from foredose.scenarios.arrays import Array, totals
from foredose.sim.disease.owed import Owed
from foredose.sim.lots import IN_STOCK, Lots
from foredose.sim.truth import Truth


def owed_at_review(truth: Truth, at_the_start: Owed, period: int) -> tuple[Owed, Array]:
    """The second doses owed as `period` begins, and `Books.given_early`."""
    owed, vaccines = at_the_start, at_the_start.vaccines
    first, second = vaccines.apart(truth.recorded_dosing, len(truth.network.groups))
    for past in range(period):
        owed = owed.after(first[past], second[past])
    early = second[period:].sum(axis=0)  # no record is later than the review
    return owed.without(early), vaccines.dosing(0 * early, early)


def keep_for_seconds(lots: Lots, wanted: Array, outlet_region: Array) -> float:
    """Mark stock until it holds the `wanted` by region and product. Returns the doses marked."""
    place = np.ravel_multi_index((outlet_region[lots.outlet], lots.product), wanted.shape)
    in_stock = lots.stage == IN_STOCK
    kept = totals(lots.doses * (in_stock & lots.for_seconds), place, wanted.size)
    taken = lots.draw(in_stock & ~lots.for_seconds, place, wanted.ravel() - kept)
    marked = replace(lots, doses=taken, for_seconds=np.ones(len(taken), dtype=bool))
    lots.add(marked.rows(taken > 0))
    return float(taken.sum())
