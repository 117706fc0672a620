"""The paper's decomposition: a one-period master, then the sub-problem."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from foredose.optimizer.paper.campaign import infection_weight
from foredose.optimizer.paper.master import Master, first_gain, solve_master
from foredose.optimizer.solvers.backends import SolveError
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.problems import first_lag, may_open
from foredose.policy.routing import Router
from foredose.policy.rules import top_up
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.disease.allotment import allot
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.disease.harm import Harm
from foredose.sim.orders import Orders
from foredose.sim.review.centers import must_open, with_centers
from foredose.sim.review.observation import Observation

RETRIES = 8  # solves of the master, to find a plan within the budget
SAME_GAIN = 1e-6  # groups whose gains differ by less than this share are served alike


@dataclass(frozen=True)
class Myopic:
    """Sends doses where they avert the most harm in the first period that they can affect.

    Within a region, the groups are served in the order of that gain.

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
        orders = self.router.orders(
            observation, doses, opened, notes, soonest_first=self.floor == "none"
        )
        return replace(orders, groups=_group_shares(observation, betas, orders.doses))

    def _master(self, observation: Observation, betas: Array) -> Master:
        """This period's problem, given forecast `betas` by period and region."""
        rules, population = observation.rules, observation.population
        lag, takers = first_lag(observation), np.array(np.inf)
        gain, late = _gain(observation, betas, lag), _late_share(observation, lag)[:, None]
        if late.any():
            gain = (1 - late) * gain + late * _gain(observation, betas, lag + 1)
        if len(observation.groups) > 1:  # the doses already bought will go to the best groups
            wanted = observation.group_waiting / observation.outlets.kept
            bought = np.maximum(wanted.sum(axis=1) - observation.outlook.need, 0)
            takers = np.maximum(wanted - allot(bought, wanted, _ranked(observation, gain)), 0)
            gain = gain * (takers > 0)
        floor_weight = 0.0
        if self.floor == "relative":
            floor_weight = rules.planning.equity_weight * gain.max() * population.sum()
        elif self.floor == "weights":
            start = observation.history.group_states[-1 - observation.period]
            gain = gain * infection_weight(rules.weights, start)
            floor_weight = rules.weights.region_floor
        allowed = may_open(observation, betas[0])
        room, widest = (
            self._room(one, lag) for one in (observation, with_centers(observation, allowed))
        )
        master = Master(
            gain=gain,
            floor_weight=floor_weight,
            population=population,
            room=room,
            center_room=np.maximum(widest - room, 0),
            may_open=allowed,
            must_open=must_open(observation, allowed),
            opening_cost=rules.centers.opening_cost,
            supply=observation.tariff.available.sum(),
            money=observation.money_left,
            takers=takers,
        )
        return master if observation.fixed is None else _around_fixed(master, observation)

    def _room(self, observation: Observation, lag: Array) -> Array:
        """By region, the doses that the master may order. Its gain holds only for those of `lag`.

        Equal shares count whenever they arrive, so with a reward for them, all the room is used.
        """
        if self.floor != "none":
            return observation.room
        room = observation.outlook.room
        in_time = np.arange(len(room.centers))[:, None] <= lag
        return np.asarray(
            np.minimum(((room.local + room.centers) * in_time).sum(axis=0), room.need)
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


def _around_fixed(master: Master, observation: Observation) -> Master:
    """The problem of the other regions, once the fixed orders are paid for."""
    assert observation.fixed is not None
    free, doses = np.isnan(observation.fixed), float(np.nansum(observation.fixed))
    return replace(
        master,
        room=master.room * free,
        center_room=master.center_room * free,
        supply=max(master.supply - doses, 0),
        money=max(master.money - observation.tariff.cost(doses), 0),
    )


def _late_share(observation: Observation, lag: Array) -> Array:
    """By region, the share of the doses that arrive at its `lag` and are given a period later."""
    room, regions = observation.outlook.room, np.arange(len(lag))
    at_sites, at_center = room.late[:, lag, regions]
    return np.asarray(np.where(room.local[lag, regions] > 0, at_sites, at_center))


def _gain(observation: Observation, betas: Array, lag: Array) -> Array:
    """`first_gain` at this review, by region and group, of a dose given `lag` periods from now."""
    rules, groups = observation.rules, observation.groups
    committed = observation.takers.allot(observation.outlook.flow.drawn * observation.outlets.kept)
    epidemic, harm = Epidemic.of(rules), Harm.planned(rules, groups)
    return first_gain(epidemic, observation.group_state, groups, harm, betas, committed, lag)


def _ranked(observation: Observation, gain: Array) -> Array:
    """Tiers by region and group: the highest `gain` first, and on a tie by the priority."""
    better, priority = (
        gain[:, None, :] > gain[:, :, None] * (1 + SAME_GAIN),
        observation.takers.tiers,
    )
    return np.asarray(better.sum(axis=2) * (priority.max() + 1) + priority)


def _group_shares(observation: Observation, betas: Array, ordered: Array) -> Array | None:
    """`Orders.groups` that serve the best groups first, if these doses are `ordered` by region."""
    if len(observation.groups) == 1:
        return None
    outlook, room = observation.outlook, observation.outlook.room
    at_once = np.minimum(ordered, room.local[0] + room.centers[0])
    at_once = at_once * (1 - _late_share(observation, np.zeros(len(ordered), dtype=int)))
    expected = (outlook.flow.drawn[0] + at_once) * observation.outlets.kept
    tiers = _ranked(observation, _gain(observation, betas, np.zeros(len(ordered), dtype=int)))
    return ratio(allot(expected, observation.group_waiting, tiers), expected[:, None])
