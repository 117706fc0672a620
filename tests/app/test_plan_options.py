"""A plan is a choice among a few orders, and counts the time after the campaign."""

import numpy as np
import pytest

import foredose
from foredose.experiments.plan import gain
from foredose.scenarios.sources.generator import synthetic
from helpers import cli, day
from planning import plan, towns

TRUSTING = {"planning.trust": 1}


@pytest.mark.parametrize("policy", ["proactive", "hedged"])
def test_each_option_is_the_plan_that_its_floor_gives(no_record, policy):
    """Cases rise in A, which can use 1,500 of the 2,000 doses. B has 1,500 by population."""
    folder = towns()
    rows = plan(folder, policy, settings=TRUSTING).tables["options"].set_index("option")
    labels = [f"{policy} (this order)", f"{policy}, floor 0.8", f"{policy}, floor 0.5", "pro-rata"]
    assert list(rows.index) == labels
    assert rows["worst_region"].tolist() == ["B", "B", "B", ""]
    assert rows["worst_share"].tolist() == pytest.approx([1 / 3, 0.8, 0.5, 1], abs=0.002)
    assert rows["moved"].tolist() == pytest.approx([0.5, 0.15, 0.375, 0], abs=0.002)
    assert (np.diff(rows["gain"].iloc[[0, 2, 1, 3]]) < 0).all()
    floored = plan(folder, policy, settings=TRUSTING | {"planning.equity_floor": 0.8})
    assert floored.info["gain"]["share"] == pytest.approx(rows["gain"].iloc[1])
    assert f"{policy}, floor 0.8" not in list(floored.tables["options"]["option"])


def test_hedged_stands_in_where_a_floor_cannot_bind(no_record):
    options = ["--as-of", day(2), "--policy", "incidence", "--forecaster", "naive", "--out", "out"]
    printed = cli("plan", towns(), *options)
    assert "incidence (this order)" in printed
    assert "hedged, floor 0.5" in printed


def test_a_losing_record_names_the_order_that_the_evidence_supports(tmp_path):
    class AllToOne:
        def decide(self, observation):
            return 0.1 * observation.supply * np.eye(3)[0]

    synthetic(3, 0, 6, 1).write(tmp_path)
    made = plan(tmp_path, AllToOne())
    assert "So the evidence supports pro-rata's order" in made.findings[0]


def test_six_more_periods_are_counted_unless_it_is_set(no_record):
    folder = towns()
    toml = folder / "scenario.toml"
    toml.write_text(toml.read_text().replace("follow_up_periods = 0\n", ""))
    usual, none = plan(folder), plan(folder, settings={"follow_up_periods": 0})
    assert (usual.info["until"], none.info["until"]) == (str(day(14, -1)), str(day(8, -1)))
    for made, said in (usual, True), (none, False):
        assert any("6 periods after the campaign" in x for x in made.info["assumptions"]) == said
    loaded = foredose.load("two-waves", {"budget": 1e9}).with_settings({"costs.dose": 1})
    assert plan(loaded, as_of=day(0)).info["settings"]["follow_up_periods"] == 6


def test_the_record_counts_as_much_follow_up_as_the_past_has(tmp_path):
    synthetic(3, 0, 10, 1).write(tmp_path)
    made = plan(tmp_path, "incidence", as_of=day(0))
    assert made.tables["record"][["start", "end"]].to_numpy().tolist() == [
        [str(day(-12)), str(day(0, -1))]
    ]
    assert any("count only 2 periods of follow-up" in line for line in made.info["assumptions"])


def test_the_interval_is_the_futures_own_widened(no_record, monkeypatch):
    shipped = plan(towns(), "proactive").info["gain"]
    monkeypatch.setattr(gain, "WIDENING", dict.fromkeys(gain.WIDENING, (1, 1)))
    own = plan(towns(), "proactive").info["gain"]
    assert shipped["amount"] == own["amount"]
    assert shipped["amount_low"] < own["amount_low"] < own["amount_high"] < shipped["amount_high"]
