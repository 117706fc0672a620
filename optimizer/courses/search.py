"""Finds first and second doses by period, region and product.

All the constraints are linear, and only the harm is not. The search starts from an order by
population. Each round measures the harm's slopes, solves the linear program with a curve through
them for the harm, and moves toward the answer as far as that pays.
"""

from typing import NamedTuple

import numpy as np

from foredose.optimizer.courses.constraints import CourseProgram
from foredose.optimizer.courses.problem import CourseProblem
from foredose.optimizer.solvers.backends import Resolver
from foredose.optimizer.solvers.program import Expression
from foredose.scenarios.arrays import Array

ROUNDS = 3  # the most for one plan
SETTLED = 1e-3  # a round that averts less than this share of the harm is the last
STEPS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1])  # how far to move toward an answer
KNOTS = np.array([-2, -0.8, -0.3, -0.1, 0, 0.1, 0.3, 0.8, 2])  # of the curve: changes in log harm


class CoursePlan(NamedTuple):
    """The doses to order, and what is expected of them."""

    first: Array  # period from now, region, product: doses
    second: Array  # the same
    harm: float  # in the periods planned over


def solve_courses(problem: CourseProblem) -> CoursePlan:
    """The best plan found. Raises SolveError if the solver fails."""
    model = CourseProgram(problem)
    program, solver = model.program, Resolver(model.program)
    penalties, scale = program.cost.copy(), 0.0
    values = solver.values(upper=model.upper_bounds(problem.pro_rata()))
    for _ in range(ROUNDS):
        doses = model.doses(values)
        harm, slopes = problem.slopes(doses)
        scale = scale or abs(slopes.sum(axis=0)).max() or 1  # see `constraints.LATE`
        program.cost[len(penalties) :] = 0  # the last round's curves
        for before, own in zip(harm / scale, slopes / scale, strict=True):
            _add_curve(model.change(doses, own), before, model.region_unit)
        tried = values + STEPS[:, None] * (solver.values()[: len(values)] - values)
        harms = problem.harm_under(np.array([model.doses(one) for one in tried]))
        costs = harms + scale * (tried @ penalties)
        values, expected = tried[costs.argmin()], harms[costs.argmin()]
        if costs[0] - costs.min() <= SETTLED * expected:
            break
    return CoursePlan(*model.orders(values), expected)


def _add_curve(change: Expression, harm: Array, unit: Array) -> None:
    """Minimize each region's `harm`, whose slopes foretell this `change` in it.

    Infections multiply, so it is their logarithm that is nearly linear in the doses. The curve is
    `harm * exp(change / harm)`, in straight pieces. With slopes alone, a plan would send everything
    to one region and let the epidemic run away in the others.
    """
    program, middles = change.program, (KNOTS[1:] + KNOTS[:-1]) / 2
    region, piece = np.indices((len(harm), len(middles))).reshape(2, -1)
    widths = np.outer(harm, np.diff(KNOTS))
    widths[:, [0, -1]] = np.inf
    pieces = program.variables(len(piece), upper=widths.ravel(), unit=unit[region])
    pieces *= np.sign(middles)[piece]
    program.equal("harm", pieces.totals(region, len(harm)), change)
    program.minimize(pieces * np.exp(middles)[piece])
