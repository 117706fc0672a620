import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.optimizer.solvers.backends import SolveError
from foredose.policy import myopic, proactive, routing
from foredose.sim.truth import Truth
from helpers import THREE_REGIONS, infections, play, two_regions

EXPECTED = pd.read_csv(THREE_REGIONS.with_suffix(".expected.csv")).set_index("policy")["infections"]


@pytest.mark.parametrize("policy", EXPECTED.index)
def test_three_regions_matches_the_independent_implementation(three_regions, policy):
    tolerance = 5e-4 if policy == "oracle" else 1e-4
    assert infections(three_regions, policy) == pytest.approx(EXPECTED[policy], rel=tolerance)


def test_what_a_region_cannot_use_goes_to_the_others():
    scenario = two_regions(regions="region,population,capacity\nA,10000,9000\nB,20000,1200\n")
    assert play(scenario, "pro-rata")[0].ordered[0] == pytest.approx([800, 1200])
    assert play(two_regions(), "incidence")[0].ordered[0] == pytest.approx(
        np.array([60, 800]) * 2000 / 860
    )


@pytest.mark.parametrize("policy", ["myopic", "myopic-fair", "proactive", "hedged", "oracle"])
def test_doses_too_late_to_count_still_go_out_pro_rata(three_regions, policy):
    scenario = three_regions.with_settings({"what_if.supply": 0.3})
    assert play(scenario, policy)[0].ordered[-1] == pytest.approx([33_000, 19_800, 13_200])


@pytest.mark.parametrize(
    "policy", ["pro-rata", "myopic", "myopic-fair", "proactive", "hedged", "oracle"]
)
@pytest.mark.parametrize("share", [0.02, 0.2, 0.6])
def test_a_budget_that_binds_is_used(small, policy, share):
    budget = small.settings.budget * share
    ledger, _ = play(small.with_settings({"budget": budget}), policy, "pooled")
    assert 0.95 * budget <= ledger.spend.sum() <= budget
    assert ledger.notices == []


def test_centers_open_only_past_a_threshold():
    # A's cases are rising and B's falling, and both have sites enough for everyone.
    settings = {"centers.capacity": 100}
    roomy = two_regions(settings, regions="region,population\nA,10000\nB,20000\n")
    for policy in "pro-rata", "myopic", "proactive":
        assert play(roomy, policy)[0].opened.sum(axis=0).tolist() == [1, 0]
        assert play(two_regions(settings), policy)[0].opened[0].tolist() == [1, 1]


@pytest.mark.parametrize("equity", ["knapsack", "gini"])
def test_gurobi_gives_the_plans_of_highs(small, equity):
    highs, gurobi = (
        play(small, "myopic", equity=equity, solver=solver)[0] for solver in ("highs", "gurobi")
    )
    np.testing.assert_allclose(highs.subregion_given, gurobi.subregion_given, atol=0.1)


def test_gini_equity_evens_out_what_priorities_do_not(small):
    scenario = small.with_settings({"weights.subregion_floor": 0})
    by_priority, even = (
        foredose.compare(scenario, "myopic-fair@naive", equity=equity).summary["gini_within"][0]
        for equity in ("knapsack", "gini")
    )
    assert even < 0.01 < by_priority


@pytest.mark.parametrize(
    ("module", "function", "policy"),
    [
        (myopic, "solve_master", "myopic"),
        (proactive, "deliverable_plan", "proactive"),
        (routing, "solve_knapsack", "myopic"),
    ],
)
def test_a_failed_solve_is_never_silent(small, monkeypatch, module, function, policy):
    def fail(*args):
        raise SolveError("the solver gave up")

    monkeypatch.setattr(module, function, fail)
    run = foredose.compare(small, [policy], forecaster="naive")
    assert run.summary["failed_solves"][0] > 0
    assert run.summary["doses"][0] > 0.8 * small.records.supply.sum()
    assert "the solver gave up" in run.info["notices"][0]["message"]


class Backwards:
    """Knows the future, and says the opposite."""

    def __init__(self, scenario):
        truth = Truth.of(scenario)
        self.betas = np.vstack([truth.past_betas, truth.betas])

    def forecast(self, history, horizon):
        return 1 / self.betas[len(history.betas) :][:horizon]


def test_hedged_follows_a_good_forecaster_and_ignores_a_bad_one(small):
    fair, best = infections(small, "pro-rata"), infections(small, "oracle")
    assert infections(small, "hedged", "noisy-truth") == pytest.approx(best, rel=1e-4)
    assert infections(small, "proactive", Backwards(small)) > 1.02 * fair
    assert infections(small, "hedged", Backwards(small)) == pytest.approx(fair, rel=1e-3)


def test_scoring_past_forecasts_leaves_those_behind_the_decisions_on_record(small):
    """Late reports revise the past, which must not replace the forecasts made at the time."""
    late = small.with_settings({"surprises.report_delay_periods": 1})
    hedged, proactive = (
        foredose.compare(late, p, forecaster="naive") for p in ("hedged", "proactive")
    )
    pd.testing.assert_frame_equal(hedged.forecasts, proactive.forecasts, check_exact=True)
