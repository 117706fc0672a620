"""The second half of a decomposition: from regions' doses down to sites."""

from dataclasses import dataclass

import numpy as np

from foredose.optimizer.backends import SolveError
from foredose.optimizer.gini import solve_gini
from foredose.optimizer.knapsack import priority_weights, solve_knapsack
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.observation import Observation, Orders
from foredose.sim.outlook import by_population, to_sites

EQUITIES = ("knapsack", "gini")


@dataclass(frozen=True)
class Router:
    """Sites are filled first. Doses that they have no room for stay at the hub for its center."""

    equity: str = "knapsack"
    solver: str = "highs"

    def orders(
        self, observation: Observation, doses: Array, opened: Array, notes: list[str]
    ) -> Orders:
        doses = doses * min(ratio(observation.supply, doses.sum()), 1)  # solvers' tolerance
        try:
            local = self._subregions(observation, doses)
        except SolveError as error:
            notes = [*notes, f"sub-problem: {error}; shared by population instead"]
            local = by_population(observation, doses)
        network = observation.network
        local = (
            local * np.minimum(ratio(doses, network.by_region(local)), 1)[network.subregion_region]
        )
        return Orders(doses, to_sites(observation, local), opened, tuple(notes))

    def _subregions(self, observation: Observation, doses: Array) -> Array:
        network, rules, outlook = observation.network, observation.rules, observation.outlook
        room, people, region_of = (
            outlook.subregion_room,
            network.subregion_population,
            network.subregion_region,
        )
        if self.equity == "gini":
            covered = observation.subregion_dosed / (1 - rules.logistics.wastage)
            return solve_gini(doses, room, people, covered + outlook.subregion_pipeline, region_of)
        weights, floor_weight = priority_weights(network), rules.weights.subregion_floor
        return solve_knapsack(doses, room, people, weights, region_of, floor_weight, self.solver)
