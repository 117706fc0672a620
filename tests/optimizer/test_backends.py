import itertools

import highspy
import numpy as np
import pytest

from foredose.optimizer.solvers.backends import Stopping, solve, solve_fractional
from foredose.optimizer.solvers.program import Program


def users_own_solve(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    x, y = highs.addVariable(0, 3), highs.addIntegral(0, 4)
    highs.addConstr(x + y <= 5.5)
    highs.maximize(x + 2 * y)
    return highs.getObjectiveValue()


def test_highs_is_shared_with_a_users_own_solves():
    def ours():
        program = Program()
        x = program.variables(2, upper=4, integer=True)
        program.at_most("sum", x.sum(), 5.5)
        program.maximize(x * np.array([1, 2]))
        return solve(program, "highs").objective

    assert ours() == -9
    for threads in 3, 2:
        assert users_own_solve(threads) == pytest.approx(9.5)
        assert ours() == -9


def non_convex(size):
    """Products of all pairs in the unit box. The least value is at a corner."""
    first, second = np.triu_indices(size, 1)
    weights = np.random.default_rng(0).normal(size=len(first))
    program = Program()
    x = program.variables(size, upper=1)
    program.minimize(x[first] * x[second] * weights)
    corners = np.array(list(itertools.product([0, 1], repeat=size)), dtype=bool)
    return program, ((corners[:, first] & corners[:, second]) @ weights).min()


def test_gurobi_proves_the_optimum_of_a_model_without_integers():
    program, least = non_convex(8)
    solution = solve(program, "gurobi")
    assert (solution.objective, solution.bound) == pytest.approx((least, least), rel=1e-5)


def test_gurobi_reports_the_gap_that_it_left_in_a_model_without_integers():
    program, least = non_convex(11)
    solution = solve(program, "gurobi", Stopping(gap=5))
    assert -np.inf < solution.bound <= least + 1e-6
    assert solution.gap > 0.01


@pytest.mark.parametrize("solver", ["scip", "gurobi"])
def test_a_solver_stops_at_the_gap_of_the_whole_objective(solver):
    """The constant cancels most of the objective, so the same gap asks for a far closer bound."""
    program, least = non_convex(11)
    program.minimize(program.constant([-0.99 * least]))
    solution = solve(program, solver, Stopping(gap=0.5))
    assert solution.bound <= 0.01 * least + 1e-5
    assert solution.gap <= 0.5


def test_ctrl_c_in_gurobi_is_not_taken_for_a_failed_solve(monkeypatch):
    """Gurobi catches the signal, and ends as it does after `terminate`."""
    gurobipy = pytest.importorskip("gurobipy")

    class Interrupted(gurobipy.Model):
        def optimize(self):
            super().optimize(lambda model, _: model.terminate())

    monkeypatch.setattr(gurobipy, "Model", Interrupted)
    with pytest.raises(KeyboardInterrupt):
        solve(non_convex(11)[0], "gurobi")


def test_a_fractional_solve_bounds_the_whole_one():
    program = Program()
    x = program.variables(2, upper=4, integer=True)
    program.at_most("sum", x.sum(), 5.5)
    program.maximize(x * np.array([1, 2]) + 10)
    solution = solve_fractional(program, 60)
    assert solution.values == pytest.approx([1.5, 4], abs=1e-6)
    assert -29.501 < solution.bound <= -29.5 < solve(program).objective == -29
