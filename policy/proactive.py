"""The look-ahead master, then the sub-problem. Only the plan's first period is carried out."""

from dataclasses import dataclass, field, replace

import numpy as np

from foredose.optimizer.lookahead.problem import CENTER, Guess, LookAhead, Schedule
from foredose.optimizer.lookahead.search import solve_lookahead, with_best_groups
from foredose.optimizer.solvers.backends import SolveError
from foredose.policy.courses import course_orders
from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.hedging import earned_trust, futures, pull_of
from foredose.policy.problems import (
    lookahead_problem,
    may_open,
    planning_horizon,
    with_every_center,
)
from foredose.policy.rehearsal import deliverable_plan
from foredose.policy.routing import Router
from foredose.policy.rules import share_by, top_up
from foredose.policy.slivers import without_slivers
from foredose.scenarios.arrays import Array
from foredose.sim.orders import Orders
from foredose.sim.review.centers import by_thresholds, must_open, of_any_use, with_centers
from foredose.sim.review.observation import Observation

# A center is opened only if the plan sends it more than this share of its capacity, or of its
# region's people if they are fewer. Less than that is the solver's rounding.
WORTH_OPENING = 1e-3


@dataclass
class Proactive:
    """Plans every coming order on the central forecast, and places the first."""

    forecaster: SharedForecaster  # gives the betas to plan on
    router: Router  # shares each region's doses among its sub-regions
    plan: Schedule | None = field(default=None, init=False)  # as made at the last review
    # the betas that it was made on, and the master's plan before it was fitted to the sub-regions
    _last: tuple[Array, Schedule] | None = field(default=None, init=False)

    def problem(
        self, observation: Observation, widest: Observation, forecast: Forecast
    ) -> LookAhead:
        """What to solve at this review. `widest` is the observation with every center open."""
        betas = forecast.central[None, : planning_horizon(observation)]
        return lookahead_problem(observation, widest, betas)

    def by_product(self, observation: Observation, forecast: Forecast) -> Orders:
        """This period's orders in a scenario with products."""
        return course_orders(observation, forecast.central, self.router)

    def decide(self, observation: Observation) -> Orders:
        """Plan all the coming orders, and place the first."""
        forecast = self.forecaster.forecast(observation.history, observation.periods_left)
        if observation.products:
            try:
                return self.by_product(observation, forecast)
            except SolveError as error:
                note = f"look-ahead with products: {error}; shared pro rata instead"
                return self._pro_rata(observation, [note])
        widest = with_every_center(observation)
        problem = self.problem(observation, widest, forecast)
        try:
            if problem.pull == np.inf:
                return replace(self._pro_rata(observation, []), groups=_pro_rata_groups(problem))
            ideal = solve_lookahead(problem, self._guess(problem))
            plan = deliverable_plan(problem, widest, ideal)
            if problem.pull:  # it is there to hold the regions, but has held the groups too
                plan = with_best_groups(replace(problem, pull=0), plan)
        except SolveError as error:
            return self._pro_rata(
                observation, [f"look-ahead master: {error}; shared pro rata instead"]
            )
        self.plan, self._last = plan, (problem.betas, ideal)
        opened = _due_to_open(observation, plan)
        if problem.funds is None:
            opened |= must_open(observation, may_open(observation, forecast.central[0]))
        return self._first_order(with_centers(observation, opened), problem, plan, opened)

    def _first_order(
        self, observation: Observation, problem: LookAhead, plan: Schedule, opened: Array
    ) -> Orders:
        """The plan's first order, plus the doses that no order of the plan uses.

        Those come too late to lower the infections counted, but people still want them. They are
        shared by population.
        """
        spare, suppliers = float(np.cumsum(problem.supply - plan.orders.sum(axis=1)).min()), None
        if problem.funds and plan.bought is not None:
            offered = np.array([tariff.available for tariff in problem.funds.tariffs])
            unplanned = np.cumsum(offered - plan.bought, axis=0).min(axis=0).clip(min=0)
            tariff = replace(observation.tariff, available=unplanned)
            spare = tariff.affordable(problem.money_left(plan))
            suppliers = plan.bought[0] + tariff.draw(spare)
        later = plan.orders.cumsum(axis=0) - plan.orders[0]
        room = np.minimum(observation.room, (problem.need - later).min(axis=0))
        planned = np.minimum(plan.orders[0], observation.room)
        doses = top_up(observation, planned, max(spare, 0), observation.population, room)
        doses = without_slivers(doses, room, observation, may_add=problem.funds is None)
        to_centers = plan.doses[0, CENTER].sum(axis=0) if problem.funds else None
        orders = self.router.orders(
            observation,
            doses,
            opened,
            notes=[],
            soonest_first=plan.soonest_first,
            to_centers=to_centers,
            suppliers=suppliers,
        )
        return replace(orders, groups=None if plan.groups is None else plan.groups[0])

    def _pro_rata(self, observation: Observation, notes: list[str]) -> Orders:
        """Orders by population, for when there is no plan to follow."""
        self.plan, self._last, opened = None, None, by_thresholds(observation)
        observation = with_centers(observation, opened)
        doses = share_by(observation, observation.population)
        return self.router.orders(observation, doses, opened, notes, soonest_first=True)

    def _guess(self, problem: LookAhead) -> Guess | None:
        """What is left of the last plan, to start the search from, if the forecast is unchanged.

        The start can decide between plans that nearly tie. On a forecast that changes, as every
        real one does, the search starts afresh, so that orders depend on the observation alone.
        """
        if self._last is None:
            return None
        before, plan = self._last[0][:, 1:], self._last[1]
        if not plan.orders[1:].any() or not np.array_equal(
            before, problem.betas[:, : before.shape[1]]
        ):
            return None

        def moved_up(values: Array) -> Array:
            """A row for each period planned: those from the second on, and then zeros."""
            zeros = np.zeros((len(problem.supply), *values.shape[1:]))
            return np.concatenate([values[1:], zeros])[: len(zeros)]

        return Guess(moved_up(plan.orders), None if plan.groups is None else moved_up(plan.groups))


