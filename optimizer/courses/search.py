"""Finds first and second doses by period, region and product.

All the constraints are linear, and only the harm is not. So the search is Frank and Wolfe's: solve
the linear program with the harm's slopes for costs, move toward its answer as far as that pays, and
measure the slopes again.
"""

from typing import NamedTuple

import numpy as np

from foredose.optimizer.courses.problem import CourseProblem
from foredose.optimizer.solvers.backends import Resolver
from foredose.optimizer.solvers.program import Expression, Program
from foredose.scenarios.arrays import Array

ROUNDS = 4  # linear programs for one plan
STEPS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1])  # how far to move toward an answer

# What a dose costs, as a multiple of the most harm that any dose averts. So a plan first lets no
# second dose be late, then keeps its margin, then lets none expire, and only then averts harm.
LATE, MARGIN_MISSED, EXPIRED = 100, 10, 3
GIVEN_NOW = 1e-4  # the reward, as people want even the doses that come too late to count


class CoursePlan(NamedTuple):
    """The doses to order, by period from now, region and product."""

    first: Array
    second: Array


def solve_courses(problem: CourseProblem) -> CoursePlan:
    """The best plan found. Raises SolveError if the solver fails."""
    model = _Model(problem)
    program, solver = model.program, Resolver(model.program)
    slopes = problem.slopes(model.doses(np.zeros(program.size)))
    scale = max(abs(slopes).max(), 1e-12)

    def toward(slopes: Array) -> Array:
        costs = sum(
            given.matrix.T @ np.ravel(part) for given, part in zip(model.given, slopes, strict=True)
        )
        return solver.values(program.cost + costs / scale)

    values = toward(slopes)
    for _ in range(ROUNDS - 1):
        tried = values + STEPS[:, None] * (toward(problem.slopes(model.doses(values))) - values)
        harm = problem.harm_under(np.array([model.doses(one) for one in tried])).sum(axis=1)
        if not (best := (harm / scale + tried @ program.cost).argmin()):
            break
        values = tried[best]
    return CoursePlan(*(one.at(values).reshape(model.shape).clip(0) for one in model.orders))


