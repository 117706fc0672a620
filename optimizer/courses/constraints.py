"""The linear program of a plan with products: all that it must keep to, and all but its harm."""

import numpy as np

from foredose.optimizer.courses.problem import CourseProblem
from foredose.optimizer.solvers.program import Expression, Program
from foredose.scenarios.arrays import Array

# What a dose costs, as a multiple of the most harm that any dose averts. So a plan first lets no
# second dose be late, then keeps its margin, then lets none expire, and only then averts harm.
LATE, MARGIN_MISSED, EXPIRED = 100, 10, 3
IDLE = 30  # for each period that a second dose is sent too soon, which would only hide its expiry
GIVEN_NOW = 1e-4  # the reward, as people want even the doses that come too late to count


class CourseProgram:
    """Builds the `program`. Its expressions are flat, with the period as their slowest axis.

    A *cell* is a period, a region and a product. Only those of two-dose products have second doses.
    """

    def __init__(self, problem: CourseProblem) -> None:
        self._problem, self.program = problem, Program()
        self._shape = problem.committed.shape[1:]
        self._period, self._region, self._product = np.indices(self._shape).reshape(3, -1)
        self.region_unit = problem.people.population.sum(axis=1) / 100  # doses; for the solver
        self._unit = self.region_unit[self._region]
        self._takes_two = problem.owed.vaccines.comes_back[self._product] > 0

        first_lags, second_lags = problem.lags.reshape(2, -1, len(self._unit))
        first = self._variables(self._can_arrive(first_lags))
        second = self._variables(self._can_arrive(second_lags) & self._takes_two)
        first_given = self._arriving(first, first_lags) + problem.committed[0].ravel()
        second_given = self._second_doses(first_given, second, second_lags)
        self._limit_regions(first, second, second_given)
        self._limit_supply(first, second)
        sooner = 1 - self._period / self._shape[0]
        self.program.maximize((first_given + second_given * 0.5) * (GIVEN_NOW * sooner))
        self._orders, self._given = (first, second), (first_given, second_given)

    def orders(self, values: Array) -> tuple[Array, Array]:
        """The first and the second doses ordered under these `values` of the variables."""
        first, second = (one.at(values).reshape(self._shape).clip(0) for one in self._orders)
        return first, second

    def doses(self, values: Array) -> Array:
        """The doses given, those bought already included, by dose, period, region and product."""
        return np.array([one.at(values).reshape(self._shape) for one in self._given]).clip(0)

    def upper_bounds(self, first: Array) -> Array:
        """The variables' upper bounds, if no more than these `first` doses may be ordered."""
        upper, ordered = self.program.upper.copy(), self._orders[0]
        np.minimum.at(upper, ordered.columns, first.ravel()[ordered.rows] / ordered.weights)
        return upper

    def change(self, doses: Array, slopes: Array) -> Expression:
        """By region, the change in harm that `slopes` foretell, from that under these `doses`.

        Clinics give a second dose as soon as they can, so a plan must gain nothing by its waiting.
        """
        never_worse_sooner = np.minimum.accumulate(slopes[1, ::-1].clip(max=0))[::-1]
        first = (self._given[0] - doses[0].ravel()) * slopes[0].ravel()
        second = (self._given[1] - doses[1].ravel()) * never_worse_sooner.ravel()
        change: Expression = first + second
        return change.totals(self._region, self._shape[1])

    def _second_doses(self, first: Expression, ordered: Expression, lags: Array) -> Expression:
        """The second doses given: each once it is there and its taker is due, if possible in time.

        `first` are the first doses given, and `ordered` the second doses, which arrive by `lags`.
        """
        problem, program, vaccines = self._problem, self.program, self._problem.owed.vaccines
        periods, two = range(self._shape[0]), self._takes_two
        due, deadline = vaccines.due[self._product], vaccines.deadline[self._product]
        begun = first * vaccines.comes_back[self._product]
        known_due = np.array([problem.owed.due(t) for t in periods]) / problem.kept
        known_last = np.array([problem.owed.last_chance(t) for t in periods]) / problem.kept
        newly_due = self._later(begun, due)
        newly_due += np.diff(known_due, axis=0, prepend=0).ravel()
        arriving = self._arriving(ordered, lags) + problem.committed[1].ravel()

        # As a period closes, either people who are due wait for doses, or doses wait for people.
        # Doses may do so if they are bought already, or while the rest of their order travels.
        bought = (problem.committed[1].cumsum(axis=0) - known_due).clip(0).ravel()
        is_split = two & self._in_any_period((lags > 1e-9).sum(axis=0) > 1)
        people = self._variables(two)
        doses = self._variables(is_split | (bought > 0), np.where(is_split, np.inf, bought + 1e-6))
        short = people - doses
        program.equal("waiting", (short - self._later(short, 1) - newly_due + arriving)[two], 0)
        arrived = lags.cumsum(axis=0)
        early = self._arriving(ordered, arrived * (arrived < arrived[-1] - 1e-9))
        early *= self._period < self._shape[0] - 1
        self._penalize("idle", doses - early - bought, is_split, IDLE)

        can_wait = program.constant((known_due - known_last).ravel())
        for wait in range(vaccines.due.min(), vaccines.deadline.max()):
            can_wait += self._later(begun * ((due <= wait) & (wait < deadline)), wait)
        self._penalize("late", people - can_wait, two & (self._period < problem.deadlines), LATE)
        given: Expression = newly_due - people + self._later(people, 1)
        return given

    def _limit_regions(self, first: Expression, second: Expression, given: Expression) -> None:
        """Keep the orders, and the second doses `given`, within capacity and demand."""
        problem, program, (periods, regions, _) = self._problem, self.program, self._shape
        place, count = self._period * regions + self._region, periods * regions
        firsts, capacity = first.totals(place, count), problem.capacity.ravel()
        program.at_most("capacity", firsts + second.totals(place, count), capacity)
        binds = problem.room.ravel() < np.minimum(capacity, problem.need.ravel()) - 1e-3
        program.at_most("room", firsts[binds], problem.room.ravel()[binds])
        if problem.lags.shape[1] > 1:  # the doses of several orders may then fall due together
            bought = problem.committed[1].cumsum(axis=0).sum(axis=2).ravel()
            program.at_most("capacity", given.totals(place, count), np.maximum(capacity, bought))
        for last in np.flatnonzero(np.diff(problem.need, axis=0, append=np.inf).any(axis=1)):
            so_far = (first * (self._period <= last)).totals(self._region, regions)
            program.at_most("need", so_far, problem.need[last])

    def _limit_supply(self, first: Expression, second: Expression) -> None:
        """Lots are used in the order of their expiry, so the stock may hold only the later ones."""
        problem, program, (periods, _, products) = self._problem, self.program, self._shape
        cell, count = self._period * products + self._product, periods * products
        firsts, seconds = first.totals(cell, count), second.totals(cell, count)
        unit = self.region_unit.sum()
        unexpired = (problem.released - problem.expiring).cumsum(axis=0).clip(0).ravel()
        stock = program.variables(count, upper=unexpired, unit=unit)
        expired = program.variables(count, unit=unit)
        on_offer = self._later(stock, 1) + problem.released.ravel()
        program.equal("supply", firsts + seconds + expired + stock, on_offer)
        if share := problem.reserve:
            program.at_most("reserve", firsts * share, (stock + expired) * (1 - share))
        if problem.funds:  # saving a dose then takes money from another, so the harm decides
            spent = program.hold("bought", firsts + seconds, unit)
            costs = problem.funds.costs.reshape(periods, count)
            program.at_most("budget", spent.mixed(costs), problem.funds.money)
        cost, lost = GIVEN_NOW if problem.funds else EXPIRED, 1 - problem.lags.sum(axis=1)
        program.minimize(expired * cost)
        for ordered, share in zip((first, second), lost, strict=True):  # those expire on the way
            program.minimize(ordered * (cost * share.ravel().round(9)))
        at_risk, in_hand = seconds * (np.arange(count) // products < problem.deadlines), stock
        for ahead in range(1, problem.margin + 1):
            in_hand -= self._later(at_risk, -ahead) * (unexpired > 1e-3)  # if any can be kept
        missed = program.variables(count, unit=unit)
        program.at_least("margin", in_hand + missed, problem.rounding.ravel())
        program.minimize(missed * MARGIN_MISSED)

    def _variables(self, cells: Array, upper: Array | float = np.inf) -> Expression:
        """A variable for each of the `cells` that is true, and zero for the others."""
        at = np.flatnonzero(cells)
        upper = np.broadcast_to(upper, len(cells))[at]
        some = self.program.variables(len(at), upper=upper, unit=self._unit[at])
        return some.totals(at, len(cells))

    def _penalize(self, name: str, doses: Expression, cells: Array, cost: float) -> None:
        """Charge for `doses` in some `cells`, as far as they are above zero."""
        excess = self._variables(cells)
        self.program.at_most(name, (doses - excess)[cells], 0)
        self.program.minimize(excess * cost)

    def _in_any_period(self, cells: Array) -> Array:
        return np.tile(cells.reshape(self._shape[0], -1).any(axis=0), self._shape[0])

    def _can_arrive(self, lags: Array) -> Array:
        """The cells in which some of an order would arrive before the end."""
        in_time = self._period + np.arange(len(lags))[:, None] < self._shape[0]
        return np.asarray((lags * in_time > 1e-9).any(axis=0))

    def _arriving(self, ordered: Expression, lags: Array) -> Expression:
        """The doses `ordered`, by when they arrive. `lags` are shares by lag and cell."""
        parts = [self._later(ordered * shares, lag) for lag, shares in enumerate(lags)]
        return sum(parts[1:], parts[0])

    def _later(self, doses: Expression, periods: Array | int) -> Expression:
        """The same doses so many periods later. What passes either end is left out."""
        count = len(doses)
        target = np.arange(count) + periods * (count // self._shape[0])
        inside: Expression = doses * ((target >= 0) & (target < count))
        return inside.totals(target.clip(0, count - 1), count)
