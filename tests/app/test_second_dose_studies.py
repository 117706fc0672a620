"""Sweeps, stress tests, evaluations and the game, with a vaccine of two doses."""

import pandas as pd
import pytest

import foredose
from foredose.experiments.stress import doses
from foredose.experiments.sweep import rules
from foredose.scenarios.sources.draft import Draft
from foredose.scenarios.sources.presets import second_doses, three_ages
from helpers import ROOT, cli, dated, tiny

RULE, FIRST = "planning.second_doses", "products.Alder.first_dose_efficacy"


def total(settings, policy="pro-rata", source="second-doses", column="infections"):
    scenario = foredose.load(source, settings)
    return foredose.compare(scenario, [policy], forecaster="naive").summary[column].item()


@pytest.mark.parametrize(("setting", "value"), [(RULE, "hold"), ("planning.margin_periods", 2)])
def test_the_settings_are_refused_without_products(setting, value):
    with pytest.raises(foredose.InputError, match=f"{setting} is set, but .* no products"):
        foredose.load("two-waves", {setting: value})
    assert foredose.load("second-doses", {setting: value})


# Sweeps


def verdicts(values, **totals):
    rows = [
        {"policy": "pro-rata", RULE: rule, "x": x, "deaths": deaths}
        for rule, own in totals.items()
        for x, deaths in zip(values, own, strict=True)
    ]
    found = rules.races(pd.DataFrame(rows), [RULE, "x"], "deaths")
    return [rules.verdict(race, "deaths") for race in found]


def test_the_best_rule_changes_where_the_lines_cross():
    """Stretch is 3 behind at 0.4, and 7 ahead at 0.5."""
    assert verdicts([0.5, 0.3, 0.4], release=[100, 100, 100], stretch=[93, 110, 103]) == [
        "Under pro-rata, release has the fewest deaths at x=0.3. At about 0.43, stretch overtakes "
        "release, judging by the runs at 0.4 and 0.5."
    ]


def test_every_change_is_named_and_lies_between_its_runs():
    (said,) = verdicts([101, 102, 103], hold=[9, 11, 9], release=[10, 10, 10], stretch=[20] * 3)
    assert "At about 101.5, release overtakes hold" in said
    assert "At about 102.5, hold overtakes release" in said


def test_a_tie_is_no_change_and_a_rule_that_does_nothing_is_no_race():
    (said,) = verdicts([1, 2], release=[100, 100], stretch=[100.001, 90])
    assert said.endswith("stretch has the fewest deaths at every value of x tried, from 1 to 2.")
    assert verdicts([1, 2], release=[100, 90], stretch=[100, 90]) == []


def test_a_sweep_finds_how_weak_the_first_dose_may_be():
    """Two first doses protect as much as one whole course at 0.92 / 2."""
    vary = {RULE: ["release", "stretch"], FIRST: [0.4, 0.5]}
    study = foredose.sweep("second-doses", vary, ["pro-rata"])
    level = float(study.findings[0].partition("At about ")[2].partition(",")[0])
    assert level == pytest.approx(0.46, abs=0.015)
    assert study.overview["stretch vs release"].str[0].tolist() == ["+", "-"]
    assert "fitted anew" not in " ".join(study.findings)
    assert "The rules for second doses" in (study.save("out") / "report.html").read_text()


def test_a_sweep_warns_that_recorded_doses_refit_the_epidemic():
    given = dated("date,region,doses", {"A": [500, 500]})
    scenario = tiny(vaccinations=given)
    for setting, warned in ("disease.vaccine_efficacy", True), ("what_if.efficacy", False):
        study = foredose.sweep(scenario, {setting: [0.5, 0.9]}, ["pro-rata"])
        assert ("fitted anew" in " ".join(study.findings)) == warned


# Stress tests


def test_a_stress_test_counts_late_and_expired_doses():
    """40,000 doses come in each period, and under stretch periods 0 to 5 give first doses only.

    Period 6 brings none. So each of periods 6 to 9 is the last chance of 40,000, and serves at
    most those of the period before.
    """
    conditions = {
        "calm": {},
        "stop": {"surprises": {"outage_start": 6, "outage_periods": 1}},
        "thaw": {"products.Alder.site_life_days": 1},
    }
    design = {"base": {RULE: "stretch"}, "conditions": conditions, "replications": 2}
    study = foredose.stress("second-doses", design, ["pro-rata"], out="out")
    summary = study.summary.set_index("condition")
    assert summary["late_second_doses"][["calm", "stop"]].tolist() == pytest.approx([0, 160_000])
    expired = total({RULE: "stretch", **conditions["thaw"]}, column="expired")
    assert summary["expired"].tolist() == pytest.approx([0, 0, expired])
    assert study.overview.loc[1, ["Late second doses", "Expired"]].tolist() == ["160,000", "0"]
    said = " ".join(study.findings)
    assert "In 'stop': pro-rata 160,000." in said
    assert "Expired doses by policy. In 'thaw': pro-rata" in said
    page = (study.save("copy") / "report.html").read_text()
    assert "Late second doses</h2>" in page
    assert "Expired doses</h2>" in page


