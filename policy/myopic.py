"""The paper's decomposition: a one-period master, then the sub-problem."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from foredose.optimizer.backends import SolveError
from foredose.optimizer.campaign import infection_weight
from foredose.optimizer.master import Master, first_gain, solve_master
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.problems import first_lag, may_open
from foredose.policy.routing import Router
from foredose.policy.rules import top_up
from foredose.scenarios.arrays import Array
from foredose.sim.centers import must_open, with_centers
from foredose.sim.epidemic import Epidemic
from foredose.sim.observation import Observation, Orders

RETRIES = 8  # solves of the master, to find a plan within the budget


@dataclass(frozen=True)
class Myopic:
    """Sends doses where they avert the most infections in the first period that they can affect.

    `floor` sets the reward for raising the lowest doses per person among the regions:

    - "none": there is no such reward.
    - "relative": it is `planning.equity_weight` times the best dose's gain, so that any weight from
      1 up puts equal shares first.
    - "weights": the objective is the paper's, with the `weights` settings.
    """

    forecaster: SharedForecaster  # gives the betas to decide on
    router: Router  # shares each region's doses among its sub-regions
    floor: Literal["none", "relative", "weights"] = "none"

    def decide(self, observation: Observation) -> Orders:
        """Solve this period's master, add any doses left over by population, and route them."""
        betas = self.forecaster.forecast(observation.history, observation.periods_left).central
        master, notes = self._master(observation, betas), []
        doses, opened = np.zeros(len(master.gain)), master.must_open
        if master.gain.any():  # if no dose can avert anything, all go out pro rata below
            try:
                doses, opened = self._within_budget(observation, master)
            except SolveError as error:
                notes.append(f"one-period master: {error}; shared pro rata instead")
        observation = with_centers(observation, opened)
        doses = top_up(observation, doses, np.inf, observation.population, observation.room)
        return self.router.orders(
            observation, doses, opened, notes, soonest_first=self.floor == "none"
        )

    def _master(self, observation: Observation, betas: Array) -> Master:
        """This period's problem, given forecast `betas` by period and region."""
        rules, population = observation.rules, observation.population
        committed = observation.outlook.flow.drawn * observation.outlets.kept
        lag = first_lag(observation)
        gain = first_gain(Epidemic.of(rules), observation.state, population, betas, committed, lag)
        floor_weight = 0.0
        if self.floor == "relative":
            floor_weight = rules.planning.equity_weight * gain.max() * population.sum()
        elif self.floor == "weights":
            start = observation.history.states[-1 - observation.period]
            gain = gain * infection_weight(rules.weights, start)
            floor_weight = rules.weights.region_floor
        allowed = may_open(observation, betas[0])
        return Master(
            gain=gain,
            floor_weight=floor_weight,
            population=population,
            room=observation.room,
            center_room=np.maximum(with_centers(observation, allowed).room - observation.room, 0),
            may_open=allowed,
            must_open=must_open(observation, allowed),
            opening_cost=rules.centers.opening_cost,
            supply=observation.at_suppliers.sum(),
            money=observation.money_left,
        )

    def _within_budget(self, observation: Observation, master: Master) -> tuple[Array, Array]:
        """The paper's Algorithm 1: solve, and if that costs too much, retry at its unit cost."""
        for _ in range(RETRIES):
            doses, opened = solve_master(master, self.router.solver)
            cost = observation.tariff.cost(doses.sum())
            if cost + master.opening_cost * opened.sum() <= master.money * (1 + 1e-9) + 1e-6:
                return doses, opened
            # The estimate only rises, so the tries cannot go round in a circle.
            master = replace(master, unit_cost=max(cost / doses.sum(), master.unit_cost) * 1.000001)
        raise SolveError(f"no plan within the budget after {RETRIES} tries")
