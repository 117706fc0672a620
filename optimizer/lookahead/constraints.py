"""The look-ahead master's variables and linear constraints, one function for each family.

problem.py explains orders, kinds of outlet and lags. A *choice* is one combination of the three.
There is a variable for the doses of each region and choice, region by region.

Where there are several groups, there is also a variable for each region, period and group: the
doses that the group is given then, beyond those of `LookAhead.baseline`.
"""

from dataclasses import dataclass, replace

import numpy as np

from foredose.optimizer.lookahead.problem import CENTER, SITES, Funds, LookAhead, Schedule
from foredose.optimizer.solvers.program import Expression, Program
from foredose.scenarios.arrays import Array, ratio, totals
from foredose.sim.orders import ONE_DOSE
from foredose.sim.supply.room import fill_in_turn

ROUNDING = 1e-7  # floors are lowered by this share, since Ipopt needs room between its bounds
NOTHING = 1e-3  # doses; with less than this, there is no choice to make
LEEWAY = 1e-4  # added to the limit on change, since Ipopt needs room between its bounds


@dataclass(frozen=True)
class Choices:
    """The choices that could lower infections, in the order in which their doses are given."""

    order: Array  # choice: the period of ordering, from now
    kind: Array  # choice: SITES or CENTER
    lag: Array  # choice: periods from ordering to arrival
    merged: bool  # whether kind 0 stands for both, as it does when their costs cannot matter

    @classmethod
    def of(cls, problem: LookAhead) -> "Choices":
        """The choices with supply, money and room in some region, early enough to matter."""
        merged, supplied = problem.funds is None, np.cumsum(problem.supply) > 0
        has_room = (np.minimum(problem.rooms, problem.need[:, None, None]) > 0).any(axis=3)
        usable = has_room & supplied[:, None, None] & problem.can_buy_a_dose()
        order, kind, lag = np.nonzero(usable.any(axis=1, keepdims=True) if merged else usable)
        useful = np.flatnonzero(order + lag < problem.useful_periods)
        useful = useful[np.argsort((order + lag)[useful], kind="stable")]
        return cls(order[useful], kind[useful], lag[useful], merged)

    def __len__(self) -> int:
        return len(self.order)

    def pick(self, doses: Array) -> Array:
        """From an array by order, kind, lag and region, the value for each dose variable."""
        doses = doses.sum(axis=1, keepdims=True) if self.merged else doses
        return np.asarray(doses[self.order, self.kind, self.lag].T.ravel())

    def lateness(self, problem: LookAhead) -> list[Array]:
        """`LookAhead.lateness` for each dose variable. Where merged, the sites are filled first."""
        if len(problem.lateness) == 1:
            return [problem.lateness]
        weights = problem.rooms + NOTHING
        beyond_sites = problem.need[:, None] - problem.rooms[:, SITES]
        weights[:, CENTER] = np.minimum(weights[:, CENTER], beyond_sites.clip(min=NOTHING))
        return [self.pick(weights * shares) / self.pick(weights) for shares in problem.lateness]


