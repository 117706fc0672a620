"""The supply chain's outlets, described once for the world, the outlook and every optimizer.

An outlet is a place where doses are given. Arrays over outlets list the sites first, and then one
mass center for each region. Doses are counted as they are drawn from stock, before wastage.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, locked
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Rules


class CostsByKind(NamedTuple):
    """Money to move one dose from a supplier and give it, by where it is given."""

    at_site: float  # over all three links
    at_center: float  # over the first link only


@dataclass(frozen=True, eq=False)
class Outlets:
    """Each outlet's capacity, distance from the suppliers, and cost of serving."""

    network: Network  # gives the sites, their capacities and the lead times
    rules: Rules  # give the centers' capacity, the wastage and the costs
    busy: Array | float = 0  # outlet: the capacity that second doses take up

    @property
    def sites(self) -> slice:
        """Where the sites are in an array over outlets."""
        return slice(0, len(self.network.sites))

    @property
    def centers(self) -> slice:
        """Where the centers are in an array over outlets. A center's stock is its region hub's."""
        return slice(len(self.network.sites), None)

    @cached_property
    def is_site(self) -> Array:
        """For each outlet, whether it is a site and not a center."""
        return locked(np.arange(len(self.network.outlet_region)) < len(self.network.sites))

    @property
    def kept(self) -> float:
        """The share of the doses drawn that reach a person."""
        return 1 - self.rules.logistics.wastage

    @cached_property
    def full_capacity(self) -> Array:
        """Doses that each outlet draws in a period, at a steady rate, while it is open."""
        centers = np.full(len(self.network.regions), self.rules.centers.capacity)
        return locked(np.append(self.network.site_capacity, centers) / self.kept)

    @cached_property
    def capacity(self) -> Array:
        """The part of `full_capacity` that second doses leave."""
        return locked(np.maximum(self.full_capacity - self.busy, 0))

    @cached_property
    def lead(self) -> Array:
        """Planned periods, with their fractions, from an order to its arrival at each outlet."""
        return locked(self.network.outlet_lead / self.rules.period_days)

    @cached_property
    def lead_from_hub(self) -> Array:
        """Like `lead`, for doses that are at the region hub already."""
        return locked(self.network.inland_lead / self.rules.period_days)

    @cached_property
    def closes_in_transit(self) -> Array:
        """For each outlet, how many periods close while an order is on the road.

        No holding cost is paid for those. An order that arrives on a period's last instant is in
        stock as that period closes.
        """
        return locked(np.maximum(np.ceil(self.lead) - 1, 0).astype(int))

    def opening(self, center_ready: Array) -> Array:
        """The first period in which each outlet works: 0 for sites, `center_ready` for centers."""
        return np.append(np.zeros(len(self.network.sites)), center_ready)

    def costs(self) -> Array:
        """Money to move one dose to each outlet and give it there."""
        places = [len(self.network.sites), len(self.network.regions)]
        return np.repeat(self.costs_by_kind, places)

    @property
    def costs_by_kind(self) -> CostsByKind:
        """Money to move and give one dose at a site, and at a center."""
        costs = self.rules.costs
        at_center = costs.transport.supplier + costs.administration * self.kept
        return CostsByKind(
            at_center + costs.transport.region + costs.transport.subregion, at_center
        )
