"""Which settings are found to do nothing, held against whole runs."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import foredose
from foredose.experiments.shared import idle
from foredose.experiments.shared.idle import why_idle
from foredose.experiments.shared.trials import MOST_REPLICATIONS, Setup
from foredose.policy.catalogue import POLICIES
from foredose.policy.choices import resolve_policies
from foredose.results import frames
from foredose.scenarios.reading.config import setting_names
from foredose.scenarios.settings import Settings
from foredose.sim.world import World
from helpers import START, Fixed, dated, day, play, tiny, two_regions

PLACES = {
    "regions": "region,population,capacity,willing\nA,10000,1500,0.3\nB,20000,2500,0.3\n",
    "subregions": "subregion,region,population,svi\n"
    "a,A,7000,0.1\nb,A,3000,0.9\nc,B,15000,0.1\nd,B,5000,0.9\n",
}
CASES = dated(
    "date,region,cases",
    {
        "A": [30, 50, 40, 50, 60, 110, 220, 400, 600, 700, 600],
        "B": [700, 950, 800, 900, 800, 700, 600, 480, 300, 200, 150],
    },
    -5,
)
SUPPLY = dated("date,supplier,doses", {"x": [1000] * 6, "y": [700] * 6})
VACCINATIONS = dated("date,region,doses", {"A": [100] * 6, "B": [200] * 6})
GROUPS = "group,share,fatality_ratio,susceptibility\nyoung,0.6,0.001,2\nold,0.4,0.05,1\n"
ABOUT_GROUPS = (
    *("pool_groups", "disease.efficacy_against_death"),
    *("planning.objective", "planning.priority"),
)
SWITCHES = {
    "budget": 1e6,
    "costs.dose": 10,
    "logistics.lead_days": {"supplier": 8, "region": 3, "subregion": 3},
    "centers": {"capacity": 500, "opening_cost": 100},
    "planning": {"risk": 0.9, "tail": 0.1, "trust": 1},
    "surprises": {"variant_increase": 0.2, "outage_periods": 1, "demand_drop": 0.3},
    "forecast_error.size": 0.5,
}
# Two values of each setting, far enough apart to show. A new setting need not be added.
VALUES = {
    "format": (1, 1),
    "name": ("a", "b"),
    "description": ("a", "b"),
    "synthetic": (False, True),
    "notes": ((), ("a",)),
    "pool_groups": (False, True),
    "start": (START, day(-1)),
    "periods": (5, 6),
    "period_days": (7, 14),
    "budget": (20_000, 1e6),
    "disease.vaccine_efficacy": (0.4, 0.9),
    "disease.efficacy_against_death": (0, 0.9),
    "disease.immunity_delay_periods": (0, 1),
    "disease.removal_rate": (0.7, 1),
    "disease.turnover_per_year": (0, 0.5),
    "disease.underreporting": (1, 1.2),
    "disease.fatality_ratio": (0.01, 0.02),
    "disease.screening": (False, True),
    "disease.waning_rate": (0, 0.2),
    "disease.lasting_immunity": (0, 1),
    **{f"logistics.lead_days.{link}": (0, 20) for link in ("supplier", "region", "subregion")},
    **{f"logistics.lead_spread.{link}": (0.1, 1.5) for link in ("supplier", "region", "subregion")},
    "logistics.wastage": (0, 0.2),
    "logistics.pack_size": (None, 250),
    "logistics.max_change": (None, 0),
    "logistics.reserve": (0, 0.3),
    **{f"costs.{name}": (1, 2) for name in ("dose", "administration", "holding")},
    **{f"costs.transport.{link}": (1, 2) for link in ("supplier", "region", "subregion")},
    "centers.capacity": (0, 500),
    "centers.opening_periods": (0, 6),
    "centers.opening_cost": (0, 100),
    "planning.objective": ("infections", "deaths"),
    "planning.priority": (("young",), ("old",)),
    "planning.lookahead_periods": (1, 26),
    "planning.equity_floor": (0, 1),
    "planning.equity_weight": (0, 10),
    "planning.path_groups": (1, 8),
    "planning.risk": (0, 1),
    "planning.tail": (0.1, 1),
    "planning.trust": (0, 1),
    **{
        f"weights.{name}": (0, 50)
        for name in ("infections", "region_floor", "priority", "subregion_floor", "gini")
    },
    "weights.normalize": (False, True),
    **{f"what_if.{name}": (0.5, 1) for name in ("supply", "infection_rate", "efficacy")},
    "what_if.capacity": (0.1, 1),
    "what_if.demand": (1, 2),
    "what_if.delay_periods": (0, 1),
    "surprises.beta_noise": (0, 0.2),
    "surprises.variant_increase": (0, 0.2),
    "surprises.variant_share": (0.5, 1),
    "surprises.variant_period": (1, 3),
    "surprises.supplier": ("x", None),
    "surprises.supply_shortfall": (0, 0.5),
    "surprises.outage_periods": (0, 2),
    "surprises.outage_start": (0, 2),
    "surprises.extra_lead_days": (0, 20),
    "surprises.lead_spread": (0.1, 1.5),
    "surprises.lost_shipments": (0, 0.5),
    "surprises.demand_drop": (0, 0.8),
    "surprises.demand_period": (0, 5),
    "surprises.report_delay_periods": (0, 3),
    "surprises.report_noise": (0, 1),
    "surprises.behaviour": (0, 0.5),
    "surprises.travel": (0, 0.3),
    "forecast_error.scale": (0, 2),
    "forecast_error.like": ("naive", "sarima-level"),
    "forecast_error.size": (0, 1),
    "forecast_error.bias": (-1, 1),
    "forecast_error.growth": (0, 1),
    "forecast_error.persistence": (0, 1),
    "forecast_error.correlation": (0, 1),
    "forecast_error.shift_periods": (-4, 4),
}


@cache
def world(kind):
    """Every switch is on in "full", and off in "bare"."""
    tables = {"cases": CASES, "supply": SUPPLY}
    if kind == "full":
        return tiny(SWITCHES, 6, vaccinations=VACCINATIONS, **PLACES, **tables)
    if kind == "grouped":  # with so many willing that there is a choice of group to the end
        tables |= PLACES | {"regions": PLACES["regions"].replace("0.3", "0.9")}
        return tiny(SWITCHES, 6, vaccinations=VACCINATIONS, groups=GROUPS, **tables)
    if kind == "stated":  # the tables leave no blank for a setting to fill
        tables["supply"] = SUPPLY.replace("0\n", "0,5\n").replace("doses", "doses,cost")
        tables["subregions"] = "subregion,region,population,lead_days\na,A,10000,2\nb,B,20000,2\n"
        tables["sites"] = "site,subregion,lead_days,capacity\ns,a,1,900\nt,b,1,900\n"
    else:
        tables["supply"] = dated("date,supplier,doses", {"x": [1700] * 6})
    return tiny({}, 6, regions="region,population\nA,10000\nB,20000\n", **tables)


def found_to_act(setting, scenario, policy, equity="knapsack"):
    entries = resolve_policies([policy], "noisy-truth", scenario)
    low, high = VALUES[setting]
    setup = Setup(scenario.with_settings({setting: low}), entries, equity)
    return why_idle(setting, [high], [setup]) is None


def acts(setting, scenario, policy, equity="knapsack"):
    def results(value):
        variant = scenario.with_settings({setting: value})
        ledger, truth = play(variant, policy, "noisy-truth", equity=equity)
        outcome = frames.outcome(ledger, truth)
        by_period = ledger.subregion_given, ledger.group_given, ledger.opened, truth.betas
        return np.concatenate([list(outcome.values()), *map(np.ravel, by_period)])

    low, high = map(results, VALUES[setting])
    return low.shape != high.shape or not np.allclose(low, high, rtol=1e-5, atol=1e-3)


def policies_to_try(setting):
    """All of them where they differ; the supply chain is the same for all that place orders."""
    if setting.startswith(("planning", "weights", "forecast_error", "surprises.report")):
        return [*POLICIES, "myopic@naive"]
    return ["none", "historical", "incidence" if setting.endswith("max_change") else "pro-rata"]


@pytest.mark.parametrize("setting", VALUES)
def test_a_setting_found_idle_changes_nothing_and_any_other_does(setting):
    scenario = world("grouped" if setting in ABOUT_GROUPS else "full")
    policies = policies_to_try(setting)
    users = [policy for policy in policies if found_to_act(setting, scenario, policy)]
    assert [p for p in policies if p not in users and acts(setting, scenario, p)] == []
    if setting.startswith(("planning", "weights")):
        assert [policy for policy in users if not acts(setting, scenario, policy)] == []
    elif users:
        assert any(acts(setting, scenario, policy) for policy in reversed(users))


@pytest.mark.parametrize(
    ("setting", "policy"),
    [("planning.lookahead_periods", "proactive"), ("planning.tail", "hedged")],
)
def test_a_solvers_rounding_is_no_effect(setting, policy):
    """With this lead time, the two values' orders differ by thousandths of a dose."""
    scenario = world("full").with_settings({"logistics.lead_days.supplier": 3})
    assert not acts(setting, scenario, policy)
    assert not found_to_act(setting, scenario, policy)


