import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from chains import random_chain
from foredose.experiments.shared.planning import campaign_of, decompose, plan_of, planning_truth
from foredose.optimizer.paper.full import formulate
from foredose.policy.routing import Router
from helpers import Fixed, infections, rules, two_regions

ONLY_INFECTIONS = {"weights": {"region_floor": 0, "priority": 0, "gini": 0}}


@pytest.mark.parametrize("model", ["knapsack", "gini"])
@given(settings=rules())
def test_proposition_1_a_decomposition_satisfies_the_full_formulation(small, model, settings):
    truth = planning_truth(small.with_settings(settings))
    ledger, campaign = decompose(truth, Router(model)), campaign_of(truth)
    program = formulate(campaign, model, plan_of(ledger)).program
    assert ledger.notices == []
    assert {name: by for name, by in program.violations(program.start).items() if by > 1e-6} == {}
    assert program.objective(program.start) == pytest.approx(
        campaign.objective(plan_of(ledger), model)
    )


@pytest.mark.parametrize(
    ("change", "broken"),
    [
        (lambda c: replace(c, supply=c.supply / 2), "supply [4e]"),
        (lambda c: replace(c, rules=c.rules.model_copy(update={"budget": 1e6})), "budget [4i]"),
        (
            lambda c: replace(
                c, network=replace(c.network, group_willing=c.network.group_willing / 9)
            ),
            "demand [4a, 4c]",
        ),
        (
            lambda c: replace(
                c, network=replace(c.network, inbound_lead=c.network.inbound_lead + 26)
            ),
            "flow balance [4f-4h]",
        ),
    ],
)
def test_the_check_notices_a_plan_that_breaks_a_constraint(small, change, broken):
    truth = planning_truth(small)
    program = formulate(
        change(campaign_of(truth)), "knapsack", plan_of(decompose(truth, Router()))
    ).program
    violations = program.violations(program.start)
    assert max(violations[broken], violations["bounds"] * ("flow" in broken)) > 1e-3


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"budget": 25_000, "costs.dose": 10},
        {"disease": {"screening": True, "lasting_immunity": 0.5}},
    ],
)
def test_scip_gurobi_and_brute_force_agree(settings):
    scenario = two_regions(settings | ONLY_INFECTIONS)
    splits = [[a, 2000 - a] for a in range(0, 2001, 250)]
    best = min(
        infections(scenario, Fixed(*orders)) for orders in itertools.product(splits, repeat=2)
    )
    scip, gurobi = (
        foredose.solve(scenario, method="full", solver=solver) for solver in ("scip", "gurobi")
    )
    for run in scip, gurobi:
        assert best * 0.99 < run.summary["infections"][0] <= best * (1 + 2e-4)
        assert run.info["solve"]["status"] == "optimal"
        assert run.info["solve"]["replayed_objective"] == pytest.approx(
            run.info["solve"]["objective"], rel=1e-4
        )
    assert scip.info["solve"]["objective"] == pytest.approx(
        gurobi.info["solve"]["objective"], rel=2e-4
    )


@pytest.mark.parametrize("model", ["knapsack", "gini"])
def test_scip_and_gurobi_agree_with_sub_regions_and_waning(model):
    subregions = "subregion,region,population,capacity\na1,A,7000,1400\na2,A,3000,100\n"
    scenario = two_regions({"disease.waning_rate": 0.1, "periods": 3}, subregions=subregions)
    scip, gurobi = (
        foredose.solve(scenario, model, "full", solver=s).info["solve"] for s in ("scip", "gurobi")
    )
    assert scip["objective"] == pytest.approx(gurobi["objective"], rel=3e-4)
    assert scip["bound"] - 1e-6 <= scip["objective"] <= scip["start_objective"] + 1e-6


def test_a_model_too_large_for_the_licence_says_so(small):
    with pytest.raises(foredose.InputError, match=r"has [\d,]+ variables.*licence.*--solver scip"):
        foredose.solve(small, method="full", solver="gurobi")


def test_a_time_limit_still_gives_a_plan_no_worse_than_the_start(small):
    facts = foredose.solve(small, method="full", time_limit=1).info["solve"]
    assert facts["objective"] <= facts["start_objective"] + 1e-6


def test_the_world_judges_a_plan_made_on_a_forecast(three_regions):
    run = foredose.solve(
        three_regions.with_settings(ONLY_INFECTIONS), method="lookahead", forecaster="naive"
    )
    orders = run.periods[run.periods["policy"] == "knapsack lookahead"]["ordered"]
    assert run.summary["infections"][0] == pytest.approx(
        infections(three_regions, Fixed(*np.reshape(orders, (8, 3))))
    )
    assert run.summary["infections"][0] > 1.01 * run.info["reference"]["oracle"]


@pytest.mark.parametrize("look_ahead", [False, True])
@settings(max_examples=12)
@given(st.integers(0, 99))
def test_every_start_satisfies_the_full_formulation_on_any_chain(look_ahead, seed):
    truth = planning_truth(random_chain(seed))
    plan = plan_of(decompose(truth, Router(), look_ahead))
    program = formulate(campaign_of(truth), "knapsack", plan).program
    assert {name: by for name, by in program.violations(program.start).items() if by > 1e-6} == {}


@pytest.mark.parametrize("weights", [ONLY_INFECTIONS, {}])
def test_the_full_formulation_is_never_worse_than_either_start(small, weights):
    scenario = small.with_settings(weights | {"budget": small.settings.budget / 3})
    *others, full = (
        foredose.solve(scenario, method=method, time_limit=0.2).info["solve"]
        for method in ("decomposition", "lookahead", "full")
    )
    assert full["objective"] <= full["start_objective"] == min(one["objective"] for one in others)
