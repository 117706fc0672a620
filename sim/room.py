"""How many doses of one order each place could give, and when; and sharing an order among them.

An order has an outlet's capacity from the day it arrives until the next order does. That span
usually straddles two periods. Its *lag* counts periods from the one of ordering.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, locked, share_out, spread, totals
from foredose.scenarios.network import Network

# Shares each region's doses among its sub-regions. It takes the doses by region, then by sub-region
# the room for them and the doses of this order placed already. It returns doses by sub-region.
Split = Callable[[Array, Array, Array], Array]


@dataclass(frozen=True, eq=False)
class Room(ReadOnly):
    """The doses that one order could place, by the lag at which they would be given."""

    network: Network
    sites: Array  # lag, site: by capacity alone
    subregions: Array  # lag, sub-region: by its sites' capacity and the people it has left
    centers: Array  # lag, region
    need: Array  # region: the most that its sites and its center can use together

    @cached_property
    def local(self) -> Array:
        """The room at each region's sites, by lag and region."""
        return locked(np.array([self.network.by_region(row) for row in self.subregions]))

    @property
    def total(self) -> Array:
        """The most doses that each region could use."""
        return np.asarray(np.minimum((self.local + self.centers).sum(axis=0), self.need))

    def to_centers(self, doses: Array) -> Array:
        """The part of each region's doses that its center gives sooner than its sites could."""
        in_turn = np.stack([self.local, self.centers], axis=1).reshape(-1, len(doses))
        return np.asarray(fill_in_turn(doses, in_turn)[1::2].sum(axis=0))

    def to_subregions(self, doses: Array, split: Split, soonest_first: bool) -> Array:
        """Share each region's doses among its sub-regions, as far as they have room.

        With `soonest_first`, all the room at one lag is filled before any at the next, and `split`
        decides only within the last lag reached. Without it, `split` decides alone.
        """
        if not soonest_first:
            room = self.subregions.sum(axis=0)
            return split(doses, room, np.zeros(len(room)))
        region_of, members = self.network.subregion_region, np.arange(self.subregions.shape[1])
        full = np.cumsum(self.local, axis=0) <= doses
        placed = (self.subregions * full[:, region_of]).sum(axis=0)
        room = self.subregions[full.argmin(axis=0)[region_of], members] * ~full[-1, region_of]
        left = np.maximum(doses - self.network.by_region(placed), 0)
        return np.asarray(placed + split(left, room, placed))

    def to_sites(self, doses: Array) -> Array:
        """Share each sub-region's doses among its sites: soonest first, then by their room."""
        group = self.network.site_subregion
        by_lag = fill_in_turn(doses, np.array([totals(r, group, len(doses)) for r in self.sites]))
        parts = [spread(part, room, group) for part, room in zip(by_lag, self.sites, strict=True)]
        return np.asarray(np.sum(parts, axis=0))

    def by_population(self, doses: Array, room: Array, placed: Array) -> Array:
        """The plain `Split`: by population, with what one has no room for going to the others."""
        network = self.network
        return share_out(doses, network.subregion_population, room, network.subregion_region)


def fill_in_turn(amounts: Array, room: Array) -> Array:
    """Pour each amount down a column of `room`, filling one row before the next."""
    before = np.zeros(room.shape)
    np.cumsum(room[:-1], axis=0, out=before[1:])
    return np.asarray(np.clip(amounts - before, 0, room))
