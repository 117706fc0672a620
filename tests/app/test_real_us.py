"""The real US campaign. These run where FOREDOSE_US_DATA names a folder with the public files."""

import shutil

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.sim.truth import Truth
from helpers import cli


@pytest.fixture(scope="module")
def us_folder(us_files, tmp_path_factory):
    folder = tmp_path_factory.mktemp("us")
    cli("data", "us", "--from", us_files, "--out", folder)
    return folder


@pytest.fixture(scope="module")
def us(us_folder):
    """The campaign alone, which the known figures are of."""
    return foredose.load(us_folder, {"follow_up_periods": 0})


def observed(scenario):
    return 1.5 * scenario.records.cases[scenario.records.history :].sum()


def test_check_sums(us):
    assert (len(us.regions), len(us.network.subregions)) == (51, 3143)
    assert (us.records.supply[:11].sum(), us.records.supply.sum()) == (150_337_905, 167_248_145)
    assert round(observed(us)) == 25_451_968
    assert round(observed(us.with_settings({"start": "2020-12-20"}))) == 23_347_337
    assert us.records.doses.sum() == pytest.approx(164.0e6, abs=0.05e6)


def test_the_comparison(us):
    run = foredose.compare(us)
    infections = run.summary.set_index("policy")["infections"]
    assert infections["historical"] == pytest.approx(observed(us), rel=1e-3)
    assert infections["oracle"] <= 0.93 * observed(us)
    assert infections["proactive"] < infections["myopic"]
    assert infections["hedged"] < 1.005 * infections["pro-rata"]
    assert run.info["notices"] == []


def test_hedged_beats_pro_rata_with_the_follow_up(us_folder):
    us = foredose.load(us_folder)
    assert us.settings.follow_up_periods == 6
    fair, hedged, real = foredose.compare(us, ["pro-rata", "hedged", "historical"]).summary[
        "infections"
    ]
    assert real == pytest.approx(observed(us), rel=1e-3)
    assert hedged < fair


@pytest.mark.parametrize("model", ["knapsack", "gini"])
@pytest.mark.parametrize("budget", [2.5e9, 1e9])
def test_a_tight_budget_is_used_and_kept(us, model, budget):
    cost = foredose.solve(us.with_settings({"budget": budget}), model).summary["cost"][0]
    assert 0.95 * budget <= cost <= budget


def test_the_pooled_forecaster_earns_its_keep(us):
    pooled = foredose.backtest(us, ["pooled"]).summary.iloc[1]
    assert pooled["skill"] >= 0.15
    assert 0.85 <= pooled["coverage_90"] <= 0.95


def test_californias_later_reports_do_not_reach_the_first_decision(us, us_folder, tmp_path):
    folder = shutil.copytree(us_folder, tmp_path / "more-cases")
    cases = pd.read_csv(folder / "cases.csv")
    later = (cases["region"] == "CA") & (cases["date"] >= "2020-12-16")
    cases.loc[later, "cumulative_cases"] += 200_000
    cases.to_csv(folder / "cases.csv", index=False)
    changed, at = foredose.load(folder, {"follow_up_periods": 0}), us.regions.index("CA")
    world = [Truth.of(scenario).past_betas[-1, at] for scenario in (us, changed)]
    assert world == pytest.approx([2.04, 2.53], abs=0.01)
    one, other = (foredose.Simulation(scenario).observe() for scenario in (us, changed))
    assert np.array_equal(one.history.betas, other.history.betas)
    assert np.array_equal(one.state.parts(), other.state.parts())


def test_the_nowcast_is_near_what_is_reported_later(us):
    final = us.records.final
    errors = [
        np.log(tally.cases[-1] / final.until(tally.period).cases[-1])
        for tally in us.records.at_reviews()[-12:]
    ]
    assert 0 < np.abs(errors).mean() < 0.04
