"""What doses cost, and how many a sum of money buys."""

from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios.arrays import Array, totals
from foredose.scenarios.settings import Rules
from foredose.sim.lots import AT_SUPPLIER, TO_REGION, TO_SITE, Lots

ALL_LINKS = 3  # from a supplier to a site


def cost_to_finish(rules: Rules, period: int, links_left: int) -> float:
    """The most that a bought dose can still cost from `period` on, not counting its price.

    That is the cost to move it over the last `links_left` links to a site, to hold it in stock
    until the campaign ends, and to give it.
    """
    costs = rules.costs
    from_last_link = [costs.transport.subregion, costs.transport.region, costs.transport.supplier]
    giving = costs.administration * (1 - rules.logistics.wastage)
    return (
        sum(from_last_link[:links_left]) + giving + costs.holding * (rules.total_periods - period)
    )


def by_links_left(lots: Lots, sites: int) -> Array:
    """The doses already bought, by how many links they have yet to pay for: 0, 1 or 2.

    A link is paid for as a dose sets out on it. Outlets from the index `sites` on are hubs.
    """
    stage = np.where(lots.outlet < sites, lots.stage, TO_REGION).clip(TO_REGION, TO_SITE)
    return totals(lots.doses * (lots.stage != AT_SUPPLIER), TO_SITE - stage, ALL_LINKS)


def highest_spend(rules: Rules, period: int, supply: Array, prices: Array, centers: int) -> float:
    """The most that it could cost, from `period` on, to use every dose and open `centers` centers.

    `supply` and `prices` are by period from then on, and supplier.
    """
    dearest = prices.max(axis=0) + cost_to_finish(rules, period, ALL_LINKS)
    return float(supply.sum(axis=0) @ dearest + centers * rules.centers.opening_cost)


@dataclass(frozen=True, eq=False)
class Tariff:
    """What the suppliers offer in one period. Doses are bought from the cheapest first."""

    rules: Rules  # give the costs of handling a dose
    period: int  # of the offer; the later, the less holding there can be to pay for
    available: Array  # supplier: doses
    prices: Array  # supplier: money per dose

    @property
    def handling(self) -> float:
        """The money set aside for each dose, on top of its price, to move, hold and give it."""
        return cost_to_finish(self.rules, self.period, ALL_LINKS)

    def limited_to(self, doses: Array) -> "Tariff":
        """The same offer, with at most these doses from each supplier."""
        return replace(self, available=np.minimum(self.available, doses))

    def draw(self, doses: float) -> Array:
        """The doses taken from each supplier to buy `doses` in all, or as many as there are."""
        order = np.argsort(self.prices, kind="stable")
        before = np.cumsum(self.available[order]) - self.available[order]
        drawn = np.zeros(len(order))
        drawn[order] = np.clip(doses - before, 0, self.available[order])
        return drawn

    def cost(self, doses: float) -> float:
        """The money needed to buy this many doses, handling included."""
        return float(self.draw(doses) @ (self.prices + self.handling))

    def affordable(self, money: float) -> float:
        """The most doses that are on offer and that `money` pays for, handling included."""
        doses = 0.0
        for at in np.argsort(self.prices, kind="stable"):
            unit_cost = self.prices[at] + self.handling
            bought = (
                min(self.available[at], max(money, 0) / unit_cost)
                if unit_cost
                else self.available[at]
            )
            doses, money = doses + bought, money - bought * unit_cost
        return float(doses)
