"""The look-ahead master's problem, and a plan for it.

Periods count from now, and doses are doses ordered, before wastage. An order reaches people by one
of two *lanes*, a region's sites or its center, and is given some *lag* after it is placed.
"""

from dataclasses import dataclass, replace

import numpy as np

from foredose.scenarios.arrays import Array, share_out
from foredose.sim.epidemic import Epidemic, State
from foredose.sim.money import Tariff
from foredose.sim.room import fill_in_turn

SITES, CENTER = 0, 1  # the lanes


@dataclass(frozen=True)
class Funds:
    """What doses and centers cost, where the budget may not pay for all of them."""

    tariffs: list[Tariff]  # for each period, with the doses that are newly available then
    money: Array  # period: the most that new orders and centers may have tied up at its review
    lane_costs: Array  # lane: to move and give a dose
    holding: Array  # lane, lag, region: paid to keep a dose in stock until it is given
    opening_cost: float

    def cheapest_first(self, doses: Array) -> Array:
        """Purchases by period and supplier, if each period's doses come from the cheapest left."""
        bought, stock = [], 0.0 * self.tariffs[0].available
        for tariff, amount in zip(self.tariffs, doses, strict=True):
            stock = stock + tariff.available
            bought.append(replace(tariff, available=stock).draw(amount))
            stock = stock - bought[-1]
        return np.array(bought)

    def per_dose(self, review: int, orders: int) -> Array:
        """Money that a dose has tied up at a review, beyond its price; by order, lane, lag, region.

        Until it is given, the world sets aside the most that it could still cost.
        """
        order, lag = (
            np.arange(orders)[:, None, None, None],
            np.arange(self.holding.shape[1])[:, None],
        )
        unfinished = self.tariffs[review].handling * (order <= review)
        to_finish = np.where(order + lag < review, self.lane_costs[:, None, None], unfinished)
        return np.asarray(to_finish + self.holding * ((order < review) & (order + lag <= review)))


@dataclass(frozen=True)
class Schedule:
    """A plan for every period to come."""

    doses: Array  # order, lane, lag, region
    opened: Array  # region: the centers that it opens, and must pay for
    bought: Array | None = None  # order, supplier; None where money is no object

    @property
    def orders(self) -> Array:
        """Doses by period of ordering and region."""
        return np.asarray(self.doses.sum(axis=(1, 2)))

    @property
    def drawn(self) -> Array:
        """Doses by the period in which they are given, and region."""
        by_lag, periods = self.doses.sum(axis=1), len(self.doses)
        drawn = np.zeros((periods + by_lag.shape[1], by_lag.shape[2]))
        for lag in range(by_lag.shape[1]):
            drawn[lag : lag + periods] += by_lag[:, lag]
        return drawn[:periods]


@dataclass(frozen=True)
class LookAhead:
    """Choose every coming order, and which centers to open, for the fewest infections."""

    epidemic: Epidemic
    state: State
    population: Array  # region
    betas: Array  # path, period, region
    kept: float  # the share of doses that reach a person
    committed: Array  # period, region: drawn from earlier orders
    windows: Array  # order, lane, lag, region: the most of an order that can be given so
    closed: Array  # region: its center's windows count only if the plan pays to open it
    need: Array  # region: the most that all orders together can use
    supply: Array  # period: newly available
    funds: Funds | None = None  # None where money is no object
    floor: float = 0.0  # the share of its pro-rata doses that a region gets in every period
    pull: float = 0.0  # toward pro rata: at 1, a dose worth twice the usual doubles a share
    risk: float = 0.0  # the weight of CVaR against the mean
    tail: float = 0.25  # the worst share of paths that CVaR averages

    @property
    def useful_periods(self) -> int:
        """The periods in which a dose given can still lower the infections that are counted."""
        return max(len(self.supply) - self.epidemic.delay - 1, 0)

    def windows_with(self, opened: Array) -> Array:
        """The windows if, of the closed centers, only these are opened."""
        windows = self.windows.copy()
        windows[:, CENTER] *= ~self.closed | opened
        return windows

    def soonest(self, orders: Array, opened: Array) -> Schedule:
        """Orders by period and region, each given as soon as it can be; by the sites on a tie."""
        in_turn = self.windows_with(opened).transpose(2, 1, 0, 3)
        doses = fill_in_turn(orders, in_turn.reshape(-1, *orders.shape)).reshape(in_turn.shape)
        bought = self.funds.cheapest_first(orders.sum(axis=1)) if self.funds else None
        return Schedule(doses.transpose(2, 1, 0, 3), opened, bought)

    def pro_rata(self) -> Array:
        """Orders by period and region if every dose went out at once, by population."""
        regions, funds = len(self.population), self.funds
        orders, nation = np.zeros((len(self.supply), regions)), np.zeros(regions, dtype=int)
        rooms = self.windows_with(np.zeros(regions, dtype=bool)).sum(axis=(1, 2))
        stock, spent = np.zeros(1), 0.0
        for period, room in enumerate(rooms):
            if funds:
                stock = stock + funds.tariffs[period].available
                tariff = replace(funds.tariffs[period], available=stock)
                amount = tariff.affordable(funds.money[period] - spent)
            else:
                amount = self.supply[: period + 1].sum() - orders.sum()
            room = np.clip(self.need - orders.sum(axis=0), 0, room)
            orders[period] = share_out(np.array([amount]), self.population, room, nation)
            if funds:
                doses = orders[period].sum()
                stock, spent = stock - tariff.draw(doses), spent + tariff.cost(doses)
        return orders

    def infections(self, schedule: Schedule) -> Array:
        """The infections that a plan expects, on each path."""
        given = (self.committed + schedule.drawn) * self.kept
        _, new = self.epidemic.run(self.state, self.betas.swapaxes(0, 1), given, self.population)
        return np.asarray(new.sum(axis=(0, 2)))

    def hazard_nears_cap(self) -> bool:
        """Whether the hazard, with no further doses, is ever within a factor of four of its cap."""
        betas, given = self.betas.swapaxes(0, 1), self.committed * self.kept
        states, _ = self.epidemic.run(self.state, betas, given, self.population)
        hazards = (beta * state.infectious for beta, state in zip(betas, states, strict=False))
        return any((hazard > self.population / 4).any() for hazard in hazards)

    def money_left(self, schedule: Schedule) -> float:
        """The money that a plan leaves free at its tightest review."""
        if self.funds is None or schedule.bought is None:
            return np.inf
        funds, periods = self.funds, len(self.supply)
        paid = np.cumsum(
            (schedule.bought * [tariff.prices for tariff in funds.tariffs]).sum(axis=1)
        )
        tied_up = [(funds.per_dose(t, periods) * schedule.doses).sum() for t in range(periods)]
        return float(
            (funds.money - paid - tied_up).min() - funds.opening_cost * schedule.opened.sum()
        )
