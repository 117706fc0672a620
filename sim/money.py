"""What doses cost, and how many a sum of money buys."""

from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.settings import Rules


def cost_to_finish(rules: Rules, period: int, links_left: int) -> float:
    """The most that a dose already bought can still cost: to move, hold to the end and give."""
    costs = rules.costs
    links = [costs.transport.subregion, costs.transport.region, costs.transport.supplier]
    giving = costs.administration * (1 - rules.logistics.wastage)
    return sum(links[:links_left]) + giving + costs.holding * (rules.periods - period)


@dataclass(frozen=True, eq=False)
class Tariff:
    """One period's offer. The cheapest supplier is drawn on first."""

    rules: Rules
    period: int
    available: Array
    prices: Array

    @property
    def handling(self) -> float:
        """What is set aside for each dose bought, on top of its price."""
        return cost_to_finish(self.rules, self.period, links_left=3)

    def draw(self, doses: float) -> Array:
        """The doses taken from each supplier."""
        order = np.argsort(self.prices, kind="stable")
        before = np.cumsum(self.available[order]) - self.available[order]
        drawn = np.zeros(len(order))
        drawn[order] = np.clip(doses - before, 0, self.available[order])
        return drawn

    def cost(self, doses: float) -> float:
        return float(self.draw(doses) @ (self.prices + self.handling))

    def affordable(self, money: float) -> float:
        doses = 0.0
        for at in np.argsort(self.prices, kind="stable"):
            unit = self.prices[at] + self.handling
            bought = min(self.available[at], max(money, 0) / unit) if unit else self.available[at]
            doses, money = doses + bought, money - bought * unit
        return float(doses)