@pytest.mark.parametrize(
    ("setting", "kind", "policy", "others"),
    [
        *(
            (setting, "bare", "pro-rata", {})
            for setting in (
                *("budget", "centers.opening_cost", "centers.opening_periods"),
                *("what_if.capacity", "what_if.demand", "logistics.lead_spread.region"),
                *("surprises.variant_share", "surprises.variant_period", "surprises.outage_start"),
                *("surprises.supplier", "surprises.lead_spread", "surprises.demand_period"),
                *("surprises.report_noise", "surprises.report_delay_periods"),
            )
        ),
        ("disease.vaccine_efficacy", "bare", "none", {}),
        ("what_if.efficacy", "bare", "pro-rata", {"disease.vaccine_efficacy": 0}),
        ("surprises.supplier", "bare", "pro-rata", {"surprises.supply_shortfall": 0.5}),
        ("planning.objective", "bare", "myopic", {"disease.fatality_ratio": 0.01}),
        ("planning.objective", "grouped", "oracle", {"pool_groups": True}),
        ("planning.priority", "grouped", "pro-rata", {"pool_groups": True}),
        ("disease.efficacy_against_death", "bare", "none", {"disease.fatality_ratio": 0.01}),
        ("disease.efficacy_against_death", "grouped", "pro-rata", {"disease.vaccine_efficacy": 1}),
        ("costs.dose", "stated", "pro-rata", {}),
        ("logistics.lead_days.region", "stated", "pro-rata", {}),
        ("logistics.lead_days.subregion", "stated", "pro-rata", {}),
        ("weights.subregion_floor", "stated", "myopic", {}),
        ("forecast_error.persistence", "bare", "proactive", {}),
        ("forecast_error.correlation", "bare", "proactive", {}),
        ("forecast_error.growth", "bare", "proactive", {}),
        ("surprises.behaviour", "bare", "none", {}),
        ("surprises.travel", "bare", "none", {}),
        ("surprises.behaviour", "full", "historical", {"surprises.variant_increase": 0}),
        ("surprises.travel", "full", "historical", {"surprises.variant_increase": 0}),
        ("forecast_error.like", "bare", "proactive", {"forecast_error.scale": 0}),
        ("surprises.report_noise", "bare", "proactive", {"forecast_error.scale": 0}),
        ("planning.path_groups", "full", "hedged", {"forecast_error.size": 0}),
        ("planning.tail", "full", "hedged", {"planning.risk": 0}),
        ("planning.risk", "full", "hedged", {"planning.path_groups": 1}),
        ("centers.capacity", "full", "pro-rata", {"centers.opening_periods": 6}),
        ("surprises.variant_increase", "full", "none", {"surprises.variant_share": 0}),
        ("surprises.variant_increase", "full", "none", {"surprises.variant_period": 6}),
        ("surprises.outage_periods", "full", "pro-rata", {"surprises.outage_start": 6}),
        ("surprises.demand_drop", "full", "pro-rata", {"surprises.demand_period": 6}),
        ("logistics.lead_spread.region", "full", "pro-rata", {"surprises.lead_spread": 2}),
    ],
)
def test_a_setting_whose_switch_is_off_is_idle(setting, kind, policy, others):
    scenario = world(kind).with_settings(others)
    assert not found_to_act(setting, scenario, policy)
    assert not acts(setting, scenario, policy)


