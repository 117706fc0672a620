"""Small hand-worked cases, each of which depends on one detail of planning."""

from dataclasses import replace

import numpy as np
import pytest

import foredose
from foredose.optimizer.lookahead.search import solve_lookahead
from foredose.optimizer.paper.knapsack import solve_knapsack
from foredose.policy.hedging import condense
from foredose.policy.problems import lookahead_problem, planning_horizon
from foredose.policy.routing import Router
from foredose.sim.truth import Truth
from helpers import Fixed, dated, play, tiny, two_regions


def first_problem(scenario):
    seen = foredose.Simulation(scenario).observe()
    return lookahead_problem(seen, seen, Truth.of(scenario).betas[None])


@pytest.mark.parametrize(("days", "closes"), [(0, 0), (5, 5 / 14), (14, 1), (15, 1 / 14)])
def test_a_plan_pays_for_the_holding_that_the_world_charges(days, closes):
    settings = {"budget": 5000, "costs": {"dose": 10, "holding": 1}}
    scenario = tiny(settings | {"logistics.lead_days.supplier": days}, periods=5)
    problem = first_problem(scenario)
    plan = problem.soonest(np.eye(5)[:, :1] * 100, np.zeros(1, bool))
    planned = (problem.funds.per_dose(4, 5) * plan.doses).sum()
    assert planned == pytest.approx(100 * closes)
    assert play(scenario, Fixed(100))[0].spend.sum() == pytest.approx(1000 + planned)


def test_what_one_region_does_not_need_is_planned_for_the_other():
    scenario = two_regions(regions="region,population,willing\nA,10000,0.2\nB,20000,1\n")
    orders = solve_lookahead(first_problem(scenario)).orders[:2]
    np.testing.assert_allclose(orders, [[2000, 0], [0, 2000]], atol=2)


def test_a_region_that_is_served_no_longer_holds_the_floor_down():
    series = {"A": [50] * 3 + [900] * 3, "B": [50] * 6, "C": [50] * 6}
    scenario = two_regions(
        regions="region,population,willing\nA,10000,1\nB,10000,1\nC,10000,0\n",
        cases=dated("date,region,cases", series, -2),
    )
    ordered = play(scenario, "myopic-fair", "noisy-truth")[0].ordered[0]
    assert ordered == pytest.approx([1000, 1000, 0], abs=0.01)
    room, weights = np.array([500.0, 500, 0]), np.array([0.6, 0.3, 0.1])
    doses = solve_knapsack(
        np.array([300.0]), room, np.full(3, 1000.0), weights, np.zeros(3, int), 10, "highs"
    )
    assert doses == pytest.approx([150, 150, 0])


def test_a_stronger_pull_keeps_a_plan_nearer_to_pro_rata():
    problem = first_problem(two_regions())
    free, pulled, held = (
        abs(solve_lookahead(replace(problem, pull=pull)).orders - problem.pro_rata())[:2].sum()
        for pull in (0, 3, 300)
    )
    assert free > 2 * pulled > 20 * held > 0


def test_spare_doses_do_not_take_people_from_a_sooner_outlet():
    """Far sites have room for everyone now, but later orders to the center reach them sooner."""
    settings = {
        "centers": {"capacity": 1000, "opening_periods": 0},
        "logistics.lead_days.region": 56,
    }
    supply = dated("date,supplier,doses", {"maker": [10_000]})
    regions = "region,population,willing\nA,10000,0.3\n"
    ledger, _ = play(tiny(settings, periods=5, supply=supply, regions=regions), "oracle")
    assert ledger.given[:3, 0] == pytest.approx([1000] * 3, abs=1)


def test_gini_equity_counts_the_doses_on_their_way():
    subregions = "subregion,region,population\na,A,5000\nb,A,5000\n"
    simulation = foredose.Simulation(
        tiny({"logistics.lead_days.supplier": 20}, subregions=subregions)
    )
    simulation.step(foredose.Orders([600], sites=[600, 0]))
    orders = Router("gini").orders(simulation.observe(), np.array([800.0]), [False], [], False)
    assert orders.sites == pytest.approx([100, 700])


def test_paths_are_ranked_before_they_are_averaged():
    seen = foredose.Simulation(tiny()).observe()
    paths = np.array([1, 4, 0.25, 1]).reshape(4, 1, 1)
    assert condense(seen, paths, 2).ravel() == pytest.approx([0.5, 2])


def test_the_horizon_counts_from_the_first_period_that_an_order_can_affect():
    settings = {"planning.lookahead_periods": 2, "logistics.lead_days.supplier": 15}
    assert planning_horizon(foredose.Simulation(tiny(settings, periods=9)).observe()) == 1 + 2 + 2


def test_myopic_counts_the_doses_on_their_way():
    """A is a little worse off, until the doses sent there take effect and slow its epidemic."""
    series = {"A": [100] * 4 + [105] * 4, "B": [100] * 8}
    scenario = tiny(
        {"logistics.lead_days.supplier": 14},
        periods=6,
        regions="region,population\nA,10000\nB,10000\n",
        cases=dated("date,region,cases", series, -2),
        supply=dated("date,supplier,doses", {"maker": [3000, 1000]}),
    )
    ordered = play(scenario, "myopic", "noisy-truth")[0].ordered[:2]
    np.testing.assert_allclose(ordered, [[3000, 0], [0, 1000]], atol=0.01)
