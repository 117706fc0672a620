"""Translates an observation into the arrays that the masters take."""

import numpy as np

from foredose.optimizer.lookahead import LookAhead
from foredose.scenarios.arrays import Array, ratio, totals
from foredose.sim.centers import over_threshold
from foredose.sim.epidemic import Epidemic
from foredose.sim.observation import Observation
from foredose.sim.outlook import outlet_capacity


def may_open(observation: Observation, beta: Array) -> Array:
    """The center thresholds, applied to the infections that this period's forecast implies."""
    epidemic, population = Epidemic.of(observation.rules), observation.population
    _, expected = epidemic.step(observation.state, beta, np.zeros(len(beta)), population)
    return over_threshold(observation, np.vstack([observation.infections, expected]))


def windows(observation: Observation, orders: int) -> Array:
    """The most of each coming order that can be drawn at each lag, by order, lag and region.

    An order has its outlet's capacity from the day it arrives until the next one does. That span
    usually straddles two periods.
    """
    network, outlook, now = observation.network, observation.outlook, observation.period
    sites, regions = len(network.sites), len(network.regions)
    lead = np.minimum(network.outlet_lead / observation.rules.period_days, observation.periods_left)
    lag, lags = lead.astype(int), int(lead.max()) + 2
    # No sub-region can use more in a period than it still needs, however large its sites.
    capacity = outlet_capacity(observation, now)[:sites]
    able = network.by_subregion(capacity)
    usable = capacity * np.minimum(ratio(outlook.subregion_need, able), 1)[network.site_subregion]

    result = np.zeros((orders, lags, regions))
    cell = lag * regions + network.outlet_region
    for order in range(orders):
        early, late = (outlet_capacity(observation, now + order + lag[sites:] + k) for k in (0, 1))
        most = np.concatenate([usable, late[sites:]])
        first = np.minimum(early * (1 + lag - lead), most)
        second = np.minimum(late * (lead - lag), most - first)
        flat = totals(first, cell, lags * regions) + totals(second, cell + regions, lags * regions)
        result[order] = flat.reshape(lags, regions)
    # Today's order is held to the room that is really there, and loses its latest part first.
    result[0] = np.clip(outlook.room - (np.cumsum(result[0], axis=0) - result[0]), 0, result[0])
    return result


def first_lag(observation: Observation) -> Array:
    """For each region, the whole periods in its sites' mean lead time, weighted by capacity."""
    network = observation.network
    sites, regions = len(network.sites), len(network.regions)
    weights, lead = network.site_capacity, network.outlet_lead[:sites]
    days = ratio(
        totals(weights * lead, network.site_region, regions),
        totals(weights, network.site_region, regions),
    )
    return np.asarray(
        (np.maximum(days, network.supplier_lead) + 1e-6) // observation.rules.period_days
    ).astype(int)


def planning_horizon(observation: Observation) -> int:
    """Periods to plan over: `lookahead_periods`, from the first that an order can affect."""
    rules = observation.rules
    unaffected = first_lag(observation).max() + rules.disease.immunity_delay_periods + 1
    return int(min(observation.periods_left, unaffected + rules.planning.lookahead_periods))


def lookahead_problem(observation: Observation, betas: Array) -> LookAhead:
    """`betas` is by path, period and region."""
    rules, network, outlook = observation.rules, observation.network, observation.outlook
    now, periods, kept = observation.period, betas.shape[1], 1 - rules.logistics.wastage
    offered = np.vstack([observation.at_suppliers, observation.announced[now + 1 : now + periods]])
    prices = observation.prices[now : now + periods]
    so_far = offered.cumsum(axis=0)
    price = ratio((so_far * prices).sum(axis=1), so_far.sum(axis=1))

    # Over many periods, a sub-region is limited by its people or its sites, whichever is less.
    capacity, sites = outlet_capacity(observation, rules.periods), len(network.sites)
    orders = max(periods - rules.disease.immunity_delay_periods - 1, 1)
    local = np.minimum(outlook.subregion_need, orders * network.by_subregion(capacity[:sites]))
    return LookAhead(
        epidemic=Epidemic.of(rules),
        state=observation.state,
        population=observation.population,
        betas=betas,
        committed=outlook.committed[:periods] * kept,
        windows=windows(observation, periods) * kept,
        need=np.minimum(network.by_region(local) + orders * capacity[sites:], outlook.need) * kept,
        supply=offered.sum(axis=1) * kept,
        unit_costs=(price + observation.tariff.handling) / kept,
        money=observation.money_left,
        floor=rules.planning.equity_floor,
    )