class Hedged(Proactive):
    """Leans toward pro rata among regions; all the way if the forecaster's record is bad.

    That record is of telling regions apart, so it has no say in which groups get a region's doses.
    """

    def problem(
        self, observation: Observation, widest: Observation, forecast: Forecast
    ) -> LookAhead:
        """The problem with the pull to pro rata and any weight on risk."""
        planning = observation.rules.planning
        betas = futures(observation, forecast, planning_horizon(observation))
        problem = lookahead_problem(observation, widest, betas)
        pull = pull_of(self._trust(observation))
        return replace(problem, pull=pull, risk=planning.risk, tail=planning.tail)

    def by_product(self, observation: Observation, forecast: Forecast) -> Orders:
        """The same, with a margin of second doses against deliveries that fail."""
        trust, margin = self._trust(observation), observation.rules.planning.margin_periods
        return course_orders(observation, forecast.central, self.router, trust, margin)

    def _trust(self, observation: Observation) -> float:
        stated = observation.rules.planning.trust
        return earned_trust(self.forecaster, observation.history) if stated is None else stated


def _pro_rata_groups(problem: LookAhead) -> Array | None:
    """The best `Orders.groups` for now, if every order goes to the regions by population."""
    if not problem.chooses_groups:
        return None
    no_centers = np.zeros(len(problem.population), dtype=bool)
    fair = problem.soonest(problem.within_limits(problem.pro_rata()), no_centers)
    groups = with_best_groups(replace(problem, pull=0), fair).groups
    return None if groups is None else np.asarray(groups[0])


def _due_to_open(observation: Observation, plan: Schedule) -> Array:
    """The regions whose center must be opened now for the plan to work.

    The plan uses it either for this order, or so soon that opening it next period would be too
    late.
    """
    centers, at_centers = observation.rules.centers, plan.doses[:, CENTER]
    order, lag = np.indices(at_centers.shape[:2])
    needed = at_centers[(order == 0) | (order + lag <= centers.opening_periods)].sum(axis=0)
    enough = WORTH_OPENING * np.minimum(centers.capacity, observation.population)
    return np.asarray(of_any_use(observation) & (needed > enough))
