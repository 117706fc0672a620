"""With groups: every experiment judges by the objective, and the report's runs are real."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.experiments.compare.accuracy import Accuracy
from foredose.experiments.compare.sections.groups import sources_of_gain
from foredose.teaching import game
from helpers import ROOT, Fixed, cli, dated, day, tiny, two_regions, write_tiny

# The young spread it and the old die of it, so infections and deaths rank policies differently.
AGES = {
    "groups": "group,share,fatality_ratio,years_lost\nyoung,0.7,0.001,50\nold,0.3,0.1,10\n",
    "contacts": "group,young,old\nyoung,10,1\nold,2.3,2\n",
}
POLICIES = ["pro-rata", "oracle"]


def towns(objective="deaths", **settings):
    return two_regions({"planning.objective": objective, **settings}, **AGES)


@pytest.fixture(autouse=True)
def no_drawing(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)


@pytest.fixture(scope="module")
def run():
    return foredose.compare(towns(), ["none", "incidence", *POLICIES])


@pytest.fixture(scope="module")
def totals(run):
    totals = run.summary.set_index("policy")
    assert totals["deaths"]["oracle"] < 0.95 * totals["deaths"]["pro-rata"]
    assert totals["infections"]["oracle"] > totals["infections"]["pro-rata"]
    return totals


def test_a_run(run, totals):
    none, incidence, fair, best = totals["deaths"]
    assert totals["headroom"]["incidence"] == pytest.approx((fair - incidence) / (fair - best))
    assert totals["averted"]["oracle"] == pytest.approx(none - best)
    assert f"plan has {1 - best / fair:.1%} fewer deaths than pro-rata" in repr(run)
    assert "beats the oracle" not in repr(run)
    gap = foredose.charts.against_pro_rata(run).axes[0].lines[-1].get_ydata()[-1]
    assert gap == pytest.approx(best - fair)
    places, _ = game.ranking(run, "incidence")
    assert (places["Policy"].iloc[0], places.columns[2]) == ("oracle", "Deaths")


def test_a_saved_run_reports_on_years_lost():
    run = foredose.compare(towns("years_lost"), ["oracle"])
    page = foredose.load_run(run.save("run")).report()
    assert "fewer years lost than pro-rata" in page
    assert "years_lost than" not in page
    assert "Share dosed so far, under oracle" in page
    assert "no ages" not in page
    assert "no ages" in foredose.load_run(ROOT / "tests/cases/run-format-1").report()


def test_a_stress_test(totals):
    grid = {"grid": {"what_if.supply": [0.5, 1]}}
    study = foredose.stress(towns(), grid, [*POLICIES, "proactive"], replications=1)
    row = study.summary.query("policy == 'pro-rata'").iloc[-1]
    assert row["regret"] == pytest.approx(totals["deaths"]["pro-rata"] - totals["deaths"]["oracle"])
    pair = study.tables["pairs"].query("rival == 'pro-rata'").iloc[-1]
    found = [row["infections"], row["deaths"], pair["rival_infections"], pair["rival_mean"]]
    assert found == pytest.approx(2 * totals.loc["pro-rata", ["infections", "deaths"]].tolist())
    assert study.findings[0].startswith("proactive beats pro-rata at every")
    assert "Regret is deaths" in study.report()


def test_a_sweep_over_objectives_has_one_yardstick(totals):
    scenario = two_regions(**AGES)
    study = foredose.sweep(scenario, {"planning.objective": ["infections", "deaths"]}, POLICIES)
    assert study.findings[-1].endswith("all results are judged by infections.")
    assert not any("beats the oracle" in sentence for sentence in study.findings)
    study = foredose.sweep(towns(), {"what_if.supply": [1]}, POLICIES)
    assert study.overview["oracle"][0] == f"{totals['deaths']['oracle']:,.0f}"
    assert "Deaths in each case" in study.report()


def test_an_evaluation(totals):
    study = foredose.evaluate(towns(), ["incidence"], starts=day(0))
    gains = study.tables["windows"].set_index("policy")["gain"]
    assert gains["oracle"] == pytest.approx(
        1 - totals["deaths"]["oracle"] / totals["deaths"].iloc[2]
    )
    with pytest.raises(foredose.InputError, match=r"differ in planning\.objective"):
        foredose.evaluate([towns(), towns("infections", name="Other")], starts=day(0))


def test_each_order_is_what_the_setting_gives_with_the_same_luck():
    luck = {"surprises.beta_noise": 0.2}
    run = foredose.compare(towns(**luck, **{"planning.priority": ["young"]}), ["pro-rata"], seed=3)
    tried = run.info["priorities"]
    labels = [(order["label"], order["is_own"]) for order in tried]
    assert labels == [("all alike", False), ("by risk of death", False), ("young first", True)]
    assert tried[2]["deaths"] == run.summary["deaths"][0]
    old_first = towns(**luck, **{"planning.priority": ["old"]})
    assert (
        tried[1]["deaths"] == foredose.compare(old_first, ["pro-rata"], seed=3).summary["deaths"][0]
    )
    assert "tried is 'by risk of death'" in repr(run)


def test_the_ladder_leads_from_pro_rata_to_the_oracle(run, totals):
    deaths = [rung["deaths"] for rung in run.info["ladder"]]
    assert [deaths[0], deaths[-1]] == totals["deaths"][POLICIES].tolist()
    assert deaths[1] == pytest.approx(run.info["priorities"][1]["deaths"])
    who = (deaths[0] - deaths[1] + deaths[3] - deaths[4]) / (deaths[0] - deaths[4])
    assert f"{who:.0%} comes from who" in sources_of_gain(run).parts[0]


def test_in_one_region_nothing_comes_from_where_and_sooner_keeps_the_groups():
    doses = dated("date,region,group,doses", {"A,young": [0, 1000, 0], "A,old": [0, 0, 800]})
    scenario = tiny({"planning.objective": "deaths"}, 5, vaccinations=doses, **AGES)
    # The 1,400 doses of the supply go to those who had the first 1,400 of the 1,800 recorded.
    policies = {"historical": "historical", "sooner": Fixed(1400, groups=[10 / 14, 4 / 14])}
    run = foredose.compare(scenario, policies)
    steps = pd.DataFrame(run.info["ladder"])
    assert steps["deaths"][:2].tolist() == pytest.approx(run.summary["deaths"].tolist())
    assert steps["source"].tolist() == ["", "when", "who", "where", "when", "who"]
    assert steps["deaths"][3] == pytest.approx(steps["deaths"][2])


def observed(young, old):
    rows = dated("date,group,cases", {"young": young, "old": old}).splitlines()
    return "\n".join([f"{rows[0]},fitted", *(f"{r},{int(str(day(0)) in r)}" for r in rows[1:])])


def test_the_validation_by_hand_and_it_can_fail():
    def check(old, settings=None):
        # Groups that differ only in fatality have cases as they have people: 70 to 30.
        table = observed([70, 70, 60, 70], old)
        scenario = tiny(settings, 4, groups=AGES["groups"], observed_by_group=table)
        run = foredose.compare(scenario, ["none"])
        (accuracy,) = Accuracy.of(run)
        return accuracy, run

    wrong, run = check([70, 30, 40, ""], {"what_if.infection_rate": 2})
    np.testing.assert_allclose(wrong.model, [[70, 30]] * 3)
    assert (wrong.misplaced(), wrong.misplaced_by_no_change()) == pytest.approx((0.05, 0.15))
    assert "in period 2, it has 30.0% against 40.0%" in wrong.sentences()[-1]
    assert "Does the model get the groups right?" in run.report()
    worse, other = check([10, 10, 10, 10], {"what_if.infection_rate": 2})
    assert "no better than" in worse.sentences()[0]
    pd.testing.assert_frame_equal(run.groups, other.groups)  # the model never reads the table


def test_check_says_what_it_understood_and_what_is_wrong():
    groups = "group,share,fatality_ratio,eligible_from\nyoung,0.7,0.001,2030-01-20\nold,0.3,0.1,\n"
    settings = {"planning": {"priority": ["old"], "objective": "deaths"}}
    folder = write_tiny("mine", 3, settings, groups=groups, observed_by_group=observed([7], [3]))
    printed = cli("check", folder)
    for line in (
        "young: 70% of people, 70% of early cases, 0.1% fatal, 100% willing from 2030-01-20",
        "Priority     old, then any others",
        "Objective    fewest deaths",
        "observed_by_group.csv, only to test the model",
    ):
        assert line in printed
    assert "2, merged into one" in cli("check", folder, "--set", "pool_groups=true")
    Path(folder, "observed_by_group.csv").write_text(observed([7], [3]).replace("old", "olde"))
    assert "observed_by_group.csv, row 3" in cli("check", folder, code=2)
