"""The one record of where every dose is, in a simulated campaign and a real one alike.

A *lot* is some doses of one product from one supplier, at a place or on the way to it. On every
day, released = at suppliers + on the way + in stock + given + wasted. Days count from the start.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from foredose.scenarios.arrays import Array, ratio, totals

# The stages that a lot goes through. The three links between are in the order of `ledger.LINKS`.
AT_SUPPLIER, TO_REGION, TO_SUBREGION, TO_SITE, IN_STOCK = range(-1, 4)
EMPTY = 1e-7  # doses; a lot with fewer is only rounding


@dataclass(eq=False)
class Lots:
    """A table with a row for each lot. `add`, `remove` and `draw` change it in place."""

    doses: Array  # lot: doses
    product: Array  # lot: the index of its product
    supplier: Array  # lot: the index of its supplier
    stage: Array  # lot: AT_SUPPLIER, the link that it is on, or IN_STOCK
    outlet: Array  # lot: the index of the outlet that holds or awaits it; 0 at a supplier
    ordered: Array  # lot: the day on which it was ordered, or sent on from a hub
    next_stop: Array  # lot: on the way, the day on which it will reach the end of its link
    usable: Array  # lot: the day from which it can be given; as planned, until it arrives
    expires: Array  # lot: the day from which it may not be given; inf if there is none
    for_seconds: Array  # lot: whether it was ordered for second doses

    @classmethod
    def of(
        cls,
        doses: ArrayLike,
        supplier: ArrayLike = 0,
        stage: ArrayLike = AT_SUPPLIER,
        outlet: ArrayLike = 0,
        ordered: ArrayLike = 0,
        usable: ArrayLike = 0,
        expires: ArrayLike = np.inf,
        product: ArrayLike = 0,
    ) -> Self:
        """New lots. Any column but `doses` may be one value for all."""
        doses = np.array(doses, dtype=float)
        indices = (np.full(len(doses), x, dtype=int) for x in (product, supplier, stage, outlet))
        days = (np.full(len(doses), x, dtype=float) for x in (ordered, usable, usable, expires))
        columns = [doses, *indices, *days, np.zeros(len(doses), dtype=bool)]
        return cls(*columns)

    def rows(self, chosen: Array) -> Self:
        """A copy of some lots, given by their indices or by a mask."""
        at = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        return type(self)(*(column[at] for column in vars(self).values()))

    def add(self, more: "Lots") -> None:
        """Enter further lots."""
        for name, column in vars(more).items():
            setattr(self, name, np.concatenate([getattr(self, name), column]))

    def remove(self, chosen: Array) -> None:
        """Strike out the lots for which `chosen` is true."""
        if chosen.any():
            vars(self).update(vars(self.rows(~chosen)))

    def draw(self, among: Array, place: Array, amounts: Array, turn: Array | None = None) -> Array:
        """Take `amounts` of doses from some places, as far as they have any.

        Args:
            among: By lot, whether it may be drawn on.
            place: By lot, its index into `amounts`, such as its `outlet` or its `supplier`.
            amounts: By place, the doses to take.
            turn: By lot, when it is drawn on: the lowest first, and equals in proportion. By
                default, the first to expire goes first.

        Returns:
            The doses taken from each lot.
        """
        (at,), taken = among.nonzero(), np.zeros(len(among))
        place, turn = place[at], (self.expires if turn is None else turn)[at]
        for now in np.unique(turn):
            doses = self.doses[at] * (turn == now)
            held = totals(doses, place, len(amounts))
            taken[at] += doses * ratio(amounts, held).clip(0, 1)[place]
            amounts = amounts - held
        self.doses = self.doses - taken
        return taken

    @property
    def on_the_way(self) -> Array:
        """By lot, whether it is on one of the links."""
        return np.asarray((self.stage != AT_SUPPLIER) & (self.stage != IN_STOCK))

    def by_outlet(self, among: Array, outlets: int) -> Array:
        """The doses of some lots, added up for each of so many outlets."""
        return totals(self.doses * among, self.outlet, outlets)

    def at_suppliers(self, suppliers: int) -> Array:
        """The doses released and not yet ordered, for each of so many suppliers."""
        return totals(self.doses * (self.stage == AT_SUPPLIER), self.supplier, suppliers)