@dataclass(frozen=True)
class OrderProgram:
    """A `Program` over the coming orders, without its objective."""

    problem: LookAhead  # what it models
    choices: Choices  # those that have variables
    program: Program  # holds the variables and constraints
    doses: Expression  # region, then choice: doses ordered
    opened: Expression  # region: 1 if the plan opens its center
    bought: Expression | None  # order, then supplier: doses; None if the budget cannot run short
    # region, useful period, then group: doses beyond the baseline; None if there is one group
    allotted: Expression | None = None

    @property
    def regions(self) -> Array:
        """The index of the region of each element of `doses`."""
        return np.repeat(np.arange(len(self.problem.population)), len(self.choices))

    def each_region(self, per_choice: Array) -> Array:
        """Repeat an array over choices for every region, so that it lines up with `doses`."""
        return np.tile(per_choice, len(self.problem.population))

    def given(self) -> Expression:
        """The doses given beyond the baseline, per person of the group that gets them.

        They are one vector: region by region, each useful period, and within that each group.
        """
        doses = self.delivered() if self.allotted is None else self.allotted
        return doses / each_period(self.problem, self.problem.people.population)

    def delivered(self) -> Expression:
        """The doses given from these orders, region by region, for each useful period."""
        problem, periods = self.problem, self.problem.useful_periods
        due = self.each_region(self.choices.order + self.choices.lag)
        given = self.program.constant(np.zeros(periods * len(problem.population)))
        for late, shares in enumerate(self.choices.lateness(problem)):
            part = self.doses * (problem.kept * shares * (due + late < periods))
            cell = self.regions * periods + np.minimum(due + late, periods - 1)
            given += part.totals(cell, len(given))
        return given

    def schedule(self, values: Array) -> Schedule:
        """A solver's values as a plan."""
        plan = self._orders(values)
        if self.allotted is None:
            return plan
        problem, useful = self.problem, self.problem.useful_periods
        extra = self.allotted.at(values).reshape(len(problem.population), useful, -1)
        doses = np.zeros(problem.baseline.shape)
        doses[:useful] = np.maximum(problem.baseline[:useful] + extra.swapaxes(0, 1), 0)
        in_all = (problem.committed + problem.drawn(plan)) * problem.kept
        return replace(plan, groups=ratio(doses, np.maximum(in_all, doses.sum(axis=2))[..., None]))

    def _orders(self, values: Array) -> Schedule:
        """The plan without its groups. Each kind of outlet gives an order as soon as it can."""
        problem, choices, opened = self.problem, self.choices, self.opened.at(values) > 0.5
        of_kind = np.zeros((len(problem.supply), 2, len(problem.population)))
        by_choice = self.doses.at(values).reshape(len(problem.population), len(choices)).T
        np.add.at(of_kind, (choices.order, choices.kind), by_choice)
        of_kind *= np.minimum(ratio(problem.need[-1], of_kind.sum(axis=(0, 1))), 1)
        soonest = problem.soonest(of_kind.sum(axis=1), opened)
        if self.bought is None:
            return soonest
        doses = fill_in_turn(of_kind, np.moveaxis(problem.rooms_with(opened), 2, 0))
        cheapest_suppliers = replace(soonest, doses=np.moveaxis(doses, 0, 2))
        solvers_suppliers = replace(
            cheapest_suppliers, bought=self.bought.at(values).reshape(len(of_kind), -1)
        )
        # The solver's choice of outlets and suppliers is arbitrary while money is left over. So it
        # is kept only where the soonest outlets and the cheapest suppliers would overspend.
        if problem.money_left(soonest) >= 0:
            return soonest
        return max(cheapest_suppliers, solvers_suppliers, key=problem.money_left)


def each_period(problem: LookAhead, values: Array) -> Array:
    """Repeat an array by region and group, so that it lines up with `OrderProgram.given`."""
    return np.repeat(values, problem.useful_periods, axis=0).ravel()


def flattened(problem: LookAhead, values: Array) -> Array:
    """An array by period, region and group, lined up with `OrderProgram.given`."""
    return values[: problem.useful_periods].swapaxes(0, 1).ravel()


def formulate(
    problem: LookAhead, choices: Choices, start: Schedule, choose_centers: bool
) -> OrderProgram:
    """The variables and constraints of `problem`, with `start` as the variables' first values.

    With `choose_centers`, opening each closed center is a yes-or-no variable. Otherwise exactly
    those that `start` opens are opened.
    """
    program, regions = Program(), len(problem.population)
    may_open = problem.closed if choose_centers else start.opened
    upper = np.minimum(
        choices.pick(problem.rooms_with(may_open)), problem.need[choices.order].T.ravel()
    )
    lower = _equity_floor(problem, choices) if problem.floor else np.zeros(len(upper))
    steady = _steady_plan(problem, choices) if problem.limits.bind else None
    if steady is not None:
        lower, upper = _bounds_within_limits(problem, choices, steady, lower, upper)
    unit = np.repeat(problem.population / problem.kept, len(choices))
    doses = program.variables(
        len(upper), lower, upper, np.clip(choices.pick(start.doses), lower, upper), unit
    )
    opened = program.constant(start.opened)
    if choose_centers:
        opened = program.variables(regions, upper=may_open, integer=True)
    orders = OrderProgram(problem, choices, program, doses, opened, None)
    if problem.chooses_groups:
        orders = replace(orders, allotted=_allotment(orders, start))
    if not len(choices):
        return orders
    _demand(orders)
    if problem.limits.reserve:
        _reserve(orders)
    if steady is not None and problem.limits.max_change is not None:
        _change(orders, steady, problem.limits.max_change)
    if choose_centers:
        _centers(orders, upper)
    if problem.funds is None or start.bought is None:
        _supply(orders)
        return orders
    orders = replace(orders, bought=_purchases(orders, problem.funds, start.bought))
    _budget(orders, problem.funds)
    return orders


