"""A whole campaign as the full formulations see it, a plan for it, and that plan's objective."""

from dataclasses import dataclass

import numpy as np

from foredose.optimizer.paper.gini import gini_by_group
from foredose.optimizer.paper.knapsack import priority_weights
from foredose.scenarios.arrays import Array
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Rules, Weights
from foredose.sim.disease.epidemic import Epidemic, Infections, State
from foredose.sim.disease.harm import Harm
from foredose.sim.supply.money import highest_spend
from foredose.sim.supply.outlets import Outlets


def infection_weight(weights: Weights, start: State) -> float:
    """The objective's weight on one infection: the paper's lambda 0.

    With `weights.normalize`, it is divided by the people ever infected as of `start`.
    """
    before = (start.infectious + start.removed).sum()
    return float(weights.infections / (before if weights.normalize else 1))


@dataclass(frozen=True)
class CampaignPlan:
    """What is done in each period of a campaign, and the infections that follow."""

    bought: Array  # period, supplier: doses
    ordered: Array  # period, outlet: doses
    given: Array  # period, outlet: doses
    opened: Array  # period, region: 1 if its center is ordered then
    infections: Infections  # period, region, group: people


@dataclass(frozen=True)
class Campaign:
    """All that the full formulations are given: the campaign, known in advance."""

    rules: Rules  # the budget, costs, centers and objective weights
    network: Network  # the places
    state: State  # region, group: the epidemic at the start
    dosed: Array  # sub-region: people dosed before the start
    past_infections: Array  # period before the start, region: people
    betas: Array  # period, region
    supply: Array  # period, supplier: doses newly available
    prices: Array  # period, supplier: money per dose

    @property
    def outlets(self) -> Outlets:
        """The same description of the supply chain that the world runs on."""
        return Outlets(self.network, self.rules)

    @property
    def harm(self) -> Harm:
        """What each infection counts for under `planning.objective`; 1 in the paper."""
        return Harm.planned(self.rules, self.network.groups)

    @property
    def infection_weight(self) -> float:
        """The objective's weight on one infection."""
        return infection_weight(self.rules.weights, self.state)

    @property
    def priority_weight(self) -> float:
        """The objective's weight on the knapsack term: the paper's lambda 2,2.

        With `weights.normalize`, it is divided by the number of regions.
        """
        weights = self.rules.weights
        return weights.priority / (len(self.network.regions) if weights.normalize else 1)

    @property
    def opening_window(self) -> int:
        """The number of periods in which a center can be opened and still work."""
        centers = self.rules.centers
        return max(self.rules.total_periods - centers.opening_periods, 0) if centers.capacity else 0

    @property
    def money_is_ample(self) -> bool:
        """Whether the budget pays for every dose and every center, however they are used."""
        most = highest_spend(self.rules, 0, self.supply, self.prices, len(self.network.regions))
        return self.rules.budget is None or self.rules.budget >= most

    @property
    def dosed_of_willing(self) -> Array:
        """By sub-region, the willing people who were dosed before the start."""
        return np.asarray(np.minimum(self.dosed, self.network.willing_people))

    def takers(self, periods: int) -> Array:
        """By sub-region, the willing without a dose, and those born in so many `periods`."""
        born = periods * Epidemic.of(self.rules).turnover
        return np.asarray(self.network.willing_people * (1 + born) - self.dosed_of_willing)

    def objective(self, plan: CampaignPlan, model: str) -> float:
        """A plan's score under the "knapsack" or the "gini" `model` [8a, 8b]. Lower is better."""
        network, weights, outlets = self.network, self.rules.weights, self.outlets
        at_sites, at_centers = plan.given[:, outlets.sites], plan.given[:, outlets.centers]
        by_subregion = np.array([network.by_subregion(doses) for doses in at_sites])
        by_region = np.array([network.by_region(doses) for doses in by_subregion]) + at_centers
        cost = self.infection_weight * self.harm.done_by(plan.infections).sum()
        cost -= weights.region_floor * (by_region / network.population).min(axis=1).sum()
        if model == "gini":
            coverage = (by_subregion / network.subregion_population).sum(axis=0)
            return float(
                cost + weights.gini * gini_by_group(coverage, network.subregion_region).max()
            )
        return float(cost - self.priority_weight * self._knapsack_term(by_subregion, plan.opened))

    def _knapsack_term(self, by_subregion: Array, opened: Array) -> float:
        """The reward [7a] for the sites' doses, by period and sub-region, and for open centers."""
        network, rules = self.network, self.rules
        coverage = by_subregion / network.subregion_population
        floors = np.full((len(network.regions), rules.total_periods), np.inf)
        np.minimum.at(floors, network.subregion_region, coverage.T)
        periods_working = opened.cumsum(axis=0)[: self.opening_window].sum(axis=0)
        reward = network.by_region(priority_weights(network) * by_subregion.sum(axis=0))
        reward += (1 - network.access) * rules.centers.capacity * periods_working
        return float(
            (reward / network.population).sum() + rules.weights.subregion_floor * floors.sum()
        )
