"""A whole campaign as the full formulations see it, a plan for it, and that plan's objective."""

from dataclasses import dataclass

import numpy as np

from foredose.optimizer.gini import gini_by_group
from foredose.optimizer.knapsack import priority_weights
from foredose.scenarios.arrays import Array
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Rules, Weights
from foredose.sim.epidemic import State
from foredose.sim.money import cost_to_finish
from foredose.sim.outlets import Outlets


def infection_weight(weights: Weights, start: State) -> float:
    """Lambda 0. Normalized, infections count against those there had been before the start."""
    before = (start.infectious + start.removed).sum()
    return float(weights.infections / (before if weights.normalize else 1))


@dataclass(frozen=True)
class Plan:
    """Each array has a row per period."""

    bought: Array  # supplier
    ordered: Array  # outlet
    given: Array  # outlet
    opened: Array  # region
    infections: Array  # region


@dataclass(frozen=True)
class Campaign:
    rules: Rules
    network: Network
    state: State
    dosed: Array  # sub-region, before the start
    past_infections: Array  # period, region
    betas: Array  # period, region
    supply: Array  # period, supplier
    prices: Array  # period, supplier

    @property
    def outlets(self) -> Outlets:
        """The same description of the supply chain that the world runs on."""
        return Outlets(self.network, self.rules)

    @property
    def infection_weight(self) -> float:
        return infection_weight(self.rules.weights, self.state)

    @property
    def priority_weight(self) -> float:
        """Lambda 2,2. Normalized, the knapsack term is a mean over regions and not a sum."""
        weights = self.rules.weights
        return weights.priority / (len(self.network.regions) if weights.normalize else 1)

    @property
    def opening_window(self) -> int:
        """The number of periods in which a center can be opened and still work."""
        centers = self.rules.centers
        return max(self.rules.periods - centers.opening_periods, 0) if centers.capacity else 0

    @property
    def money_is_ample(self) -> bool:
        """Whether the budget pays for every dose and every center, however they are used."""
        dearest = self.prices.max(axis=0) + cost_to_finish(self.rules, 0, links_left=3)
        centers = len(self.network.regions) * self.rules.centers.opening_cost
        budget = self.rules.budget
        return budget is None or bool(budget >= self.supply.sum(axis=0) @ dearest + centers)

    def objective(self, plan: Plan, model: str) -> float:
        """[8a] or [8b], as a cost: lower is better."""
        network, rules, weights = self.network, self.rules, self.rules.weights
        sites, region_of = len(network.sites), network.subregion_region
        local = np.array([network.by_subregion(row[:sites]) for row in plan.given])
        regional = np.array([network.by_region(row) for row in local]) + plan.given[:, sites:]
        coverage = local / network.subregion_population
        cost = self.infection_weight * plan.infections.sum()
        cost -= weights.region_floor * (regional / network.population).min(axis=1).sum()
        if model == "gini":
            return float(cost + weights.gini * gini_by_group(coverage.sum(axis=0), region_of).max())
        floors = np.full((len(network.regions), rules.periods), np.inf)
        np.minimum.at(floors, region_of, coverage.T)
        working = plan.opened.cumsum(axis=0)[: self.opening_window].sum(axis=0)
        reward = network.by_region(priority_weights(network) * local.sum(axis=0))
        reward += (1 - network.access) * rules.centers.capacity * working
        total = (reward / network.population).sum() + weights.subregion_floor * floors.sum()
        return float(cost - self.priority_weight * total)
