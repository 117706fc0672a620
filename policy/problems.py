"""Translates an observation into the arrays that the masters take."""

import numpy as np

from foredose.optimizer.lookahead.problem import CENTER, SITES, Funds, LookAhead
from foredose.scenarios.arrays import Array, ratio, totals
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.disease.harm import Harm
from foredose.sim.review.centers import of_any_use, over_threshold, with_centers
from foredose.sim.review.limits import Limits
from foredose.sim.review.observation import Observation
from foredose.sim.supply.money import Tariff, highest_spend
from foredose.sim.supply.room import Room


def may_open(observation: Observation, beta: Array) -> Array:
    """The regions past a threshold for opening a center, if this period has the forecast `beta`."""
    if not (closed := of_any_use(observation)).any():
        return closed
    epidemic = Epidemic.of(observation.rules)
    _, expected = epidemic.step(observation.group_state, beta, 0, observation.groups)
    return over_threshold(observation, np.vstack([observation.infections, expected.by_region]))


def first_lag(observation: Observation) -> Array:
    """For each region, the periods from now until an order first reaches a place with room."""
    room = observation.outlook.room
    usable = room.local + room.centers > 0
    nearest = int(min(observation.outlets.lead.min(), observation.periods_left))
    return np.where(usable.any(axis=0), usable.argmax(axis=0), nearest)


def planning_horizon(observation: Observation) -> int:
    """The number of periods to plan over, from now.

    That is `planning.lookahead_periods` from the first that an order can affect, or to the end.
    """
    rules = observation.rules
    unaffected = first_lag(observation).max() + rules.disease.immunity_delay_periods + 1
    return int(min(observation.periods_left, unaffected + rules.planning.lookahead_periods))


def with_every_center(observation: Observation) -> Observation:
    """The observation as it would be if every center that could still work were opened now."""
    return with_centers(observation, of_any_use(observation))


def by_kind(room: Room) -> Array:
    """The room for one order, by kind, lag and region."""
    return np.array([room.local, room.centers])


def lookahead_problem(observation: Observation, widest: Observation, betas: Array) -> LookAhead:
    """The look-ahead master's problem at this review.

    `widest` is the same observation `with_every_center`. `betas` is by path, period and region, and
    its periods are those planned over.
    """
    periods, tariffs, funds = betas.shape[1], _tariffs(observation), None
    rooms, late, need = _rooms_and_need(widest, periods)
    closed = of_any_use(observation)
    if _dearest_campaign(observation, tariffs) > observation.money_left:
        funds = _funds(observation, tariffs[:periods], late)
    return LookAhead(
        epidemic=Epidemic.of(observation.rules),
        state=observation.group_state,
        people=observation.groups,
        takers=observation.takers,
        harm=Harm.planned(observation.rules, observation.groups),
        betas=betas,
        kept=observation.outlets.kept,
        committed=observation.outlook.flow.drawn[:periods],
        rooms=rooms,
        closed=closed & (funds is not None and funds.opening_cost > 0),
        need=need,
        supply=np.array([tariff.available.sum() for tariff in tariffs[:periods]]),
        lateness=_lateness(observation, tariffs[:periods], late),
        funds=funds,
        floor=observation.rules.planning.equity_floor,
        limits=Limits.of(observation),
    )


def _rooms_and_need(widest: Observation, periods: int) -> tuple[Array, Array, Array]:
    """`LookAhead.rooms`, their late shares, and `LookAhead.need`, for this many orders."""
    outlook, rooms, needs = widest.outlook, list[Room](), []
    subregion_need, need = outlook.subregion_need, outlook.need
    for ahead in range(periods):
        if ahead in widest.takers.joining_periods:
            joining = widest.newly_eligible[ahead] / widest.outlets.kept
            subregion_need, need = (
                subregion_need + joining,
                need + widest.network.by_region(joining),
            )
        is_new = ahead in widest.takers.joining_periods or outlook.first_alike(ahead) == ahead
        rooms.append(outlook.room_for(ahead, subregion_need, need) if is_new else rooms[-1])
        needs.append(need)
    late = [room.late for room in rooms]
    return np.array(list(map(by_kind, rooms))), np.array(late), np.array(needs)


