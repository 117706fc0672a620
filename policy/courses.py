"""Planning ahead with products: `proactive`, `hedged` and `oracle` choose second doses too."""

from dataclasses import replace

import numpy as np

from foredose.optimizer.courses.search import CoursePlan, solve_courses
from foredose.policy.course_problems import course_problem, first_dose_lags
from foredose.policy.routing import Router
from foredose.policy.rules import top_up
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.orders import ONE_DOSE, Orders
from foredose.sim.review.centers import by_thresholds, with_centers
from foredose.sim.review.observation import Observation
from foredose.sim.review.second_doses import with_second_doses

REHEARSALS = 2  # the most times that a plan is made again


def course_orders(
    observation: Observation, betas: Array, router: Router, trust: float = 1, margin: int = 0
) -> Orders:
    """Plan all the coming orders on `betas` by period and region, and return the first.

    Args:
        observation: Of a scenario with products.
        betas: By period from now and region.
        router: Shares each region's first doses among its sub-regions.
        trust: The share of the first doses that goes as planned. The rest goes by population.
        margin: The periods whose second doses are kept in hand, in case deliveries fail.
    """
    assert observation.products is not None
    stock, opened = observation.products, by_thresholds(observation)
    centers = opened.sum() * observation.rules.centers.opening_cost
    stock = replace(stock, money_left=max(stock.money_left - centers, 0))
    seen = replace(with_centers(observation, opened), products=stock)

    def after(second_doses: Array) -> Observation:
        return with_second_doses(seen.outlets, seen, seen.prices[seen.period], second_doses)

    plan = plan_courses(after(0 * stock.second_doses), betas, margin)
    first, second = plan.first[0], plan.second[0]
    second = np.where(second < ONE_DOSE / 100, 0, second)
    seen = after(second)
    mix = _toward_pro_rata(first, seen, trust)
    doses = np.minimum(mix.sum(axis=1), seen.room)
    if seen.fixed is not None:
        doses = top_up(seen, doses, 0, seen.population, seen.room)
    offered = stock.by_product(seen.tariff.available)
    doses = doses * min(ratio(np.minimum(offered, mix.sum(axis=0)).sum(), mix.sum()).item(), 1)
    orders = router.orders(seen, doses, opened, notes=[], soonest_first=True)
    return replace(orders, products=mix, second_doses=second)


def plan_courses(seen: Observation, betas: Array, margin: int = 0) -> CoursePlan:
    """The plan at a review at which no second doses are ordered yet.

    A large order reaches farther outlets than a small one, and so takes longer to give. Where that
    matters, the plan is made again with the delays of its own orders.
    """
    problem = replace(course_problem(seen, betas), margin=margin)
    plan = solve_courses(problem)
    for _ in range(REHEARSALS * (problem.lags.shape[1] > 1)):
        lags = first_dose_lags(seen, problem, plan.first.sum(axis=2), plan.second.sum(axis=2))
        if (abs(lags - problem.lags[0]) * plan.first).sum() <= 0.01 * plan.first.sum():
            break
        problem = replace(problem, lags=np.array([lags, problem.lags[1]]))
        plan = solve_courses(problem)
    return plan


def _toward_pro_rata(first: Array, seen: Observation, trust: float) -> Array:
    """First doses by region and product, mixed with pro-rata's as far as trust and floor ask."""
    planned, nothing = first.sum(axis=1), np.zeros(len(first))
    fair = top_up(replace(seen, fixed=None), nothing, planned.sum(), seen.population, seen.room)
    short = ratio(seen.rules.planning.equity_floor * fair - planned, fair - planned)
    weight = max(1 - trust, short.max())
    in_the_same_mix = np.outer(fair, ratio(first.sum(axis=0), first.sum()))
    return np.asarray((1 - weight) * first + weight * in_the_same_mix)
