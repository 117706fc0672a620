"""The closed forms and the block method, against the general solvers that they stand in for."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foredose
from chains import random_chain
from foredose.optimizer.lookahead import curvature, interior
from foredose.optimizer.lookahead.blocks import Blocks
from foredose.optimizer.lookahead.constraints import Choices, formulate
from foredose.optimizer.lookahead.objective import HarmObjective
from foredose.optimizer.lookahead.search import solve_lookahead
from foredose.optimizer.paper import knapsack, master
from foredose.optimizer.solvers.program import Program
from foredose.policy import myopic, routing
from foredose.policy.problems import lookahead_problem, with_every_center
from foredose.scenarios.arrays import spread, totals
from foredose.sim.truth import Truth
from helpers import cli

SEEDS = st.integers(0, 10**6)
AGREE = 2e-4


@given(SEEDS, st.sampled_from([0, 0.01, 0.05, 0.3, 10]))
def test_the_knapsacks_closed_form_is_the_programs_optimum(seed, floor_weight):
    rng = np.random.default_rng(seed)
    region_of = rng.permutation(np.repeat(np.arange(6), rng.integers(1, 9, 6)))
    people = rng.lognormal(8, 1, len(region_of)).round() + 1
    room = people * rng.choice([0, 0.1, 1000, *rng.random(5)], len(people))
    doses = totals(np.minimum(room, people), region_of, 6) * rng.choice([0, 2, *rng.random(5)], 6)
    inputs = doses, room, people, rng.random(len(people)), region_of, floor_weight, "highs"
    expected = knapsack.knapsack_by_program(*inputs)
    assert knapsack.solve_knapsack(*inputs) == pytest.approx(expected, abs=1e-3)


def test_members_with_the_same_priority_share_a_floor_that_costs_nothing():
    people, ones = np.array([100.0, 300]), np.ones(2)
    inputs = np.array([40.0]), people, people, ones, np.zeros(2, int), 1e-6, "highs"
    assert knapsack.solve_knapsack(*inputs) == pytest.approx(spread(inputs[0], people, inputs[4]))


@given(SEEDS, st.sampled_from([0, 0.1, 0.5, 2]), st.sampled_from([0, 3, 30]))
def test_the_masters_closed_form_is_the_programs_optimum(seed, equity, unit_cost):
    rng = np.random.default_rng(seed)
    people, opens = rng.integers(1000, 9000, 7) * 1.0, rng.random(7) < 0.3
    problem = master.Master(
        gain=rng.uniform(0.01, 1, (7, 1)),
        floor_weight=equity * people.sum(),
        population=people,
        room=people * rng.choice([0, *rng.random(6)], 7),
        center_room=np.full(7, 500.0),
        may_open=opens,
        must_open=opens,
        opening_cost=100,
        supply=people.sum() * rng.random(),
        money=rng.choice([np.inf, 50_000]),
        unit_cost=unit_cost,
    )
    quick, expected = (f(problem, "highs") for f in (master.solve_master, master.master_by_program))
    assert quick[0] == pytest.approx(expected[0], abs=1e-2)
    assert quick[1].tolist() == expected[1].tolist()


def test_gurobi_is_given_the_programs(small, monkeypatch):
    asked = set()
    for module in knapsack, master:

        def solve(program, solver, module=module, real=module.solve):
            asked.add((module, solver))
            return real(program, "highs")

        monkeypatch.setattr(module, "solve", solve)
    foredose.compare(small, ["myopic"], forecaster="naive", solver="gurobi")
    assert asked == {(knapsack, "gurobi"), (master, "gurobi")}


def first_problem(scenario):
    observation = foredose.Simulation(scenario).observe()
    return lookahead_problem(
        observation, with_every_center(observation), Truth.of(scenario).betas[None]
    )


def posed(problem):
    start = problem.soonest(problem.pro_rata(), np.zeros(len(problem.population), bool))
    return HarmObjective(problem, start), formulate(problem, Choices.of(problem), start, False)


def assert_as_good_as_ipopt(objective, orders, values):
    """Both find a local optimum, so now and then Ipopt's is the worse."""
    assert max(orders.program.violations(values).values()) < 1e-7
    ours, ipopts = (
        objective.by_region(orders.schedule(one))[0].sum()
        for one in (values, objective.by_ipopt(orders))
    )
    assert ours <= ipopts * (1 + AGREE)