def _equity_floor(problem: LookAhead, choices: Choices) -> Array:
    """`doses >= floor * pro rata`, as a bound on each variable."""
    least = problem.pro_rata() * problem.floor * (1 - ROUNDING)
    return choices.pick(problem.soonest(least, np.zeros(len(problem.population), dtype=bool)).doses)


def _steady_plan(problem: LookAhead, choices: Choices) -> Array:
    """The dose variables under pro rata, as the limits would leave it.

    Where the limits and the floor cannot all hold, they give way just as far as in this plan. So
    there is always a plan that meets the constraints.
    """
    orders = problem.within_limits(problem.pro_rata())
    return choices.pick(
        problem.soonest(orders, np.zeros(len(problem.population), dtype=bool)).doses
    )


def _bounds_within_limits(
    problem: LookAhead, choices: Choices, steady: Array, lower: Array, upper: Array
) -> tuple[Array, Array]:
    """The dose variables' bounds, with the first order `= fixed` in the regions where it is.

    Under a limit on change, nothing is ordered in a period in which the `steady` plan has no doses
    to take shares of.
    """
    limits, order = problem.limits, np.tile(choices.order, len(problem.population))
    steady = steady * (1 - ROUNDING)
    lower = np.minimum(lower, steady)
    held = np.zeros(len(order), dtype=bool)
    if limits.fixed is not None:
        held |= (order == 0) & np.repeat(~np.isnan(limits.fixed), len(choices))
    if limits.max_change is not None:
        held |= totals(steady, order, len(problem.supply))[order] < ONE_DOSE
    return np.where(held, steady, lower), np.where(held, steady, upper)


def _reserve(orders: OrderProgram) -> None:
    """`an order <= its period's supply + (1 - reserve) * the earlier supply not yet ordered`."""
    problem, periods = orders.problem, np.unique(orders.choices.order)
    by_order = orders.doses.totals(orders.each_region(orders.choices.order), len(problem.supply))
    ago = periods[:, None] - np.arange(len(problem.supply))
    weights = (ago == 0) + (ago > 0) * (1 - problem.limits.reserve)
    orders.program.at_most("reserve", by_order.mixed(weights), weights @ problem.supply)


def _change(orders: OrderProgram, steady: Array, most: float) -> None:
    """`|a region's share of an order - its share of the last| <= most * its share of the people`.

    To keep this linear, shares are taken of the `steady` plan's total in each period.
    """
    problem, regions = orders.problem, len(orders.problem.population)
    cell = orders.each_region(orders.choices.order) * regions + orders.regions
    usual = totals(steady, cell, len(problem.supply) * regions).reshape(-1, regions)
    people = problem.population / problem.population.sum()
    by_order = orders.doses.totals(cell, usual.size)
    last_usual = problem.limits.last_shares(problem.population) / people
    last = orders.program.constant(last_usual)
    for period in np.flatnonzero(usual.sum(axis=1) >= ONE_DOSE):
        fair = usual[period].sum() * people
        multiple = by_order[period * regions + np.arange(regions)] / fair
        forced = usual[period] / fair - last_usual
        orders.program.at_most("change", multiple - last, np.maximum(forced, most) + LEEWAY)
        orders.program.at_least("change", multiple - last, np.minimum(forced, -most) - LEEWAY)
        last, last_usual = multiple, usual[period] / fair


def _demand(orders: OrderProgram) -> None:
    """`sum of a region's doses so far <= its need`, at the end and before each rise in the need.

    A region with no need has its doses bounded at zero already. Its row gets slack, which Ipopt
    needs.
    """
    need, order = orders.problem.need, orders.each_region(orders.choices.order)
    for last in *np.flatnonzero(np.diff(need, axis=0).any(axis=1)), len(need) - 1:
        so_far = (orders.doses * (order <= last)).totals(orders.regions, need.shape[1])
        orders.program.at_most("demand", so_far, np.where(need[last] > 0, need[last], 1))


