import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from foredose.optimizer.paper.gini import gini, gini_by_group, solve_gini
from foredose.optimizer.paper.knapsack import priority_weights, solve_knapsack
from foredose.optimizer.paper.sorting import pairwise_spread
from foredose.optimizer.solvers.backends import solve
from foredose.optimizer.solvers.program import Program
from helpers import tiny


def test_priority_weights_by_hand():
    network = tiny(
        regions="region,population,access\nA,10000,0.5\n",
        subregions="subregion,region,population,svi,infection_rate\na,A,8000,0.1,1\nb,A,2000,0.9,2\n",
    ).network
    a, b = np.sqrt(0.25**2 + 0.5**2 + 1), np.sqrt(1 + 1 + 0.25**2)
    assert priority_weights(network) == pytest.approx([0.5 * a / (a + b), 0.5 * b / (a + b)])


@pytest.mark.parametrize("solver", ["highs", "gurobi"])
@pytest.mark.parametrize(
    ("floor_weight", "expected"),
    [
        (0, [0, 50, 250]),
        (10, [50, 50, 200]),
    ],  # with the floor, all get the 5% that the second can take
)
def test_knapsack_by_hand(solver, floor_weight, expected):
    room, people, weights = (
        np.array([500.0, 50, 500]),
        np.array([1000.0, 1000, 2000]),
        np.array([0.2, 0.5, 0.3]),
    )
    plan = solve_knapsack(
        np.array([300.0]), room, people, weights, np.zeros(3, int), floor_weight, solver
    )
    assert plan == pytest.approx(expected)


def test_gini_within_groups_by_hand():
    values, group = np.array([3.0, 0, 1, 5, 0, 0, 2]), np.array([0, 1, 0, 2, 2, 1, 3])
    assert gini_by_group(values, group) == pytest.approx([0.25, 0, 0.5, 0])


def test_gini_by_hand():
    assert gini(np.array([0, 0, 0, 1.0])) == pytest.approx(0.75)
    assert gini(np.array([0, 1.0]), weights=np.array([3, 1.0])) == pytest.approx(0.75)
    assert gini(np.zeros(3)) == 0


def pairwise_gini(doses, room, people, covered):
    """The paper's [5a-5e], made linear by Charnes and Cooper's change of variables."""
    n, pairs = len(people), list(itertools.combinations(range(len(people)), 2))
    u, t, v = np.split(np.eye(n + 1 + len(pairs)), [n, n + 1])
    rows = [sign * (u[a] - u[b]) - v[k] for k, (a, b) in enumerate(pairs) for sign in (1, -1)]
    rows += [*(covered / people)[:, None] * t - u, *(u - ((covered + room) / people)[:, None] * t)]
    equal = [u.sum(axis=0), (people @ u - (covered.sum() + doses) * t[0]) / people.sum()]
    return linprog(v.sum(axis=0), rows, np.zeros(len(rows)), equal, [1, 0]).fun / n


@given(st.integers(0, 10**6), st.integers(2, 25), st.floats(0.02, 0.98))
def test_the_gini_sub_problem_matches_the_pairwise_program(seed, count, share):
    rng = np.random.default_rng(seed)
    people = rng.lognormal(8, 1.5, count).round() + 1
    covered, room = (
        people * rng.choice([0, 0.05, 0.1, *rng.random(4) / 2], count) for _ in range(2)
    )
    room[0] += people[0] / 100
    doses = share * room.sum()
    plan = solve_gini(np.array([doses]), room, people, covered, np.zeros(count, int))
    assert plan.sum() == pytest.approx(doses)
    assert ((plan >= 0) & (plan <= room)).all()
    assert gini((covered + plan) / people) == pytest.approx(
        pairwise_gini(doses, room, people, covered), abs=1e-7
    )


@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 1)), min_size=2, max_size=40))
def test_the_sorting_network_gives_the_sum_of_pairwise_differences(points):
    values, group = map(np.array, zip(*points, strict=True))
    group = np.unique(group, return_inverse=True)[1]
    expected = [
        abs(np.subtract.outer(values[group == g], values[group == g])).sum() / 2 for g in set(group)
    ]
    program = Program()
    spread = pairwise_spread(program, program.variables(len(values), values, values, values), group)
    program.minimize(spread)
    assert spread.at(program.start) == pytest.approx(expected)
    assert spread.at(solve(program).values) == pytest.approx(expected, abs=1e-5)