@pytest.mark.parametrize(
    ("setting", "policy", "lead"),
    [
        ("forecast_error.like", "proactive", 3),
        ("surprises.report_noise", "proactive", 3),
        ("planning.risk", "hedged", 20),
    ],
)
def test_real_errors_let_these_act(setting, policy, lead):
    """Each has a lead time at which the choice of region is close enough to be swayed."""
    errors = {"forecast_error": {"scale": 2, "size": 0}}
    scenario = world("full").with_settings(errors | {"logistics.lead_days.supplier": lead})
    assert found_to_act(setting, scenario, policy)
    assert acts(setting, scenario, policy)


def test_gini_ignores_the_knapsacks_floor():
    case = "weights.subregion_floor", world("full"), "myopic", "gini"
    assert not found_to_act(*case)
    assert not acts(*case)


def test_every_setting_that_the_catalogue_names_exists():
    names = setting_names(Settings)
    assert {name for kind in POLICIES.values() for name in kind.uses} <= set(names)


@pytest.fixture
def steps(monkeypatch):
    """The periods that any world has played."""
    played, step = [], World.step

    def counted(self, orders):
        played.append(self.period)
        return step(self, orders)

    monkeypatch.setattr(World, "step", counted)
    return played


def test_a_setting_that_acts_costs_one_period_of_one_policy(steps):
    scenario = world("full").with_settings({"what_if.supply": 0.5})
    setup = Setup(scenario, resolve_policies(None, None, scenario), "knapsack")
    assert idle.remarks_on_settings(["what_if.supply"], [setup]) == []
    assert steps == [0, 0]


