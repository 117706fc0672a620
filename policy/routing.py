"""Shares each region's doses among its sub-regions and sites, once a master has chosen them."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from foredose.optimizer.paper.gini import solve_gini
from foredose.optimizer.paper.knapsack import priority_weights, solve_knapsack
from foredose.optimizer.solvers.backends import SolveError
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.notes import InputError, nearest
from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation

EQUITIES = ("knapsack", "gini")
SOLVERS = ("highs", "gurobi")


@dataclass(frozen=True)
class Router:
    """Shares each region's doses among its center and its sub-regions, by an equity sub-problem."""

    equity: str = "knapsack"  # one of EQUITIES
    solver: str = "highs"  # one of SOLVERS, for the knapsack and the one-period master

    def __post_init__(self) -> None:
        for what, valid in ("equity", EQUITIES), ("solver", SOLVERS):
            if (value := getattr(self, what)) not in valid:
                raise InputError(f"Unknown {what} '{value}'. {nearest(value, valid)}")

    def orders(
        self,
        observation: Observation,
        doses: Array,
        opened: Array,
        notes: list[str],
        soonest_first: bool,
        to_centers: Array | None = None,
        suppliers: Array | None = None,
    ) -> Orders:
        """Turn doses by region into whole orders, with the doses for each site.

        Args:
            observation: As it will be once the centers in `opened` are paid for.
            doses: By region, the doses to buy.
            opened: By region, whether to open its center.
            notes: Messages about failed solves so far, to pass on.
            soonest_first: Fill the places that give a dose soonest, and let equity decide only
                among those that give it in the same period.
            to_centers: By region, the doses for its center. By default, a center gets what it can
                give sooner than the sites.
            suppliers: The most doses to take from each supplier.
        """
        network, tariff, room = observation.network, observation.tariff, observation.outlook.room
        if suppliers is not None:
            tariff = tariff.limited_to(suppliers)
        most = tariff.affordable(observation.money_left)
        doses = doses * min(ratio(most, doses.sum()).item(), 1)  # a solver may overshoot a little
        if to_centers is None:
            to_centers = room.to_centers(doses)
        local = np.maximum(doses - np.minimum(to_centers, room.centers.sum(axis=0)), 0)
        try:
            shares = room.to_subregions(local, partial(self._split, observation), soonest_first)
        except SolveError as error:
            notes = [*notes, f"sub-problem: {error}; shared by population instead"]
            shares = room.to_subregions(local, room.by_population, soonest_first)
        shares *= np.minimum(ratio(local, network.by_region(shares)), 1)[network.subregion_region]
        sites = room.to_sites(shares) + observation.outlook.forwarded
        return Orders(doses, sites, opened, tuple(notes), suppliers)

    def _split(self, observation: Observation, doses: Array, room: Array, placed: Array) -> Array:
        """The `Split` that solves the chosen sub-problem."""
        network, rules = observation.network, observation.rules
        people, region_of = network.subregion_population, network.subregion_region
        if self.equity == "gini":
            covered = observation.subregion_dosed / observation.outlets.kept
            covered = covered + observation.outlook.subregion_pipeline + placed
            return solve_gini(doses, room, people, covered, region_of)
        weights, floor_weight = priority_weights(network), rules.weights.subregion_floor
        return solve_knapsack(doses, room, people, weights, region_of, floor_weight, self.solver)
