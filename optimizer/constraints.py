"""The look-ahead master's variables and linear constraints, one function for each family.

A *slot* is one order, lane and lag. There is a variable for each region and slot, region by region.
"""

from dataclasses import dataclass, replace

import numpy as np

from foredose.optimizer.horizon import CENTER, Funds, LookAhead, Schedule
from foredose.optimizer.program import Expression, Program
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.room import fill_in_turn

ROUNDING = 1e-7  # slack for the floors, so that they leave the solver an interior


@dataclass(frozen=True)
class Slots:
    """The slots that could lower infections, in the order in which their doses are given.

    Where money is no object the lanes differ in nothing that counts, so they are merged into one.
    """

    order: Array
    lane: Array
    lag: Array
    merged: bool

    @classmethod
    def of(cls, problem: LookAhead) -> "Slots":
        merged, supplied = problem.funds is None, np.cumsum(problem.supply) > 0
        usable = (np.minimum(problem.windows, problem.need) > 0).any(axis=3) & supplied[
            :, None, None
        ]
        order, lane, lag = np.nonzero(usable.any(axis=1, keepdims=True) if merged else usable)
        useful = np.flatnonzero(order + lag < problem.useful_periods)
        useful = useful[np.argsort((order + lag)[useful], kind="stable")]
        return cls(order[useful], lane[useful], lag[useful], merged)

    def __len__(self) -> int:
        return len(self.order)

    def pick(self, doses: Array) -> Array:
        """An array by order, lane, lag and region, as a value for each variable."""
        doses = doses.sum(axis=1, keepdims=True) if self.merged else doses
        return np.asarray(doses[self.order, self.lane, self.lag].T.ravel())


@dataclass(frozen=True)
class Orders:
    """A `Program` over the coming orders, without its objective."""

    problem: LookAhead
    slots: Slots
    program: Program
    doses: Expression  # region, then slot
    opened: Expression  # region
    bought: Expression | None  # order, then supplier

    @property
    def regions(self) -> Array:
        """The region of each of `doses`."""
        return np.repeat(np.arange(len(self.problem.population)), len(self.slots))

    def each_region(self, per_slot: Array) -> Array:
        """A value for each slot, repeated for each of `doses`."""
        return np.tile(per_slot, len(self.problem.population))

    def given(self) -> Expression:
        """Doses given per person, by region and then useful period."""
        problem, periods = self.problem, self.problem.useful_periods
        cell = self.regions * periods + self.each_region(self.slots.order + self.slots.lag)
        shares = self.doses * (problem.kept / problem.population[self.regions])
        return shares.totals(cell, periods * len(problem.population))

    def schedule(self, values: Array) -> Schedule:
        """A solver's values as a plan. Within a lane, an order is given as soon as it can be."""
        problem, slots, opened = self.problem, self.slots, self.opened.at(values) > 0.5
        lanes = np.zeros((len(problem.supply), 2, len(problem.population)))
        np.add.at(lanes, (slots.order, slots.lane), self.doses.at(values).reshape(-1, len(slots)).T)
        lanes *= np.minimum(ratio(problem.need, lanes.sum(axis=(0, 1))), 1)
        plain = problem.soonest(lanes.sum(axis=1), opened)
        if self.bought is None:
            return plain
        doses = fill_in_turn(lanes, np.moveaxis(problem.windows_with(opened), 2, 0))
        cheapest = replace(plain, doses=np.moveaxis(doses, 0, 2))
        chosen = replace(cheapest, bought=self.bought.at(values).reshape(len(lanes), -1))
        # With money to spare, a solver has no reason to prefer the cheaper lane or supplier.
        if problem.money_left(plain) >= 0:
            return plain
        return max(cheapest, chosen, key=problem.money_left)


