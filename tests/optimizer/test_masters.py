import itertools
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy import sparse

import foredose
from foredose.optimizer.lookahead import nlp
from foredose.optimizer.lookahead.casadi_arrays import Pattern
from foredose.optimizer.lookahead.search import solve_lookahead
from foredose.optimizer.lookahead.smooth import Shape
from foredose.optimizer.paper.master import Master, solve_master
from foredose.optimizer.solvers.backends import SolveError
from foredose.policy.problems import lookahead_problem, with_every_center
from foredose.policy.rehearsal import deliverable_plan
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.truth import Truth
from helpers import Fixed, dated, infections, play, tiny, two_regions

NO = np.zeros(2, bool)
MASTER = Master(
    gain=np.array([[0.3], [0.1]]),
    floor_weight=0,
    population=np.array([1000.0, 3000]),
    room=np.array([150.0, 500]),
    center_room=np.zeros(2),
    may_open=NO,
    must_open=NO,
    opening_cost=300,
    supply=200,
    money=np.inf,
)
CENTER = {"center_room": np.array([50.0, 0]), "may_open": ~NO}


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
@pytest.mark.parametrize(
    ("changes", "doses", "opened"),
    [
        ({}, [150, 50], [0, 0]),
        ({"floor_weight": 1e4}, [50, 150], [0, 0]),
        ({"money": 1000, "unit_cost": 10}, [100, 0], [0, 0]),
        (CENTER, [200, 0], [1, 0]),
        (CENTER | {"money": 1900, "unit_cost": 10}, [150, 40], [0, 0]),  # 49 against 160 * 0.3 = 48
        (CENTER | {"money": 2000, "unit_cost": 10}, [170, 0], [1, 0]),  # 51 against 50
        ({"must_open": np.array([False, True])}, [150, 50], [0, 1]),
    ],
)
def test_the_one_period_master_by_hand(solver, changes, doses, opened):
    plan = solve_master(replace(MASTER, **changes), solver)
    assert plan[0] == pytest.approx(doses, abs=1e-4)
    assert plan[1].tolist() == opened


@pytest.mark.parametrize("solver", ["highs", "gurobi", "scip"])
def test_an_infeasible_program_raises(solver):
    with pytest.raises(SolveError):
        solve_master(replace(MASTER, must_open=~NO, money=1), solver)


def test_myopic_minimizes_the_first_period_that_it_can_affect():
    scenario = two_regions()
    best = min(
        play(scenario, Fixed([a, 2000 - a]))[0].infections[2].sum() for a in range(0, 1501, 250)
    )
    assert play(scenario, "myopic", "noisy-truth")[0].infections[2].sum() == pytest.approx(best)


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"disease": {"screening": True, "waning_rate": 0.2, "lasting_immunity": 0.5}},
        {"logistics": {"wastage": 0.1, "lead_days": {"supplier": 5}}},
        {"budget": 25_000, "costs.dose": 10},
    ],
)
def test_the_oracle_is_as_good_as_brute_force(settings):
    scenario, splits = two_regions(settings), [[a, 2000 - a] for a in range(0, 2001, 250)]
    best = min(
        infections(scenario, Fixed(*orders)) for orders in itertools.product(splits, repeat=2)
    )
    assert best * 0.99 < infections(scenario, "oracle") <= best * (1 + 1e-4)


def first_problem(scenario, *factors):
    betas = Truth.of(scenario).betas
    observation = foredose.Simulation(scenario).observe()
    paths = np.array([betas * factor for factor in factors or [1]])
    return lookahead_problem(observation, with_every_center(observation), paths)


def outcomes(problem, plan):
    run, doses = problem.epidemic.run, plan.orders[..., None]
    return np.array(
        [
            run(problem.state, path, doses, problem.people)[1].everyone.sum()
            for path in problem.betas
        ]
    )


@pytest.mark.parametrize("lead", [0, 14])
def test_the_rolling_oracle_agrees_with_the_one_shot_solve(three_regions, lead):
    scenario = three_regions.with_settings({"logistics.lead_days.supplier": lead})
    once = infections(scenario, Fixed(*solve_lookahead(first_problem(scenario)).orders))
    assert infections(scenario, "oracle") == pytest.approx(once, rel=1e-5)


def test_the_equity_floor_holds(three_regions):
    problem = replace(first_problem(three_regions), floor=0.6)
    share = (solve_lookahead(problem).orders / problem.pro_rata())[:6]
    assert share.min() == pytest.approx(0.6, abs=1e-3)