def test_a_fixed_setting_is_compared_with_its_default():
    run = foredose.compare(tiny({"surprises.outage_start": 1}), ["pro-rata"])
    assert run.info["remarks"] == [
        "surprises.outage_start had no effect compared with its default: "
        "every policy's results are the same at 2 and 1."
    ]


def test_a_fixed_setting_is_tried_on_a_few_cases_and_says_so():
    vary = {"what_if.supply": [0.1 * step for step in range(1, 11)]}
    study = foredose.sweep(tiny({"surprises.outage_start": 1}), vary, ["pro-rata"])
    assert study.findings[-1].endswith("the same at 2 and 1 (5 of 10 cases tried).")


def test_a_real_campaign_is_judged_by_the_catalogue_alone(steps):
    fixed = {"planning.risk": 1, "weights.gini": 2, "centers.opening_cost": 5}
    scenario = replace(tiny(fixed), review=START)
    setup = Setup(scenario, resolve_policies("myopic", None, scenario), "knapsack")
    assert idle.remarks_on_settings(fixed, [setup]) == [
        "planning.risk had no effect: no chosen policy uses it.",
        "weights.gini had no effect: only `foredose solve` uses it.",
    ]
    assert steps == []


def test_a_users_object_is_tried_as_a_copy():
    class Counting(Fixed):
        decisions = 0

        def decide(self, observation):
            self.decisions += 1
            return super().decide(observation)

    policy = Counting(100)
    with pytest.raises(foredose.InputError, match="no effect"):
        foredose.sweep(tiny(), {"what_if.capacity": [1, 2]}, [policy])
    assert policy.decisions == 0


def test_a_source_of_chance_that_did_not_strike_gets_a_remark():
    rare = {"surprises.lost_shipments": [0, 1e-9]}
    for study in (
        foredose.sweep(tiny(), rare, ["pro-rata"]),
        foredose.stress(tiny(), {"grid": rare}, ["pro-rata"], replications=5),
    ):
        assert study.findings[-1].startswith("surprises.lost_shipments had no effect")
        assert "It acts by chance" in study.findings[-1]


def test_a_setting_that_acts_only_in_a_late_replication_is_not_refused():
    """The capacity binds only if a shipment comes late, together with the next."""
    scenario = tiny(
        {"logistics.lead_days.supplier": 5, "logistics.lead_spread.supplier": 0.8},
        periods=4,
        regions="region,population,capacity\nA,10000,1000\n",
        supply=dated("date,supplier,doses", {"maker": [300, 300]}),
    )
    grid = {"grid": {"what_if.capacity": [0.33, 1]}}
    study = foredose.stress(scenario, grid, ["pro-rata"], replications=6, seed=2)
    rows = study.tables["replications"].groupby("replication")["infections"].nunique()
    assert rows[:MOST_REPLICATIONS].max() == 1 < rows.max()
    assert not any("what_if.capacity had no effect" in finding for finding in study.findings)


def test_a_stress_test_is_refused_early_without_chance_and_keeps_its_journal_with_it():
    conditions = {"grid": {"surprises.outage_start": [0, 1]}, "replications": 5}
    with pytest.raises(foredose.InputError, match=r"the same at 0 and 1\."):
        foredose.stress(tiny(), conditions, ["pro-rata"], out="out")
    assert not Path("out").exists()
    with pytest.raises(foredose.InputError, match="in every replication"):
        foredose.stress(tiny({"surprises.beta_noise": 0.1}), conditions, ["pro-rata"], out="out")
    assert Path("out/journal.jsonl").read_text().count("}]") == 10


def test_no_crossing_is_sought_where_the_axis_changed_nothing():
    conditions = {
        "grid": {"surprises.outage_start": [0, 1]},
        "conditions": {"calm": {}, "outage": {"surprises.outage_periods": 1}},
    }
    study = foredose.stress(two_regions(), conditions, ["pro-rata", "proactive"], replications=1)
    assert study.tables["break_even"]["group"].tolist() == ["outage"]
