"""Planners and forecasters with groups."""

import itertools
from dataclasses import replace

import casadi as ca
import numpy as np
import pytest

import foredose
from chains import CLOSE, Following, first_plan, random_chain
from foredose.optimizer.lookahead import nlp
from foredose.optimizer.lookahead.objective import HarmObjective
from foredose.policy.choices import resolve_forecaster
from foredose.policy.forecasters.incidence import betas_for, incidence_under
from foredose.policy.problems import lookahead_problem
from foredose.sim.disease.epidemic import Epidemic, Infections
from foredose.sim.disease.harm import Harm
from foredose.sim.truth import Truth
from helpers import Fixed, dated, day, play, tiny, two_regions

# The young catch and spread it, and the old die of it.
AGES = "group,share,fatality_ratio,susceptibility\nyoung,0.7,0.001,2\nold,0.3,0.05,1\n"


def value(scenario, policy):
    ledger, _ = play(scenario, policy, "noisy-truth")
    assert ledger.notices == []
    return ledger.objective_value()


@pytest.mark.parametrize("policy", ["myopic", "myopic-fair", "proactive", "hedged", "oracle"])
@pytest.mark.parametrize("lead", [0, 14])
def test_planners_choose_the_group_that_the_objective_calls_for(policy, lead):
    for objective, priority, best in ("infections", "old", 0), ("deaths", "young", 1):
        planning = {"objective": objective, "priority": [priority], "trust": 0.9}
        settings = {"planning": planning, "logistics.lead_days.supplier": lead}
        ledger, _ = play(tiny(settings, 4, groups=AGES), policy)
        assert ledger.group_given[lead // 14, 0, best] == pytest.approx(1400, abs=1)


@pytest.mark.parametrize("trust", [0, 0.005, 0.02, 1])
def test_however_little_hedged_trusts_it_chooses_the_groups(trust):
    planning = {"objective": "deaths", "priority": ["young"], "trust": trust}
    ledger, _ = play(tiny({"planning": planning}, 4, groups=AGES), "hedged")
    assert ledger.group_given[0, 0] == pytest.approx([0, 1400], abs=1)


def test_without_trust_hedged_gives_each_region_its_pro_rata_doses_and_the_old_go_first():
    scenario = foredose.load("three-ages", {"planning": {"objective": "deaths", "trust": 0}})
    (hedged, _), (fair, _) = play(scenario, "hedged", "blend"), play(scenario, "pro-rata")
    assert hedged.notices == []
    np.testing.assert_allclose(hedged.ordered, fair.ordered)
    assert hedged.group_given[0, :, -1].sum() > 0.99 * hedged.given[0].sum()
    assert hedged.objective_value() < 0.86 * fair.objective_value()


def test_myopic_moves_on_to_another_region_once_the_best_group_is_served():
    groups = "group,share,fatality_ratio\nyoung,0.95,0.001\nold,0.05,0.1\n"
    scenario = two_regions({"planning.objective": "deaths"}, groups=groups)
    ledger, _ = play(scenario, "myopic", "noisy-truth")
    assert ledger.group_given[0, :, 1] == pytest.approx([500, 1000])


def test_the_oracle_saves_doses_for_a_group_that_will_be_eligible():
    groups = f"group,share,fatality_ratio,eligible_from\nyoung,.7,1e-4,\nold,.3,.1,{day(1)}\n"
    ledger, _ = play(tiny({"planning.objective": "deaths"}, 5, groups=groups), "oracle")
    np.testing.assert_allclose(ledger.group_given[:2, 0], [[0, 0], [0, 1400]], atol=1)


def test_the_oracle_is_as_good_as_brute_force():
    settings = {"planning.objective": "deaths", "disease.efficacy_against_death": 0.5}
    cases = dated("date,region,cases", {"A": [20, 40, 80, 160, 300, 550, 900, 1200]}, -2)
    scenario = tiny(settings, 6, groups=AGES.replace("0.05", "0.006"), cases=cases)
    best = min(value(scenario, Fixed(1400, groups=[x, 1 - x])) for x in np.linspace(0, 1, 11))
    assert best * 0.999 < value(scenario, "oracle") <= best * (1 + 1e-5)


@pytest.mark.parametrize("seed", [1, 4, 6, 9, 19, 85])
def test_plans_equal_the_world_and_no_priority_or_policy_beats_the_oracle(seed):
    scenario = random_chain(seed, grouped=True)
    groups, oracle = scenario.network.groups, value(scenario, "oracle")
    plan, expected = first_plan(scenario)
    ledger, _ = play(scenario, Following(plan))
    infections = Infections(ledger.group_infections, ledger.group_breakthroughs)
    harm = Harm.planned(scenario.settings, groups).done_by(infections)
    assert harm.sum() == pytest.approx(expected, rel=CLOSE)

    rivals = [value(scenario, name) for name in ("incidence", "myopic", "myopic-fair", "hedged")]
    for order in itertools.permutations(groups.names):
        rivals.append(value(scenario.with_settings({"planning.priority": order}), "pro-rata"))
    assert oracle <= min(*rivals, ledger.objective_value()) * (1 + CLOSE)


@pytest.mark.parametrize(
    "settings",
    [
        {"disease": {"screening": True, "waning_rate": 0.2, "lasting_immunity": 0.3}},
        {"what_if": {"infection_rate": 4, "supply": 8}, "disease.turnover_per_year": 0.1},
        {"surprises": {"travel": 0.2, "behaviour": 0.3, "report_noise": 0.2, "demand_drop": 0.5}},
        {"planning": {"risk": 0.5, "path_groups": 2, "equity_floor": 0.5, "lookahead_periods": 2}},
        {"forecast_error.scale": 0.5, "surprises.report_delay_periods": 1},
    ],
)
def test_groups_combine_with_other_settings(settings):
    scenario = random_chain(8, grouped=True).with_settings({"planning.trust": 0.8} | settings)
    assert value(scenario, "hedged") < value(scenario, "none")


@pytest.mark.parametrize("policy", ["myopic@pooled", "hedged@blend", "oracle"])
def test_identical_groups_change_no_plan(policy):
    settings = {"planning.trust": 0.5, "disease.removal_rate": 0.7}
    identical = "group,share,fatality_ratio\na,0.6,0.01\nb,0.4,0.01\n"
    whole, split = (
        play(random_chain(3, **tables).with_settings(settings), policy)[0]
        for tables in ({}, {"groups": identical})
    )
    assert split.infections.sum() == pytest.approx(whole.infections.sum(), rel=1e-4)
    np.testing.assert_allclose(split.given, whole.given, atol=0.01 * whole.given.max())


def test_deaths_without_groups_are_planned_like_infections():
    scenario = two_regions({"disease.fatality_ratio": 0.01})
    usual, _ = play(scenario, "oracle")
    ledger, _ = play(scenario.with_settings({"planning.objective": "deaths"}), "oracle")
    assert np.array_equal(ledger.ordered, usual.ordered)
    assert ledger.objective_value() == pytest.approx(usual.objective_value() / 100)


def test_a_forecasters_betas_bring_the_world_the_cases_that_it_meant():
    scenario = random_chain(1, grouped=True)
    ledger, truth = play(scenario, "none")
    history, incidence = foredose.Simulation(scenario).observe().history, ledger.infections
    np.testing.assert_allclose(betas_for(history, incidence / history.population), truth.betas)
    np.testing.assert_allclose(
        incidence_under(history, truth.betas) * history.population, incidence
    )


def test_a_hubs_cases_become_the_betas_that_bring_them(tmp_path):
    rows = [f"{day(0)},inc case,{h},A,{day(h, -1)},median,,{150 * h}" for h in (1, 2)]
    header = (
        "reference_date,target,horizon,location,target_end_date,output_type,output_type_id,value"
    )
    (tmp_path / "hub.csv").write_text("\n".join([header, *rows]))
    scenario = tiny(groups=AGES)
    history = foredose.Simulation(scenario).observe().history
    betas = resolve_forecaster(str(tmp_path / "hub.csv"), scenario).forecast(history, 3).central
    assert incidence_under(history, betas)[:2, 0] * 10_000 == pytest.approx([150, 300])


def test_the_solver_ranks_plans_as_the_epidemic_step_does():
    scenario = random_chain(1, grouped=True).with_settings({"disease.efficacy_against_death": 0.5})
    seen = foredose.Simulation(scenario).observe()
    problem = lookahead_problem(seen, seen, Truth.of(scenario).betas[None])
    fair = problem.soonest(problem.pro_rata(), np.zeros(3, dtype=bool))
    plans = [replace(fair, groups=np.broadcast_to(one, (7, 3, 3))) for one in np.eye(3)]
    objective = HarmObjective(problem, fair)
    scales = [objective.by_region(plan)[0].sum() / problem.harm_under(plan)[0] for plan in plans]
    assert scales == pytest.approx([scales[0]] * 3, rel=2e-5)


def test_the_chained_hessian_matches_the_automatic_one():
    step = nlp._step(Epidemic(0.8, 1, 0.7, 0.01, 0.1, 0.1), True, 3, 0.5)
    block, rng = nlp._block(step, 5, 3), np.random.default_rng(0)
    doses, *others = (rng.uniform(0.1, 0.5, block.value.numel_in(at)) for at in range(4))
    symbols = ca.SX.sym("doses", 9)
    automatic = ca.Function("h", [symbols], [ca.hessian(block.value(symbols, *others), symbols)[0]])
    expected = np.triu(automatic(doses).full())
    assert np.count_nonzero(expected) == 45
    np.testing.assert_allclose(block.hessian(doses, *others).full(), expected, rtol=1e-8)
