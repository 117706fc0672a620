"""What each setting is declared to need, held against real runs."""

from functools import cache

import numpy as np
import pytest

import foredose
from foredose.experiments.shared.idle import why_idle
from foredose.experiments.shared.needs import NEEDS, Setup
from foredose.policy.catalogue import POLICIES
from foredose.policy.choices import resolve_policies
from foredose.results import frames
from foredose.scenarios.reading.config import flatten
from helpers import START, dated, day, play, tiny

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
    "logistics.lead_days": {"supplier": 3, "region": 3, "subregion": 3},
    "centers": {"capacity": 500, "opening_cost": 100},
    "planning": {"risk": 0.9, "tail": 0.1, "trust": 1},
    "surprises": {"variant_increase": 0.2, "outage_periods": 1, "demand_drop": 0.3},
    "forecast_error.size": 0.5,
}
# Two values of every setting, far enough apart to show.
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
    "planning.priority": (["young"], ["old"]),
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


def declared_to_act(setting, scenario, policy, equity="knapsack"):
    entries = resolve_policies([policy], "noisy-truth", scenario)
    variants = [scenario.with_settings({setting: value}) for value in VALUES[setting]]
    return why_idle(setting, [Setup(variant, entries, equity) for variant in variants]) is None


def acts(setting, scenario, policy, equity="knapsack"):
    def results(value):
        variant = scenario.with_settings({setting: value})
        ledger, truth = play(variant, policy, "noisy-truth", equity=equity)
        outcome = frames.outcome(ledger, truth)
        by_period = ledger.subregion_given, ledger.group_given, ledger.opened, truth.betas
        return np.concatenate([list(outcome.values()), *map(np.ravel, by_period)])

    low, high = map(results, VALUES[setting])
    return low.shape != high.shape or not np.allclose(low, high, rtol=1e-5, atol=1e-3)


def test_every_setting_is_declared():
    settings = set(flatten(foredose.load("two-waves").settings.model_dump()))
    assert set(NEEDS) == set(VALUES) == settings


def policies_to_try(setting):
    """All of them where they differ; the supply chain is the same for all that place orders."""
    if setting.startswith(("planning", "weights", "forecast_error", "surprises.report")):
        return [*POLICIES, "myopic@naive"]
    return ["none", "historical", "incidence" if setting.endswith("max_change") else "pro-rata"]


@pytest.mark.parametrize("setting", VALUES)
def test_a_setting_declared_idle_changes_nothing_and_any_other_does(setting):
    scenario = world("grouped" if setting in ABOUT_GROUPS else "full")
    policies = policies_to_try(setting)
    users = [policy for policy in policies if declared_to_act(setting, scenario, policy)]
    assert [p for p in policies if p not in users and acts(setting, scenario, p)] == []
    if setting.startswith(("planning", "weights")):
        assert [policy for policy in users if not acts(setting, scenario, policy)] == []
    elif users:
        assert any(acts(setting, scenario, policy) for policy in reversed(users))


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
    assert not declared_to_act(setting, scenario, policy)
    assert not acts(setting, scenario, policy)


@pytest.mark.parametrize(
    ("setting", "policy"),
    [
        ("forecast_error.like", "proactive"),
        ("surprises.report_noise", "proactive"),
        ("planning.risk", "hedged"),
    ],
)
def test_real_errors_let_these_act(setting, policy):
    scenario = world("full").with_settings({"forecast_error": {"scale": 2, "size": 0}})
    assert declared_to_act(setting, scenario, policy)
    assert acts(setting, scenario, policy)


def test_gini_ignores_the_knapsacks_floor():
    case = "weights.subregion_floor", world("full"), "myopic", "gini"
    assert not declared_to_act(*case)
    assert not acts(*case)