@pytest.mark.parametrize("seed", range(12))
def test_the_block_method_finds_ipopts_plan_on_random_chains(seed):
    problem = first_problem(random_chain(seed).with_settings({"budget": None}))
    objective, orders = posed(replace(problem, floor=0.5 * (seed % 3 == 1), pull=seed % 4 == 2))
    quick = objective.by_blocks(orders)
    assert_as_good_as_ipopt(objective, orders, quick)


@pytest.mark.parametrize("family", ["own", "link", "at least", "equal", "bound", "variable"])
def test_no_further_constraint_is_ignored(three_regions, family):
    objective, orders = posed(first_problem(three_regions))
    program, free = orders.program, objective.by_blocks(orders)
    doses, best = orders.doses, orders.doses.at(free)
    most, least = best.argmax(keepdims=True), best.argmin(keepdims=True)
    match family:
        case "own":
            program.at_most("new", doses[most], best[most] / 2)
        case "link":
            program.at_most("new", doses.sum(), best.sum() / 2)
        case "at least":
            program.at_least("new", doses[least], best[most] / 20)
        case "equal":
            program.equal("new", doses[most], best[most] / 2)
        case "bound":
            program.lower[most] = program.upper[most] = free[most] / 2
        case "variable":
            program.at_most("new", doses[most], program.variables(1, upper=best[most] / 2))
    quick = objective.by_blocks(orders)
    if family in ("equal", "variable"):
        assert quick is None
        return
    assert max(program.violations(free).values()) > 1e-4
    assert_as_good_as_ipopt(objective, orders, quick)


def test_ipopt_takes_over_from_a_search_that_gives_up(three_regions, monkeypatch):
    problem = first_problem(three_regions)
    expected = problem.harm_under(solve_lookahead(problem))
    monkeypatch.setattr(interior, "STEPS", 2)
    objective, orders = posed(problem)
    assert objective.by_blocks(orders) is None
    assert problem.harm_under(solve_lookahead(problem)) == pytest.approx(expected, rel=AGREE)


def test_a_search_on_the_measured_curvature_finds_the_same_plan(three_regions, monkeypatch):
    monkeypatch.setattr(interior, "SKETCHED_AT", ())
    monkeypatch.setattr(interior, "MEASURED_AT", range(0, interior.STEPS, 3))
    objective, orders = posed(first_problem(three_regions))
    assert_as_good_as_ipopt(objective, orders, objective.by_blocks(orders))


def test_the_curvatures_of_a_quadratic():
    along = np.array([[1.0, 2], [3, 1]])
    hessians = along[:, :, None] * along[:, None]  # of rank one
    hessians_with_a_dip = hessians - np.array([[[4, -2], [-2, 1]], [[0, 0], [0, 0]]])

    def found(method, hessians):
        def slopes(point):
            return np.einsum("buv,bv->bu", hessians, point.reshape(2, 2)).ravel()

        factors = method(slopes, np.ones(4), slopes(np.ones(4)), 2).factors
        return factors.swapaxes(1, 2) @ factors

    assert found(curvature.sketched, hessians) == pytest.approx(hessians)
    assert found(curvature.measured, hessians_with_a_dip) == pytest.approx(hessians)