def _allotment(orders: OrderProgram, start: Schedule) -> Expression:
    """`a period's doses to all groups <= those given`, and `a group's in all <= its takers`.

    The first is not an equation, as Ipopt needs room between its bounds. A dose that no group is
    allotted follows the priority. Variables that leave no choice are fixed, and their rows get
    slack.
    """
    problem, program, delivered = orders.problem, orders.program, orders.delivered()
    useful, takers = problem.useful_periods, problem.takers
    baseline = problem.baseline[:useful]
    most = delivered.at(program.upper).reshape(-1, useful).T + baseline.sum(axis=2)
    has_doses, has_takers = most > NOTHING, takers.people > NOTHING
    is_open = flattened(problem, has_doses[..., None] & has_takers & takers.eligible[:useful, None])
    allotted = program.variables(
        len(is_open),
        lower=-flattened(problem, baseline) * is_open,
        upper=np.where(is_open, np.inf, 0),
        start=flattened(problem, problem.given(start) - problem.baseline) * is_open,
        unit=each_period(problem, problem.people.population),
    )
    region, period, group = np.indices(baseline.swapaxes(0, 1).shape).reshape(3, -1)
    for name, row, limit in (
        ("doses given", region * useful + period, delivered),
        (
            "takers",
            region * baseline.shape[2] + group,
            (takers.people - baseline.sum(axis=0)).ravel(),
        ),
    ):
        is_idle = totals(is_open, row, len(limit)) == 0
        slack = is_idle * totals(allotted.weights, row, len(limit))
        program.at_most(name, allotted.totals(row, len(limit)), limit + slack)
    return allotted


def _centers(orders: OrderProgram, rooms: Array) -> None:
    """`doses at a closed center <= its room * opened`."""
    at_center = orders.each_region(orders.choices.kind == CENTER)
    gated = np.flatnonzero(at_center & orders.problem.closed[orders.regions])
    room = orders.opened[orders.regions[gated]] * rooms[gated]
    orders.program.at_most("center capacity", orders.doses[gated], room)


def _supply(orders: OrderProgram) -> None:
    """`doses ordered so far <= doses released so far`, in each period."""
    periods = np.unique(orders.choices.order)
    by_order = orders.doses.totals(orders.each_region(orders.choices.order), periods[-1] + 1)
    so_far = by_order.mixed(periods[:, None] >= np.arange(len(by_order)))
    orders.program.at_most("supply", so_far, np.cumsum(orders.problem.supply)[periods])


def _purchases(orders: OrderProgram, funds: Funds, start: Array) -> Expression:
    """`doses ordered = doses bought` in each period, and `bought so far <= released so far`."""
    program, (periods, suppliers) = orders.program, start.shape
    released = np.cumsum([tariff.available for tariff in funds.tariffs], axis=0)
    active = np.unique(orders.choices.order)
    possible = np.flatnonzero((released > 0) & np.isin(np.arange(periods), active)[:, None])
    period, supplier = np.divmod(possible, suppliers)
    unit = orders.problem.population.mean()
    bought = program.variables(len(possible), start=start.ravel()[possible], unit=unit)
    by_order = orders.doses.totals(orders.each_region(orders.choices.order), periods)
    program.equal("purchases", (by_order - bought.totals(period, periods))[active], 0.0)
    earlier = (period[:, None] >= period) & (supplier[:, None] == supplier)
    program.at_most("supply", bought.mixed(earlier), released.ravel()[possible])
    return bought.totals(possible, start.size)


def _budget(orders: OrderProgram, funds: Funds) -> None:
    """`prices paid + handling paid or set aside + centers <= money`, at each review."""
    assert orders.bought is not None
    periods, reviews = len(funds.tariffs), np.unique(orders.choices.order)
    prices = np.array([tariff.prices for tariff in funds.tariffs])
    paid = prices * (np.arange(periods)[:, None] <= reviews[:, None, None])
    handling = np.array([orders.choices.pick(funds.per_dose(t, periods)) for t in reviews])
    opening = np.full((len(reviews), len(orders.opened)), funds.opening_cost)
    tied_up = orders.bought.mixed(paid.reshape(len(reviews), -1)) + orders.doses.mixed(handling)
    orders.program.at_most("budget", tied_up + orders.opened.mixed(opening), funds.money[reviews])
