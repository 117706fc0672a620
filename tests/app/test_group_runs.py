"""What a run with groups writes, and the commands that cannot take them."""

import pandas as pd
import pytest

import foredose
from helpers import ROOT, cli, tiny, write_tiny

GROUPS = "group,share,fatality_ratio,years_lost\n01,0.7,0.001,50\n=old,0.3,0.05,10\n"


def test_a_run_tabulates_its_groups_and_opens_again(tmp_path, monkeypatch):
    monkeypatch.setattr(foredose.Run, "report", lambda run: "a report")
    run = foredose.compare(tiny({"planning.priority": ["=old"]}, groups=GROUPS), ["pro-rata"])
    totals = run.groups.groupby("group")[["infections", "deaths", "years_lost", "doses"]].sum()
    assert totals["doses"].to_dict() == {"01": 0, "=old": pytest.approx(1400)}
    assert list(totals["deaths"] / totals["infections"]) == pytest.approx([0.001, 0.05])
    assert list(run.summary.loc[0, totals.columns]) == pytest.approx(list(totals.sum()))
    assert run.periods["deaths"].sum() == pytest.approx(totals["deaths"].sum())
    folder = run.save(tmp_path / "run")
    pd.testing.assert_frame_equal(foredose.load_run(folder).groups, run.groups, check_dtype=False)

    foredose.compare(tiny(), ["pro-rata"]).save(folder, force=True)
    assert not (folder / "groups.csv").exists()
    for plain in folder, ROOT / "tests/cases/run-format-1":
        groups = foredose.load_run(plain).groups
        assert groups.empty and list(groups.columns) == list(run.groups.columns)


def test_the_full_formulations_offer_to_pool_the_groups():
    scenario = tiny({"planning": {"priority": ["=old"], "objective": "deaths"}}, groups=GROUPS)
    with pytest.raises(foredose.InputError, match="--set pool_groups=true"):
        foredose.solve(scenario, method="full")
    run = foredose.solve(scenario.pool_groups(), method="full", time_limit=5)
    assert run.summary.loc[0, "doses"] == pytest.approx(1400)
    for method in "decomposition", "lookahead":
        groups = foredose.solve(scenario.with_settings({"planning.priority": []}), method=method)
        assert groups.groups.query("group == '=old'")["doses"].sum() == pytest.approx(1400, abs=1)


def test_the_paper_offers_to_pool_the_groups(tmp_path):
    folder = write_tiny(tmp_path / "grouped", groups=GROUPS)
    assert "pool_groups=true" in cli("paper", folder, code=2)
    assert "need the real US campaign" in cli("paper", folder, "--set", "pool_groups=true", code=2)
