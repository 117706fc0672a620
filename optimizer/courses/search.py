"""Finds first and second doses by period, region and product.

All the constraints are linear, and only the harm is not. So the search is Frank and Wolfe's: solve
the linear program with the harm's slopes for costs, move toward its answer as far as that pays, and
measure the slopes again.
"""

from typing import NamedTuple

import numpy as np

from foredose.optimizer.courses.constraints import CourseProgram
from foredose.optimizer.courses.problem import CourseProblem
from foredose.optimizer.solvers.backends import Resolver
from foredose.scenarios.arrays import Array

ROUNDS = 4  # linear programs for one plan
STEPS = np.array([0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 1])  # how far to move toward an answer


class CoursePlan(NamedTuple):
    """The doses to order, by period from now, region and product."""

    first: Array
    second: Array
    harm: float  # that the plan expects


def solve_courses(problem: CourseProblem) -> CoursePlan:
    """The best plan found. Raises SolveError if the solver fails."""
    model = CourseProgram(problem)
    program, solver = model.program, Resolver(model.program)
    slopes = problem.slopes(problem.committed * np.array([1, 0])[:, None, None, None])
    scale = max(abs(slopes).max(), 1e-12)

    def toward(slopes: Array) -> Array:
        return solver.values(program.cost + model.costs(slopes) / scale)

    values = toward(slopes)
    for _ in range(ROUNDS - 1):
        tried = values + STEPS[:, None] * (toward(problem.slopes(model.doses(values))) - values)
        harm = problem.harm_under(np.array([model.doses(one) for one in tried])).sum(axis=1)
        if not (best := (harm / scale + tried @ program.cost).argmin()):
            break
        values = tried[best]
    return CoursePlan(*model.orders(values), problem.harm_under(model.doses(values)[None]).sum())
