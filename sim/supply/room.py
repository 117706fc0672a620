"""How many doses of one order each place could give, and how an order is shared among places.

An order may use an outlet's capacity from the day it arrives until the next order arrives. A dose's
*lag* is the number of periods from the one in which it is ordered to the one in which it arrives.
Of the doses that arrive within a period, a *late* share is given only in the next.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, locked, ratio, share_out, spread, totals
from foredose.scenarios.network import Network

# A rule for sharing each region's doses among its sub-regions: `split(doses, room, placed)`.
# `doses` are by region. `room`, the order's doses `placed` so far and the result are by sub-region.
Split = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Room(ReadOnly):
    """The most doses of one order that each place could give, at each lag."""

    network: Network  # says which places belong to which
    sites: Array  # lag, site: doses, limited by free capacity alone
    subregions: Array  # lag, sub-region: doses, limited by its sites' room and its people waiting
    centers: Array  # lag, region: doses at its mass center
    need: Array  # region: the most doses that its sites and its center can use together
    subregions_late: Array  # lag, sub-region: the late share of its doses
    centers_late: Array  # lag, region: the same at its center

    @cached_property
    def local(self) -> Array:
        """The room at each region's sites, by lag and region."""
        return locked(np.array([self.network.by_region(row) for row in self.subregions]))

    @cached_property
    def late(self) -> Array:
        """The late share at each region's sites, then at its center, by lag and region."""
        local = np.zeros(self.centers.shape)
        if self.subregions_late.any():
            doses = self.subregions
            in_all, late = (
                self.network.by_region(x.T).T for x in (doses, doses * self.subregions_late)
            )
            local = ratio(late, in_all)
        return locked(np.array([local, self.centers_late]))

    @property
    def total(self) -> Array:
        """The most doses that each region could use."""
        return np.asarray(np.minimum((self.local + self.centers).sum(axis=0), self.need))

    def to_centers(self, doses: Array) -> Array:
        """The part of each region's doses that its center gives sooner than its sites could."""
        room = np.stack([self.local, self.centers], axis=1)  # at each lag, the sites come first
        filled = fill_in_turn(doses, room.reshape(-1, len(doses))).reshape(room.shape)
        _at_sites, at_centers = filled.swapaxes(0, 1)
        return np.asarray(at_centers.sum(axis=0))

    def to_subregions(self, doses: Array, split: Split, soonest_first: bool) -> Array:
        """Share each region's doses among its sub-regions, as far as they have room.

        With `soonest_first`, all the room at one lag is filled before any at the next, and `split`
        decides only within the last lag reached. Without it, `split` decides alone.
        """
        if not soonest_first:
            room = self.subregions.sum(axis=0)
            return split(doses, room, np.zeros(len(room)))
        region_of, is_full = self.network.subregion_region, self.local.cumsum(axis=0) <= doses
        full_lags, placed, room = is_full.sum(axis=0), 0.0, 0.0
        for lag, at_lag in enumerate(self.subregions):
            placed = placed + at_lag * is_full[lag][region_of]
            room = room + at_lag * (lag == full_lags)[region_of]
        left = np.maximum(doses - (self.local * is_full).sum(axis=0), 0)
        return np.asarray(placed + split(left, np.asarray(room), np.asarray(placed)))

    def to_sites(self, doses: Array) -> Array:
        """Share each sub-region's doses among its sites: soonest first, then by their room."""
        group = self.network.site_subregion
        by_lag = fill_in_turn(
            doses, np.array([totals(row, group, len(doses)) for row in self.sites])
        )
        parts = [spread(part, room, group) for part, room in zip(by_lag, self.sites, strict=True)]
        return np.asarray(np.sum(parts, axis=0))

    def by_population(self, doses: Array, room: Array, placed: Array) -> Array:
        """The default `Split`: by population. What one has no room for goes to the others."""
        people, region_of = self.network.subregion_population, self.network.subregion_region
        is_full = doses >= self.network.by_region(room)
        (at,) = ((doses > 0) & ~is_full)[region_of].nonzero()
        shares = room * is_full[region_of]
        shares[at] = share_out(doses, people[at] * (room[at] > 0), room[at], region_of[at])
        return np.asarray(shares)


def fill_in_turn(amounts: Array, room: Array) -> Array:
    """Put each of `amounts` into its column of `room`, filling each row before the next.

    Returns what goes into each cell. What does not fit is left out.
    """
    filled, left = np.empty(room.shape), np.maximum(amounts, 0)
    for at in range(len(room)):  # there are few rows, and numpy's `cumsum` is slow across them
        left = left - filled[at - 1] if at else left
        np.minimum(left, room[at], out=filled[at])
    return filled
