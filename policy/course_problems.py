"""From an observation with products to the problem that a planner solves."""

from typing import NamedTuple

import numpy as np

from foredose.optimizer.courses.problem import CourseProblem, Funds
from foredose.policy.problems import planning_horizon
from foredose.scenarios.arrays import Array, ratio, spread, totals
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.disease.harm import Harm
from foredose.sim.review.observation import Observation
from foredose.sim.review.second_doses import periods_ahead, seconds_capacity
from foredose.sim.supply.inventory import ProductStock
from foredose.sim.supply.money import ALL_LINKS, cost_to_finish


def course_problem(seen: Observation, betas: Array) -> CourseProblem:
    """The problem at a review at which no second doses are ordered yet.

    It takes first doses to go to the outlets by their capacity, as second doses do.
    """
    rules, network, outlets, periods = seen.rules, seen.network, seen.outlets, seen.periods_left
    stock, outlook, regions = seen.products, seen.outlook, len(seen.regions)
    assert stock is not None
    capacity = np.array([seconds_capacity(outlets, seen, ahead) for ahead in range(periods)])
    joining = seen.newly_eligible.cumsum(axis=0) / outlets.kept
    need = outlook.need + network.by_region(joining.T).T
    room = [
        outlook.room_for(t, outlook.subregion_need + joining[t], need[t]) for t in range(periods)
    ]

    lags, ahead = _lags(seen, capacity), int(periods_ahead(outlets, seen).max())
    released, expiring = _supply(seen, ahead)
    return CourseProblem(
        epidemic=Epidemic.of(rules),
        state=seen.group_state,
        people=seen.groups,
        takers=seen.takers,
        owed=stock.owed,
        harm=Harm.planned(rules, seen.groups),
        betas=betas[: planning_horizon(seen)],
        kept=outlets.kept,
        committed=_committed(seen, stock),
        lags=np.array([lags, lags]),
        capacity=np.array([totals(row, network.outlet_region, regions) for row in capacity]),
        room=np.array([one.total for one in room]),
        need=need,
        released=released,
        expiring=expiring,
        rounding=_rounding(seen, stock, ahead),
        reserve=rules.logistics.reserve,
        funds=_funds(seen, stock, released, ahead),
        deadlines=rules.periods - seen.period,
    )


def first_dose_lags(
    seen: Observation, problem: CourseProblem, first: Array, second: Array
) -> Array:
    """The first doses' `CourseProblem.lags`, under these orders by period and region."""
    network, outlook, routes = seen.network, seen.outlook, []
    waiting, free = outlook.subregion_need, 1 - ratio(second, problem.capacity)
    for ahead, doses in enumerate(first):
        waiting = waiting + seen.newly_eligible[ahead] / problem.kept
        room = outlook.room_for(ahead, waiting, network.by_region(waiting))
        share = free[ahead].clip(0.01)  # of every outlet's capacity, that second doses leave
        doses = (doses + 1e-6) / share
        to_centers = room.to_centers(doses)
        local = room.to_subregions(doses - to_centers, room.by_population, soonest_first=True)
        capacity = seconds_capacity(seen.outlets, seen, ahead)
        routes.append(np.append(room.to_sites(local), to_centers) + 1e-20 * capacity)
        waiting = np.maximum(waiting - local * share[network.subregion_region], 0)
    return _lags(seen, np.array(routes))


def _committed(seen: Observation, stock: ProductStock) -> Array:
    """`CourseProblem.committed`. A region gives the first doses in the order of their arrival."""
    periods, arriving = seen.periods_left, stock.arriving
    committed = np.zeros((2, periods, *stock.carried.shape))
    committed[1, : arriving.shape[1]] = arriving[1, :periods]
    doses = arriving[0].sum(axis=2)
    drawn, earlier = seen.outlook.flow.drawn.cumsum(axis=0), doses.cumsum(axis=0) - doses
    used = ratio(drawn[:, None] - earlier, doses).clip(0, 1)  # period, period of arrival, region
    committed[0] = np.diff((used[..., None] * arriving[0]).sum(axis=1), axis=0, prepend=0)
    return committed


