"""Planning ahead with products: `proactive`, `hedged` and `oracle` choose second doses too."""

from dataclasses import replace

import numpy as np

from foredose.optimizer.courses.problem import CourseProblem
from foredose.optimizer.courses.search import solve_courses
from foredose.policy.problems import planning_horizon
from foredose.policy.routing import Router
from foredose.policy.rules import top_up
from foredose.scenarios.arrays import Array, ratio, totals
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.disease.harm import Harm
from foredose.sim.orders import ONE_DOSE, Orders
from foredose.sim.review.centers import by_thresholds, with_centers
from foredose.sim.review.observation import Observation
from foredose.sim.review.second_doses import periods_ahead, seconds_capacity, with_second_doses
from foredose.sim.supply.inventory import ProductStock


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

    problem = _problem(after(0 * stock.second_doses), stock, betas)
    first, second = (one[0] for one in solve_courses(replace(problem, margin=margin)))
    second = np.where(second < ONE_DOSE / 100, 0, second)
    seen = after(second)
    mix = _toward_pro_rata(first, seen, trust)
    doses = np.minimum(mix.sum(axis=1), seen.room)
    if seen.fixed is not None:
        doses = top_up(seen, doses, 0, seen.population, seen.room)
    offered = stock.by_product(seen.tariff.available)
    doses = doses * min(ratio(np.minimum(offered, mix.sum(axis=0)).sum(), mix.sum()).item(), 1)
    orders = router.orders(seen, doses, opened, notes=[], soonest_first=False)
    return replace(orders, products=mix, second_doses=second)


def _toward_pro_rata(first: Array, seen: Observation, trust: float) -> Array:
    """First doses by region and product, mixed with pro-rata's as far as trust and floor ask."""
    planned, nothing = first.sum(axis=1), np.zeros(len(first))
    fair = top_up(replace(seen, fixed=None), nothing, planned.sum(), seen.population, seen.room)
    short = ratio(seen.rules.planning.equity_floor * fair - planned, fair - planned)
    weight = max(1 - trust, short.max())
    in_the_same_mix = np.outer(fair, ratio(first.sum(axis=0), first.sum()))
    return np.asarray((1 - weight) * first + weight * in_the_same_mix)


def _problem(seen: Observation, stock: ProductStock, betas: Array) -> CourseProblem:
    """The problem at a review, at which no second doses are ordered yet."""
    rules, network, outlets, periods = seen.rules, seen.network, seen.outlets, seen.periods_left
    regions, capacity = len(seen.regions), seconds_capacity(outlets, seen)
    in_regions = totals(capacity, network.outlet_region, regions)
    lags = np.zeros((int(outlets.lead.max()) + 2, regions))
    share, whole = ratio(capacity, in_regions[network.outlet_region]), outlets.lead.astype(int)
    np.add.at(lags, (whole, network.outlet_region), share * (1 - outlets.lead % 1))
    np.add.at(lags, (whole + 1, network.outlet_region), share * (outlets.lead % 1))

    committed, bought = np.zeros((2, periods, *stock.carried.shape)), stock.arriving[0].sum(axis=0)
    committed[0] = seen.outlook.flow.drawn[..., None] * ratio(bought, bought.sum(axis=1)[:, None])
    committed[1, : stock.arriving.shape[1]] = stock.arriving[1, :periods]
    joining = network.by_region(seen.newly_eligible.T).T.cumsum(axis=0) / outlets.kept
    ahead = periods_ahead(outlets, seen)
    released, expiring = _supply(seen, stock, ahead.max())
    prices = seen.prices[seen.period :].max(axis=0)
    dearest = [prices[stock.supplier_product == at].max(initial=0) for at in range(bought.shape[1])]
    return CourseProblem(
        epidemic=Epidemic.of(rules),
        state=seen.group_state,
        people=seen.groups,
        takers=seen.takers,
        owed=stock.owed,
        harm=Harm.planned(rules, seen.groups),
        betas=betas[: planning_horizon(seen)],
        kept=outlets.kept,
        committed=committed,
        lags=lags,
        ahead=ahead,
        capacity=np.tile(in_regions, (periods, 1)),
        room=seen.room,
        need=seen.outlook.need + joining,
        released=released,
        expiring=expiring,
        reserve=rules.logistics.reserve,
        unit_cost=np.array(dearest) + seen.tariff.handling,
        money=stock.money_left,
        deadlines=rules.periods - seen.period,
    )


def _supply(seen: Observation, stock: ProductStock, ahead: int) -> tuple[Array, Array]:
    """`CourseProblem.released` and `expiring`, if an order takes up to `ahead` periods to give."""
    batches, lots, periods = stock.batches, stock.unordered, seen.periods_left
    coming = (batches.period > seen.period) & (batches.period < seen.rules.total_periods)
    period, supplier = batches.period[coming], batches.supplier[coming]
    doses = np.append(lots.doses, seen.announced[period, supplier] * batches.share[coming])
    product = np.append(lots.product, stock.supplier_product[supplier])
    first = np.append(0 * lots.product, period - seen.period)
    expires = np.append(lots.expires, batches.expires[coming]) / seen.rules.period_days
    # A lot that can last through a whole period of giving is ordered in time for one.
    last = np.maximum(np.floor(expires - seen.period - ahead - 1), first).clip(max=periods)
    arrives = first + seen.outlets.lead.min()
    doses = doses * (arrives < expires - seen.period)
    released, expiring = np.zeros((2, periods + 1, len(stock.owed.vaccines)))
    np.add.at(released, (first, product), doses)
    np.add.at(expiring, (last.astype(int), product), doses)
    return released[:-1], expiring[:-1]