def formulate(problem: LookAhead, slots: Slots, start: Schedule, choose_centers: bool) -> Orders:
    """Unless `choose_centers`, those that `start` opens are opened and no others."""
    program, regions = Program(), len(problem.population)
    may_open = problem.closed if choose_centers else start.opened
    upper = np.minimum(
        slots.pick(problem.windows_with(may_open)), np.repeat(problem.need, len(slots))
    )
    lower = _equity_floor(problem, slots) if problem.floor else np.zeros(len(upper))
    unit = np.repeat(problem.population / problem.kept, len(slots))
    doses = program.variables(
        len(upper), lower, upper, np.clip(slots.pick(start.doses), lower, upper), unit
    )
    opened = program.constant(start.opened)
    if choose_centers:
        opened = program.variables(regions, upper=may_open, integer=True)
    orders = Orders(problem, slots, program, doses, opened, None)
    _demand(orders)
    if choose_centers:
        _centers(orders, upper)
    if problem.funds is None or start.bought is None:
        _supply(orders)
        return orders
    orders = replace(orders, bought=_purchases(orders, problem.funds, start.bought))
    _budget(orders, problem.funds)
    return orders


def _equity_floor(problem: LookAhead, slots: Slots) -> Array:
    """`doses >= floor * pro rata`, as a bound on each variable."""
    least = problem.pro_rata() * problem.floor * (1 - ROUNDING)
    return slots.pick(problem.soonest(least, np.zeros(len(problem.population), dtype=bool)).doses)


def _demand(orders: Orders) -> None:
    """`sum of a region's doses <= its need`. With no need, the bounds say so already."""
    need = orders.problem.need
    by_region = orders.doses.totals(orders.regions, len(need))
    orders.program.at_most("demand", by_region, np.where(need > 0, need, 1))


def _centers(orders: Orders, windows: Array) -> None:
    """`doses at a closed center <= its window * opened`."""
    at_center = orders.each_region(orders.slots.lane == CENTER)
    gated = np.flatnonzero(at_center & orders.problem.closed[orders.regions])
    room = orders.opened[orders.regions[gated]] * windows[gated]
    orders.program.at_most("center capacity", orders.doses[gated], room)


def _supply(orders: Orders) -> None:
    """`doses ordered so far <= doses released so far`, in each period."""
    periods = np.unique(orders.slots.order)
    by_order = orders.doses.totals(orders.each_region(orders.slots.order), periods[-1] + 1)
    so_far = by_order.mixed(periods[:, None] >= np.arange(len(by_order)))
    orders.program.at_most("supply", so_far, np.cumsum(orders.problem.supply)[periods])


def _purchases(orders: Orders, funds: Funds, start: Array) -> Expression:
    """`doses ordered = doses bought` in each period, and `bought so far <= released so far`."""
    program, (periods, suppliers) = orders.program, start.shape
    released = np.cumsum([tariff.available for tariff in funds.tariffs], axis=0)
    active = np.unique(orders.slots.order)
    possible = np.flatnonzero((released > 0) & np.isin(np.arange(periods), active)[:, None])
    period, supplier = np.divmod(possible, suppliers)
    unit = orders.problem.population.mean()
    bought = program.variables(len(possible), start=start.ravel()[possible], unit=unit)
    by_order = orders.doses.totals(orders.each_region(orders.slots.order), periods)
    program.equal("purchases", (by_order - bought.totals(period, periods))[active], 0.0)
    earlier = (period[:, None] >= period) & (supplier[:, None] == supplier)
    program.at_most("supply", bought.mixed(earlier), released.ravel()[possible])
    return bought.totals(possible, start.size)


def _budget(orders: Orders, funds: Funds) -> None:
    """`prices paid + handling paid or set aside + centers <= money`, at each review."""
    assert orders.bought is not None
    periods, reviews = len(funds.tariffs), np.unique(orders.slots.order)
    prices = np.array([tariff.prices for tariff in funds.tariffs])
    paid = prices * (np.arange(periods)[:, None] <= reviews[:, None, None])
    handling = np.array([orders.slots.pick(funds.per_dose(t, periods)) for t in reviews])
    opening = np.full((len(reviews), len(orders.opened)), funds.opening_cost)
    tied_up = orders.bought.mixed(paid.reshape(len(reviews), -1)) + orders.doses.mixed(handling)
    orders.program.at_most("budget", tied_up + orders.opened.mixed(opening), funds.money[reviews])
