"""The linear stand-ins for the full formulations: a better start, and a bound that must hold."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from chains import random_chain
from foredose.experiments.shared.planning import campaign_of, decompose, plan_of, planning_truth
from foredose.optimizer.paper import plane, search
from foredose.optimizer.paper.full import formulate, linearize, relax
from foredose.optimizer.proof.bound import Proof
from foredose.optimizer.solvers import backends
from foredose.policy.routing import Router
from helpers import rules, tiny, two_regions

ONLY_INFECTIONS = {"weights": {"region_floor": 0, "priority": 0, "gini": 0}}
UNEVEN = "subregion,region,population,capacity\na1,A,7000,1400\na2,A,3000,100\n"
CASES = {
    "plain": {},
    "screening": {"disease.screening": True, "disease.turnover_per_year": 0.5},
    "lead times": {"logistics.lead_days.supplier": 5, "logistics.wastage": 0.2},
    "centers": {
        "centers": {"capacity": 900, "opening_cost": 4000},
        "budget": 30_000,
        "costs.dose": 10,
    },
    "few takers": {"what_if.demand": 0.1, "disease.turnover_per_year": 1},
    "hazard at its cap": {"what_if.infection_rate": 6},
    "waning": {"disease.waning_rate": 0.1, "disease.screening": True},
}


def start_of(scenario, model="knapsack"):
    truth = planning_truth(scenario)
    return campaign_of(truth), plan_of(decompose(truth, Router(model)))


def test_the_tangent_by_hand():
    """Of 10,000 people, 100 fall ill in each period, and a dose first counts in the third.

    If its taker escapes the second's hazard, it then averts 80% of the third's.
    """
    campaign, plan = start_of(tiny({"disease.screening": True}))
    touching = plane.tangent(campaign, replace(plan, given=0 * plan.given))
    assert touching.height == pytest.approx(300)
    assert touching.prices[:, 0] == pytest.approx(
        [0.8 * (1 - 100 / 9700) * 100 / 9600, 0, 0], rel=1e-5
    )


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize(
    ("model", "weights"), [("knapsack", ONLY_INFECTIONS), ("knapsack", {}), ("gini", {})]
)
def test_the_bound_is_below_what_scip_finds_without_it(case, model, weights):
    campaign, plan = start_of(two_regions(CASES[case] | weights, subregions=UNEVEN), model)
    best = backends.solve(
        formulate(campaign, model, plan).program, "scip", backends.Stopping(3, 1e-5)
    )
    bound, below = search.prove(campaign, model, plan, 0.3)
    assert bound <= best.objective + 1e-6 * abs(best.objective)
    with_plane = formulate(campaign, model, plan, below).program
    assert with_plane.violations(best.values)["proven plane"] < 1e-6


@pytest.mark.parametrize("case", ["plain", "screening", "few takers"])
def test_from_the_best_plan_the_bound_meets_scips_optimum(case):
    campaign, plan = start_of(two_regions(CASES[case] | ONLY_INFECTIONS))
    full = formulate(campaign, "knapsack", plan)
    best = backends.solve(full.program, "scip", backends.Stopping(60, 1e-5))
    plan = replace(plan, **full.decisions(best.values)._asdict())
    bound, _ = search.prove(campaign, "knapsack", plan, 60)
    assert 0.998 * best.objective < bound <= best.objective


@pytest.mark.parametrize("model", ["knapsack", "gini"])
@settings(max_examples=10)
@given(settings=rules(), seed=st.integers(0, 99))
def test_the_relaxation_allows_a_random_corner_and_scores_it_no_worse(model, settings, seed):
    """The corner is of the full formulation's linear rows, with its whole variables held."""
    campaign, plan = start_of(random_chain(seed).with_settings(settings), model)
    below = plane.lowered(campaign, plane.tangent(campaign, plan), plan, 0.1)
    full = formulate(campaign, model, plan)
    program, rng = full.program, np.random.default_rng(seed)
    program.products, program.cost = program.products[:0], 0 * program.cost
    program.lower[program.integer] = program.upper[program.integer] = program.start[program.integer]
    for doses in full.given:
        program.maximize(doses * rng.uniform(-0.3, 1, len(doses)) / 1e5)
    corner = replace(plan, **full.decisions(backends.solve(program).values)._asdict())

    exact, relaxed = (
        formulate(campaign, model, corner).program,
        relax(campaign, model, corner, below).program,
    )
    assert max(relaxed.violations(relaxed.start).values()) < 1e-5
    assert relaxed.objective(relaxed.start) <= exact.objective(exact.start) + 1e-6


@pytest.mark.parametrize("model", ["knapsack", "gini"])
def test_at_its_start_the_linear_program_has_the_true_objective(small, model):
    campaign, plan = start_of(small, model)
    program = linearize(campaign, model, plan, plane.tangent(campaign, plan)).program
    assert len(program.products) == 0
    assert program.objective(program.start) == pytest.approx(campaign.objective(plan, model))


def test_the_solver_gets_the_linear_plan_and_the_plane(small, monkeypatch):
    handed = []

    def idle(program, solver, stopping):
        handed.append(program)
        return backends.Solution(
            program.start, program.objective(program.start), -np.inf, "time limit"
        )

    monkeypatch.setattr(backends, "solve", idle)
    monkeypatch.setattr(search, "lowered", lambda *args: plane.lowered(*args[:3], 0.2))
    facts = foredose.solve(small, method="full").info["solve"]
    broken = handed[-1].violations(handed[-1].start)
    assert "proven plane" in broken and max(broken.values()) < 1e-6
    assert (
        facts["bound"] <= handed[-1].objective(handed[-1].start) < facts["start_objective"] - 0.01
    )
    assert facts["bound"] <= facts["objective"] < facts["start_objective"] - 0.01
    assert facts["gap"] == pytest.approx(
        (facts["objective"] - facts["bound"]) / abs(facts["objective"])
    )


def test_no_plane_is_proven_for_a_harm_that_the_vaccine_lessens(monkeypatch):
    deaths = {
        "planning.objective": "deaths",
        "disease": {"fatality_ratio": 0.01, "efficacy_against_death": 0.5},
    }
    monkeypatch.setattr(search, "SMALL", 0)
    monkeypatch.setattr(search, "prove", lambda *_: pytest.fail("It bounds infections only."))
    assert foredose.solve(two_regions(deaths), method="full").info["solve"]["status"] == "optimal"


def test_ctrl_c_during_the_proof_stops_the_solve(monkeypatch):
    monkeypatch.setattr(search, "SMALL", 0)
    monkeypatch.setattr(plane, "least_cost", lambda *_: Proof(0, "interrupted"))
    with pytest.raises(KeyboardInterrupt):
        foredose.solve(two_regions(), method="full")