@pytest.mark.parametrize("seed", range(6))
def test_the_harm_curve_follows_the_epidemic_step_on_every_path(seed):
    problem, rng = first_problem(random_chain(seed, grouped=seed % 2)), np.random.default_rng(seed)
    problem = replace(
        problem, betas=problem.betas * rng.uniform(0.6, 1.1, (3, *problem.betas.shape[1:]))
    )
    plan = problem.soonest(problem.pro_rata(), np.zeros(len(problem.population), bool))
    curve, given = problem.curve, problem.extra_per_person(plan)
    assert curve.harm(given) @ problem.population == pytest.approx(problem.harm_under(plan), 1e-3)
    assert problem.smooth_harm_under(plan) == pytest.approx(problem.harm_under(plan).mean(), 1e-3)
    nudge = 1e-7 * rng.random(len(given))
    change = (curve.harm(given + nudge) - curve.harm(given - nudge)).mean(axis=0).sum() / 2
    assert curve.slopes(given) @ nudge == pytest.approx(change, rel=1e-4, abs=0)


@pytest.mark.parametrize("factor, capped", [(0.2, False), (50, True)])
def test_the_curve_caps_the_hazard_only_where_it_could_pass_one(three_regions, factor, capped):
    problem = first_problem(three_regions)
    problem = replace(problem, betas=problem.betas * factor)
    plan = problem.soonest(problem.pro_rata(), np.zeros(3, bool))
    assert problem.curve.shape.near_cap == capped
    assert problem.smooth_harm_under(plan) == pytest.approx(problem.harm_under(plan)[0], rel=0.03)


@pytest.mark.parametrize("seed", range(12))
def test_orders_said_to_find_the_same_room_do(seed):
    simulation = foredose.Simulation(random_chain(seed))
    while not simulation.done:
        seen = simulation.observe()
        outlook = with_every_center(seen).outlook
        for ahead in range(seen.periods_left):
            own, shared = (
                outlook._free(outlook.outlets.lead, k) for k in (ahead, outlook.first_alike(ahead))
            )
            assert np.hstack(shared) == pytest.approx(np.hstack(own))
        simulation.step(foredose.share_by(seen, seen.population))


def test_a_plan_is_reused_only_while_it_is_optimal(three_regions, monkeypatch):
    searches, search = [], interior._search
    monkeypatch.setattr(interior, "_search", lambda *args: searches.append(1) or search(*args))
    foredose.compare(three_regions, ["oracle"])
    assert 1 <= len(searches) <= 2  # of six plans
    searches.clear()
    erring = three_regions.with_settings({"forecast_error.size": 0.5})
    foredose.compare(erring, ["proactive"], forecaster="noisy-truth")
    assert len(searches) > 3


@given(SEEDS)
def test_the_gap_is_never_less_than_what_is_left_to_gain(seed):
    rng, program = np.random.default_rng(seed), Program()
    x = program.variables(6, upper=1.0)
    program.at_most("link", x.sum(), 2)
    program.at_most("own", x.totals(np.arange(6) // 3, 2), 1)
    blocks, slopes, point = Blocks.of(program, 2), -rng.random(6), rng.random(6) / 3
    best = (
        slopes.reshape(2, 3).min(axis=1).sum()
    )  # each block puts its one unit on its steepest variable
    prices = rng.normal(size=len(blocks.limits))
    assert blocks.gap(point, slopes, prices) >= np.vdot(slopes, point) - best - 1e-12
    found = interior.minimize(blocks, lambda _: slopes, point)
    assert slopes @ found == pytest.approx(best, rel=1e-4)


def test_the_us_campaign_is_the_same_on_the_reference_solvers(us_files, tmp_path, monkeypatch):
    cli("data", "us", "--from", us_files, "--out", tmp_path / "us")
    us, policies = foredose.load(tmp_path / "us", {"follow_up_periods": 0}), ["myopic", "oracle"]
    with monkeypatch.context() as patch:
        patch.delattr(HarmObjective, "by_ipopt")
        quick = foredose.compare(us, policies, forecaster="naive")
    monkeypatch.setattr(HarmObjective, "by_blocks", lambda *_: None)
    monkeypatch.setattr(routing, "solve_knapsack", knapsack.knapsack_by_program)
    monkeypatch.setattr(myopic, "solve_master", master.master_by_program)
    expected = foredose.compare(us, policies, forecaster="naive")
    for column in "infections", "doses", "cost":
        assert list(quick.summary[column]) == pytest.approx(list(expected.summary[column]), AGREE)