def _tariffs(observation: Observation) -> list[Tariff]:
    """Each coming period's offer, with only the doses that are new then.

    Those include what is let out of the reserve, if every earlier offer has been taken in full.
    """
    rules, later = observation.rules, range(observation.period + 1, observation.rules.total_periods)
    tariffs, held, reserve = [observation.tariff], observation.at_suppliers, rules.logistics.reserve
    for period in later:
        held = held * reserve + observation.announced[period]
        tariffs.append(Tariff(rules, period, held * (1 - reserve), observation.prices[period]))
    return tariffs


def _lateness(observation: Observation, tariffs: list[Tariff], late: Array) -> Array:
    """`LookAhead.lateness`, if each order is drawn from the suppliers as its period's offer is.

    `late` is by order, kind, lag and region, for the quickest supplier.
    """
    delays = observation.network.supplier_delay / observation.rules.period_days
    if not (delays.any() or late.any()):
        return np.ones(1)
    offered = np.array([tariff.available for tariff in tariffs])
    offered += 1e-9 * offered.cumsum(axis=0) + 1e-18  # with nothing new, an order is what is left
    shares = (offered / offered.sum(axis=1, keepdims=True)).T[..., None, None, None]
    # By supplier, then like `late`. Doses that are 1.25 periods late are so by 1 and, a quarter, 2.
    periods = np.minimum(late + delays[:, None, None, None], len(tariffs))
    whole = range(int(np.ceil(periods.max())) + 1)
    return np.array([(shares * (1 - abs(periods - one)).clip(min=0)).sum(axis=0) for one in whole])


def _dearest_campaign(observation: Observation, tariffs: list[Tariff]) -> float:
    """The most that the rest of the campaign could cost, every center included."""
    supply = np.array([tariff.available for tariff in tariffs])
    prices = np.array([tariff.prices for tariff in tariffs])
    centers = of_any_use(observation).sum()
    return highest_spend(observation.rules, observation.period, supply, prices, centers)


def _funds(observation: Observation, tariffs: list[Tariff], late: Array) -> Funds:
    rules, outlets = observation.rules, observation.outlets
    return Funds(
        tariffs=tariffs,
        money=observation.money_left + _money_freed(observation)[: len(tariffs)],
        costs_by_kind=np.array(outlets.costs_by_kind),
        holding=rules.costs.holding,
        closes=_closes_in_stock(observation, late.shape[2]),
        late=late,
        opening_cost=rules.centers.opening_cost,
    )


def _money_freed(observation: Observation) -> Array:
    """By each coming review, how much of the money set aside for earlier orders is free again.

    The world sets aside enough to move every dose to a site and to hold it to the end. A dose that
    is given sooner, or at a center, costs less.
    """
    flow, periods_left = observation.outlook.flow, observation.periods_left

    def before(amounts: Array) -> Array:
        """For each period, the sum of `amounts` over the periods before it."""
        return np.asarray(np.cumsum(amounts) - amounts)

    bought = observation.outlook.queues.doses.sum()
    unfinished = bought - before(flow.drawn.sum(axis=1))
    closes_saved = (
        bought * periods_left
        - before(flow.in_stock)
        - unfinished * (periods_left - np.arange(periods_left))
    )
    at_site, at_center = observation.outlets.costs_by_kind
    holding_saved = observation.rules.costs.holding * closes_saved
    transport_saved = (at_site - at_center) * before(flow.drawn_at_centers)
    return np.asarray(np.maximum(holding_saved + transport_saved, 0))


def _closes_in_stock(observation: Observation, lags: int) -> Array:
    """How many periods close while a dose waits in stock, by kind, lag and region.

    Outlets differ in their lead times, so this is a mean, weighted by their capacity at that lag.
    """
    outlets, regions = observation.outlets, len(observation.regions)
    closes = np.zeros((2, lags, regions))
    for lag in range(lags):
        weights = outlets.capacity * (outlets.lead.astype(int) == lag)
        waits = lag - outlets.closes_in_transit
        for kind, part in (SITES, outlets.sites), (CENTER, outlets.centers):
            region = observation.network.outlet_region[part]
            waited, total_weight = (
                totals(values[part], region, regions) for values in (weights * waits, weights)
            )
            closes[kind, lag] = ratio(waited, total_weight)
    return closes
