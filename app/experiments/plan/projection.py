"""What a policy orders at a review, and what would follow on the forecaster's futures."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foredose.optimizer.lookahead.problem import LookAhead, Schedule
from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.proactive import Proactive
from foredose.policy.problems import lookahead_problem, planning_horizon, with_every_center
from foredose.policy.protocols import Policy, ask
from foredose.policy.slivers import without_slivers
from foredose.scenarios.arrays import Array, share_out
from foredose.sim.disease.epidemic import Infections
from foredose.sim.disease.harm import Harm
from foredose.sim.review.observation import Observation
from foredose.sim.review.placing import PlacedOrders, place

QUANTILES = 0.5, 0.05, 0.95  # over the futures: the middle one, and the ends of a 90% interval


class Estimate(NamedTuple):
    """A figure in the middle one of the futures, and its 90% interval over them."""

    middle: float
    low: float
    high: float

    @classmethod
    def of(cls, by_path: Array) -> "Estimate":
        """The estimate from the figure's value in each future."""
        return cls(*map(float, np.quantile(by_path, QUANTILES)))


@dataclass(frozen=True, eq=False)
class Projection:
    """One policy's order, its tentative later orders, and the epidemic under all of them."""

    observation: Observation  # what the policy was shown
    order: PlacedOrders  # its order, as the world would carry it out
    failures: tuple[str, ...]  # of its solvers
    looks_ahead: bool  # whether the later orders are its own; if not, they are by population
    problem: LookAhead  # the periods to come, with each of the forecast's paths
    schedule: Schedule  # this order and the later ones

    @classmethod
    def of(
        cls, policy: Policy, observation: Observation, forecast: Forecast, harm: Harm
    ) -> "Projection":
        """Ask the policy, and follow it up. `harm` turns infections into the objective."""
        orders = ask(policy, observation)
        order = place(orders, observation)
        paths = forecast.paths[:, : planning_horizon(observation)]
        problem = lookahead_problem(observation, with_every_center(observation), paths)
        problem = replace(problem, harm=harm)
        plan = policy.plan if isinstance(policy, Proactive) else None
        doses = np.zeros(problem.committed.shape) if plan is None else plan.orders
        groups = np.zeros(problem.baseline.shape) if plan is None else plan.groups
        if plan is None and groups is not None and order.groups is not None:
            groups[0] = order.groups
        doses = _completed(problem, np.vstack([order.ordered, doses[1:]]))
        opened = order.opened if plan is None else order.opened | plan.opened
        schedule = replace(problem.soonest(doses, opened), groups=groups)
        return cls(observation, order, orders.notes, plan is not None, problem, schedule)

    @cached_property
    def infections(self) -> Infections:
        """The people newly infected, by period from now, path, region and group."""
        problem = self.problem
        betas, given = problem.betas.swapaxes(0, 1), problem.given(self.schedule)
        return problem.epidemic.run(problem.state, betas, given, problem.people)[1]

    @cached_property
    def harm(self) -> Array:
        """The objective, by period from now, path and region."""
        return np.asarray(self.problem.harm.done_by(self.infections).sum(axis=3))

    @property
    def total_harm(self) -> Array:
        """The objective in all regions and periods, by path."""
        return np.asarray(self.harm.sum(axis=(0, 2)))

    def takers(self) -> Array:
        """By region and group, weights for who is expected to get the doses of this order."""
        problem, only_this = self.problem, self.schedule.doses.copy()
        only_this[1:] = 0
        with_it, without = (
            problem.given(replace(self.schedule, doses=doses)).sum(axis=0)
            for doses in (only_this, 0 * only_this)
        )
        extra = np.maximum(with_it - without, 0)
        return np.where(extra.sum(axis=1, keepdims=True) > 1e-6, extra, problem.takers.people)


def _completed(problem: LookAhead, orders: Array) -> Array:
    """`orders` by period and region, with the later ones topped up by population, as they would be.

    A look-ahead plan leaves out the doses that come too late to count. Other policies plan none.
    """
    orders = problem.within_limits(orders, placed=1)
    offered, one_group = np.cumsum(problem.supply), np.zeros(orders.shape[1], dtype=int)
    if problem.funds:  # no more than pro rata could pay for
        offered = np.minimum(offered, problem.pro_rata().sum(axis=1).cumsum())
    rooms = problem.rooms_with(np.zeros(orders.shape[1], dtype=bool)).sum(axis=(1, 2))
    for period in range(1, len(orders)):
        so_far = orders.cumsum(axis=0)
        spare = max((offered - so_far.sum(axis=1))[period:].min(), 0)
        room = np.minimum(
            rooms[period] - orders[period], (problem.need - so_far)[period:].min(axis=0)
        )
        extra = share_out(np.array([spare]), problem.population, room.clip(min=0), one_group)
        orders[period] = without_slivers(orders[period] + extra, orders[period] + room, problem)
    return problem.within_limits(orders, placed=1)