def _lags(seen: Observation, routes: Array) -> Array:
    """`CourseProblem.lags` of doses that go to the outlets by `routes`, a row for each period."""
    network, stock, periods = seen.network, seen.products, len(routes)
    assert stock is not None
    region, slowest = network.outlet_region, np.zeros(stock.carried.shape[::-1])
    np.maximum.at(slowest, stock.supplier_product, network.supplier_delay / seen.rules.period_days)
    lead = (seen.outlets.lead + slowest[:, region]).clip(max=periods)  # product, outlet
    lags = np.zeros((int(np.ceil(lead.max())) + 1, periods, *stock.carried.shape))
    life = _offers(seen).longest_life
    for period, weights in enumerate(routes):
        shares = spread(np.ones(len(seen.regions)), weights, region)
        for lag, product in np.ndindex(len(lags), len(lead)):
            part = shares * (1 - abs(lead[product] - lag)).clip(0)  # 1.25 is 1, and a quarter 2
            part *= np.maximum(lead[product], lag) < life[product]
            lags[lag, period, :, product] = totals(part, region, len(seen.regions))
    return lags


class _Offers(NamedTuple):
    """The lots at the suppliers, and those announced."""

    doses: Array  # lot: doses
    product: Array  # lot: the index of its product
    first: Array  # lot: the first period, from now, in which it can be ordered
    life: Array  # lot: the periods from then until it expires
    longest_life: Array  # product: the most among its lots


def _offers(seen: Observation) -> _Offers:
    assert seen.products is not None
    batches, lots = seen.products.batches, seen.products.unordered
    coming = (batches.period > seen.period) & (batches.period < seen.rules.total_periods)
    period, supplier = batches.period[coming], batches.supplier[coming]
    doses = np.append(lots.doses, seen.announced[period, supplier] * batches.share[coming])
    product = np.append(lots.product, batches.supplier_product[supplier])
    first = np.append(0 * lots.product, period - seen.period)
    expires = np.append(lots.expires, batches.expires[coming]) / seen.rules.period_days
    life, longest = expires - seen.period - first, np.zeros(len(seen.rules.products))
    np.maximum.at(longest, product, np.where(doses > 0, life, 0))
    return _Offers(doses, product, first, life, longest)


def _supply(seen: Observation, ahead: int) -> tuple[Array, Array]:
    """`CourseProblem.released` and `expiring`, if an order takes up to `ahead` periods to give.

    A lot that can last through a whole period of giving is ordered in time for one. Any other
    counts only as far as the outlets could give it in the time that is left.
    """
    (doses, product, first, life, longest), periods = _offers(seen), seen.periods_left
    time, outlasts = life - np.clip(np.ceil(longest) - 1, 0, ahead)[product], first + life > periods
    at_outlets = np.maximum(life[:, None] - np.ceil(seen.outlets.lead), time[:, None]).clip(0, 1)
    most = (time > 0) * (at_outlets @ seconds_capacity(seen.outlets, seen, periods))
    doses = np.where(outlasts | (time >= 1), doses, np.minimum(doses, most))
    last = np.where(outlasts, periods, first + np.floor(time - 1).clip(0))
    released, expiring = np.zeros((2, periods + 1, len(longest)))
    np.add.at(released, (first, product), doses)
    np.add.at(expiring, (last.astype(int), product), doses)
    return released[:-1], expiring[:-1]


def _rounding(seen: Observation, stock: ProductStock, ahead: int) -> Array:
    """`CourseProblem.rounding`: a pack for each region, in the later orders that meet deadlines."""
    vaccines, periods = stock.owed.vaccines, np.arange(seen.periods_left)[:, None]
    begun = (stock.owed.in_all + stock.arriving[0].sum(axis=0)).any(axis=0)
    at_stake = (vaccines.comes_back > 0) & (begun | (periods + ahead >= vaccines.deadline))
    later = (periods > 0) & (periods < seen.rules.periods - seen.period)
    return np.asarray(at_stake * later * vaccines.pack_size * len(seen.regions))


def _funds(seen: Observation, stock: ProductStock, released: Array, ahead: int) -> Funds | None:
    """The budget, unless it pays for all the doses `released`. Each costs its product's dearest.

    The money to hold a dose to the end is set aside until it is given, `ahead` periods on.
    """
    rules, periods = seen.rules, np.arange(seen.periods_left)
    prices = np.zeros(released.shape[::-1])
    np.maximum.at(prices, stock.supplier_product, seen.prices[seen.period :].T)
    if released.sum(axis=0) @ (prices.max(axis=1) + seen.tariff.handling) <= stock.money_left:
        return None
    since = periods[:, None] - periods
    held = np.where(since > ahead, ahead, seen.periods_left - periods)
    handling = cost_to_finish(rules, rules.total_periods, ALL_LINKS) + rules.costs.holding * held
    return Funds(stock.money_left, (prices.T + handling[..., None]) * (since >= 0)[..., None])