def test_of_many_conditions_the_findings_name_those_with_the_most():
    summary = pd.DataFrame({"condition": list("abcdef"), "late_second_doses": [5, 1, 0, 9, 7, 3]})
    assert doses.findings(summary.assign(policy="p", expired=0.2, chance=True)) == [
        "Late second doses by policy, on average. In 'a': p 5. In 'd': p 9. In 'e': p 7. "
        "In 'f': p 3. No other condition has more.",
        "No policy has any expired doses, in any condition.",
    ]


def test_without_products_a_stress_test_says_nothing_of_them():
    study = foredose.stress("two-waves", {}, ["pro-rata", "incidence"])
    assert "Expired" not in study.overview
    assert "second doses" not in " ".join(study.findings)


def test_the_example_runs_with_its_stops_moved_into_a_shorter_campaign(tmp_path):
    text = (ROOT / "examples/factory_stops.toml").read_text()
    (tmp_path / "stops.toml").write_text(text.replace("outage_start = 12", "outage_start = 6"))
    study = foredose.stress("second-doses", tmp_path / "stops.toml", ["pro-rata"])
    assert study.summary["late_second_doses"].tolist() == pytest.approx([0, 160_000, 160_000, 0])


# Whose gain it is


def test_evaluate_credits_targeting_only_with_what_the_best_rule_leaves():
    study = foredose.evaluate("second-doses", ["incidence"])
    released, stretched = total({}), total({RULE: "stretch"})
    rows = study.tables["windows"].set_index("policy")
    assert rows.at["pro-rata", "best_rule"] == "stretch"
    assert rows.at["pro-rata", "rule_gain"] == pytest.approx(1 - stretched / released)
    oracle = study.summary.set_index("policy").loc["oracle", ["gain", "gain_vs_best_order"]]
    best = total({}, "oracle")
    assert oracle.tolist() == pytest.approx([1 - best / released, 1 - best / stretched])
    assert study.findings[0].endswith("than pro-rata under its best rule for second doses.")
    assert "hard on incidence" in study.findings[1]
    assert "Over best rule" in study.overview

    again = foredose.evaluate(foredose.load("second-doses", {RULE: "stretch"}), ["incidence"])
    assert "rule" not in " ".join(again.findings)


def test_the_gains_of_the_order_and_the_rule_add_up(tmp_path):
    ages, products = three_ages(), second_doses().settings["products"]
    Draft(ages.settings | {"products": products}, ages.tables).write(tmp_path / "both")
    own = {"planning.objective": "deaths"}
    best = own | {"planning.priority": ["65+", "20-64", "0-19"], RULE: "stretch"}
    before, after = (total(s, source=tmp_path / "both", column="deaths") for s in (own, best))
    study = foredose.evaluate(foredose.load(tmp_path / "both", own), ["incidence"])
    fair = study.tables["windows"].set_index("policy").loc["pro-rata"]
    assert min(fair["order_gain"], fair["rule_gain"]) > 0.01
    assert fair["order_gain"] + fair["rule_gain"] == pytest.approx(1 - after / before)


def test_sweep_and_stress_say_what_the_rule_alone_gains():
    gain, policies = 1 - total({RULE: "stretch"}) / total({}), ["pro-rata", "oracle"]
    stress = foredose.stress("second-doses", {}, policies)
    sweep = foredose.sweep("second-doses", {RULE: ["release", "stretch"]}, policies)
    assert f"itself has {gain:.1%} fewer infections under the best" in " ".join(stress.findings)
    assert f"itself has up to {gain:.1%} fewer infections" in " ".join(sweep.findings)


# The game


def test_the_game_says_why_there_is_nothing_to_share():
    """In the third period, all 40,000 doses are owed to those dosed in the first."""
    printed = cli("play", "second-doses", typed="\n\nq\n")
    assert "by the rule 'release'" in printed
    assert "Period 2 of 10, 2030-01-20: 40,000 first doses" in printed
    assert "Period 3 of 10, 2030-02-03: 0 first doses" in printed