class _Model:
    """The linear program. Its expressions are flat, with the period as their slowest axis.

    Attributes:
        orders: The first and the second doses ordered, by period, region and product.
        given: The same by when they are given, with those bought already.
    """

    def __init__(self, problem: CourseProblem) -> None:
        self._problem, self.program = problem, Program()
        self.shape = problem.committed.shape[1:]
        self._period, self._region, self._product = np.indices(self.shape).reshape(3, -1)
        self._unit = problem.people.population.sum(axis=1)[self._region] / 100
        self._all_regions = float(problem.people.population.sum() / 100)

        count, vaccines = len(self._unit), problem.owed.vaccines
        periods, ahead = self.shape[0], problem.ahead[self._region]
        takes_two = (vaccines.comes_back[self._product] > 0) & (self._period + ahead < periods)
        first = self.program.variables(count, unit=self._unit)
        second = self.program.variables(
            count, upper=np.where(takes_two, np.inf, 0), unit=self._unit
        )
        first_given = self.program.constant(problem.committed[0].ravel())
        for lag, shares in enumerate(problem.lags):
            first_given += self._later(first * shares[self._region], lag)
        second_given = self._second_doses(first_given, self._later(second, ahead))
        self._limit_regions(first, second)
        self._limit_supply(first, second)
        self.program.maximize((first + second * 0.5) * (GIVEN_NOW * (1 - self._period / periods)))
        self.orders, self.given = (first, second), (first_given, second_given)

    def doses(self, values: Array) -> Array:
        """The doses given under these `values`, by dose, period, region and product."""
        return np.array([one.at(values).reshape(self.shape) for one in self.given])

    def _second_doses(self, first: Expression, ordered: Expression) -> Expression:
        """Keep second doses between their due date and their deadline. Returns all those given."""
        problem, vaccines = self._problem, self._problem.owed.vaccines
        new = first * vaccines.comes_back[self._product]
        in_hand = problem.committed[1].cumsum(axis=0)

        def unserved(wait: Array, lower: float) -> tuple[Expression, Array]:
            """Those who have waited so long and had none; and those whom `in_hand` serves."""
            waited = [problem.owed.having_waited(wait - t) for t in range(self.shape[0])]
            joining = self._later(new, wait[self._product])
            known = np.array(waited) / problem.kept
            known += joining.constant.reshape(self.shape).cumsum(axis=0)
            served = np.minimum(known, in_hand)
            left = np.diff(known - served, axis=0, prepend=0).ravel() - joining.constant
            return self._running(joining + left - ordered, self._unit, lower), served

        _, served = unserved(vaccines.due, lower=0)
        overdue, _ = unserved(vaccines.deadline, lower=-np.inf)
        if len(
            at := np.flatnonzero(
                (self._period < problem.deadlines) & (vaccines.comes_back[self._product] > 0)
            )
        ):
            late = self.program.variables(len(at), unit=self._unit[at])
            self.program.at_most("deadline", overdue[at], late)
            self.program.minimize(late * LATE)
        return ordered + np.diff(served, axis=0, prepend=0).ravel()

    def _limit_regions(self, first: Expression, second: Expression) -> None:
        problem, (periods, regions, products) = self._problem, self.shape
        place, count = self._period * regions + self._region, periods * regions
        firsts = first.totals(place, count)
        self.program.at_most(
            "capacity", firsts + second.totals(place, count), problem.capacity.ravel()
        )
        self.program.at_most("room", firsts[:regions], problem.room)
        self._running(firsts, self._unit[::products], upper=problem.need.ravel())

    def _limit_supply(self, first: Expression, second: Expression) -> None:
        """Lots are used in the order of their expiry, so the stock may hold only the later ones."""
        problem, program, (periods, _, products) = self._problem, self.program, self.shape
        cell, count, unit = (
            self._period * products + self._product,
            periods * products,
            self._all_regions,
        )
        firsts, seconds = first.totals(cell, count), second.totals(cell, count)
        expired = program.variables(count, unit=unit)
        unexpired = (problem.released - problem.expiring).cumsum(axis=0).clip(0).ravel()
        change = problem.released.ravel() - firsts - seconds - expired
        stock = self._running(change, unit, upper=unexpired)
        program.minimize(expired * EXPIRED)
        if problem.reserve:
            program.at_most(
                "reserve", firsts * problem.reserve, (stock + expired) * (1 - problem.reserve)
            )
        if np.isfinite(problem.money):
            cost = (firsts + seconds) * np.tile(problem.unit_cost, periods)
            program.at_most("budget", cost.sum(), problem.money)
        if problem.margin:
            period = np.arange(count) // products
            at_risk, missed = (
                seconds * (period < problem.deadlines),
                program.variables(count, unit=unit),
            )
            coming = sum(self._later(at_risk, -ahead) for ahead in range(1, problem.margin + 1))
            program.at_least("margin", stock + missed, coming)
            program.minimize(missed * MARGIN_MISSED)

    def _later(self, doses: Expression, periods: Array | int) -> Expression:
        """The same doses so many periods later. What passes either end is left out."""
        count = len(doses)
        target = np.arange(count) + periods * (count // self.shape[0])
        return (doses * ((target >= 0) & (target < count))).totals(target.clip(0, count - 1), count)

    def _running(
        self,
        change: Expression,
        unit: Array | float,
        lower: float = 0,
        upper: Array | float = np.inf,
    ) -> Expression:
        """New variables for the running total of `change` over the periods."""
        total = self.program.variables(len(change), lower, upper, unit=unit)
        self.program.equal("running total", total - self._later(total, 1), change)
        return total