def test_risk_trades_the_mean_for_the_worst_path():
    usual, flare_up = np.array([0.5, 1]), np.array([1.0, 1])
    problem = first_problem(two_regions(), *[usual] * 9, flare_up)
    neutral, averse = (
        outcomes(problem, solve_lookahead(replace(problem, risk=r, tail=0.1))) for r in (0, 1)
    )
    assert averse.max() < neutral.max() - 1
    assert averse.mean() > neutral.mean() + 1


def test_the_assembled_derivatives_match_automatic_ones():
    shape, rng = Shape(Epidemic(0.8, 1, 1), True, 5, 2, 3, 0.4), np.random.default_rng(0)
    slots = np.eye(3)[:, [0, 1, 1, 2]]  # two orders are given in the middle period
    to_given = np.pad(np.kron(np.eye(2), slots), ((0, 0), (0, 4)))  # CVaR adds four variables
    to_given[2, 0] = 0.3  # a part of the first order comes late
    to_given, rows = (sparse.csc_array(m) for m in (to_given, rng.random((3, 12)) < 0.5))
    shares = to_given.data.tobytes()
    solver = nlp.solver(shape, Pattern.of(to_given), shares, Pattern.of(rows))
    f, g = solver.get_function("nlp_f"), solver.get_function("nlp_g")
    x, p = ca.MX.sym("x", f.size1_in(0)), rng.uniform(0.1, 0.5, f.size1_in(1))
    point, multipliers = rng.uniform(0, 0.02, x.numel()), rng.random(g.size1_out(0))
    hessian = ca.triu(ca.hessian(2 * f(x, p) + ca.dot(multipliers, g(x, p)), x)[0])
    automatic = ca.Function(
        "automatic", [x], [ca.gradient(f(x, p), x), ca.jacobian(g(x, p), x), hessian]
    )(point)
    assembled = [
        solver.get_function("nlp_grad_f")(point, p)[1],
        solver.get_function("nlp_jac_g")(point, p)[1],
        solver.get_function("nlp_hess_l")(point, p, 2, multipliers),
    ]
    for ours, theirs in zip(assembled, automatic, strict=True):
        np.testing.assert_allclose(ours.full(), theirs.full(), atol=1e-10)


def test_myopic_aims_past_the_lead_time():
    """A is worse off in period 2, but a dose that takes a period to arrive first counts in 3."""
    cases = {"A": [500, 500, 500, 500, 500, 50], "B": [100, 100, 100, 100, 100, 1500]}
    scenario = two_regions(cases=dated("date,region,cases", cases, -2))
    for days, doses in (0, [1500, 500]), (14, [0, 2000]):
        slow = scenario.with_settings({"logistics.lead_days.supplier": days})
        assert play(slow, "myopic", "noisy-truth")[0].ordered[0] == pytest.approx(doses)


def test_the_look_ahead_counts_the_doses_in_transit():
    scenario = two_regions({"logistics": {"lead_days": {"supplier": 14}, "wastage": 0.2}})
    simulation = foredose.Simulation(scenario)
    came = [simulation.step([1500, 500])]
    seen = simulation.observe()
    problem = lookahead_problem(seen, seen, Truth.of(scenario).betas[None, 1:])
    came += [simulation.step([0, 0]) for _ in range(3)]
    assert problem.harm_under(solve_lookahead(problem)) == pytest.approx(np.sum(came[1:]))


def test_doses_in_transit_turn_the_next_order_to_the_other_region():
    twins = {name: [100, 150, 220, 330, 500, 750, 1100, 1500] for name in "AB"}
    scenario = tiny(
        {"logistics.lead_days.supplier": 14},
        periods=6,
        regions="region,population\nA,10000\nB,10000\n",
        cases=dated("date,region,cases", twins, -2),
        supply=dated("date,supplier,doses", {"maker": [3000, 3000]}),
    )
    simulation = foredose.Simulation(scenario)
    simulation.step([3000, 0])
    assert simulation.suggest("oracle").doses[1] > 2500


def test_a_plan_knows_that_a_served_sub_region_takes_its_capacity_away():
    subregions = "subregion,region,population,capacity\nquick,A,1400,1400\nslow,A,8600,100\n"
    scenario = two_regions(subregions=subregions)
    seen = foredose.Simulation(scenario).observe()
    plan = deliverable_plan(first_problem(scenario), seen)
    assert plan.orders[:2, 0] == pytest.approx([1500, 100], abs=1)
