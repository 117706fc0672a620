"""No finding claims more than its runs show."""

import datetime
import shutil
from pathlib import Path

import pandas as pd
import pytest

import foredose
from foredose.experiments.compare.findings import findings
from foredose.experiments.stress.verdicts import REPLICATED
from foredose.policy.choices import resolve_forecaster
from foredose.scenarios.present import load_present
from helpers import ROOT, cli, dated, two_regions, write_tiny

CASES = ROOT / "tests/cases/verdicts"
ABSENT, SATURDAY = CASES / "evaluate-credits-absent-forecasts", CASES / "hub-round-dated-saturday"
ON_FILE = f"proactive@{ABSENT / 'forecast.csv'}"


def top_of(page):
    return Path(page).read_text().partition('<div class="lead">')[0]


# The order of the groups


def ages(**planning):
    return foredose.load("three-ages", {"planning": {"objective": "deaths", **planning}})


def deaths(scenario, policy):
    return foredose.compare(scenario, [policy], forecaster="naive").summary["deaths"].item()


OLDEST_FIRST = ["65+", "20-64", "0-19"]


def test_evaluate_credits_targeting_only_with_what_the_best_order_leaves():
    """`myopic-fair` shares among regions as pro-rata does, so all its gain is from the order."""
    study = foredose.evaluate(ages(), ["myopic-fair"], starts="2030-01-06", forecaster="naive")
    plain, ordered = deaths(ages(), "pro-rata"), deaths(ages(priority=OLDEST_FIRST), "pro-rata")
    record = study.summary.set_index("policy").loc["myopic-fair"]
    assert record["gain"] == pytest.approx(1 - ordered / plain, abs=1e-4)
    assert record["gain_vs_best_order"] == pytest.approx(0, abs=1e-4)
    assert study.findings[0].endswith(
        "No, not in this one window. myopic-fair had as many deaths as pro-rata under its best "
        "order of priority."
    )
    assert "pro-rata itself had 15.0% fewer" in study.findings[1]
    assert "'by risk of death'" in study.findings[1]
    assert study.overview.loc[0, ["Gain", "Over best order"]].tolist() == ["+15.0%", "0.0%"]


def test_the_record_of_a_plan_says_what_the_best_order_leaves():
    groups = "group,share,fatality_ratio\nyoung,0.7,0.001\nold,0.3,0.05\n"
    cases = dated("date,region,cases", {"A": [100] * 20}, -20)
    folder = write_tiny("s", 4, {"planning": {"objective": "deaths"}}, groups=groups, cases=cases)
    said = " ".join(foredose.plan(folder, "myopic", forecaster="naive").findings)
    assert "On your own past, myopic beat pro-rata" in said
    assert "Against that, myopic had 0.0%" in said


def test_run_sweep_and_stress_say_what_the_order_alone_gains():
    policies, options = ["pro-rata", "myopic-fair"], {"forecaster": "naive"}

    def said(scenario):
        run = foredose.compare(scenario, policies, **options)
        sweep = foredose.sweep(scenario, {"costs.dose": [0, 1]}, policies, **options)
        stress = foredose.stress(scenario, {}, policies, **options)
        return findings(run)[0], " ".join(sweep.findings), " ".join(stress.findings)

    headline, *studies = said(ages())
    assert headline.endswith("and myopic-fair has as many deaths as that.")
    for text in headline, *studies:
        assert "ro-rata itself has 15.0% fewer deaths under" in text
    assert not any("itself" in text for text in said(ages(priority=OLDEST_FIRST)))


# Chance


@pytest.mark.parametrize(
    "design",
    [
        {"grid": {"what_if.supply": [0.5, 1]}},
        {"grid": {"forecast_error.scale": [0, 1]}},
        {"conditions": {"calm": {}, "short": {"what_if.supply": 0.5}}},
        {},
    ],
)
def test_a_little_noise_does_not_make_one_window_more(design):
    scenario = two_regions({"surprises.beta_noise": 0.0001})
    study = foredose.stress(scenario, design, ["pro-rata", "proactive"], replications=2)
    assert study.findings[0].endswith(REPLICATED)
    assert "confidence" not in " ".join(study.findings)


# Forecasts that were never made


def test_evaluate_leaves_out_the_windows_that_a_file_does_not_cover():
    study = foredose.evaluate(ABSENT, {"mine": ON_FILE}, every=4)
    rows = study.tables["windows"].query("policy == 'mine'")
    assert sorted(rows["covered"]) == [0, 0, 0, 0, 0.25, 1]
    assert rows["gain"].notna().tolist() == (rows["covered"] > 0).tolist()
    record = study.summary.set_index("policy").loc["mine"]
    assert record[["windows", "failed", "uncovered", "covered"]].tolist() == [2, 0, 4, 0.625]
    for part in "too little evidence", "no review in 4 of 6 windows", "stand-in made 37.5%":
        assert part in study.findings[0]
    assert study.overview.loc[0, ["Won", "No forecast"]].tolist() == ["2/2", "4"]

    starts = rows.groupby("covered")["start"].first()
    mostly_absent = foredose.evaluate(ABSENT, ON_FILE, starts=starts[0.25])
    assert "It is not clear, as a stand-in made most" in mostly_absent.findings[0]
    with pytest.raises(foredose.InputError, match="cover no review in any window"):
        foredose.evaluate(ABSENT, ON_FILE, starts=starts[0])


def test_run_says_under_its_headline_how_much_a_stand_in_forecast():
    def said(periods):
        return findings(foredose.compare(foredose.load(ABSENT, periods), {"mine": ON_FILE}))

    assert said({"periods": 6})[1].startswith("A stand-in made 3 of the 18 regional forecasts")
    assert "stand-in" not in " ".join(said({}))


def test_the_record_of_a_plan_leaves_out_replays_that_a_file_does_not_cover():
    rows = pd.read_csv(ABSENT / "forecast.csv")
    rows[rows["reference_date"] == "2030-02-16"].to_csv("newest.csv", index=False)
    plan = foredose.plan(
        ABSENT, "proactive@newest.csv", as_of="2030-02-17", settings={"follow_up_periods": 0}
    )
    record = plan.info["record"]
    assert (record["windows"], record["failed"]) == (0, 0)
    assert record["uncovered"] == len(plan.tables["record"]) > 0
    assert plan.summary["past_gain"].isna().all()
    assert "no replay counts. The forecasts given to" in plan.findings[0]


# The round at a real review


def with_rounds(*dates):
    """The Saturday case, with its last round repeated on `dates`, or alone if there are none."""
    rows = pd.read_csv(shutil.copytree(SATURDAY, "case") + "/forecast.csv")
    newest = rows[rows["reference_date"] == "2030-02-09"]
    kept = [rows, *(newest.assign(reference_date=day) for day in dates)] if dates else [newest]
    pd.concat(kept).to_csv("case/forecast.csv", index=False)
    return "case"


def plan_on(folder, as_of="2030-02-07"):
    on_file = f"proactive@{folder}/forecast.csv"
    printed = cli(
        "plan", folder, "--as-of", as_of, "--policy", on_file, "--jobs", 1, "--out", "out"
    )
    return printed, pd.read_csv("out/orders.csv")["doses"].tolist()


@pytest.mark.parametrize("alone", [False, True])
def test_plan_takes_and_names_the_round_dated_the_coming_saturday(alone):
    printed, doses = plan_on(with_rounds() if alone else SATURDAY)
    assert doses == [0, 12000, 0]
    for text in printed, Path("out/report.html").read_text():
        assert "the round used is dated 2030-02-09, the coming Saturday" in text


def test_a_look_back_keeps_to_the_dates_and_says_what_it_left_out():
    printed, doses = plan_on(with_rounds("2030-02-16"))
    assert doses[1] == 0
    assert (
        "dated 2030-02-02; what is dated later, from 2030-02-09 to 2030-02-16, is left" in printed
    )


def test_no_earlier_day_sees_the_round_that_a_real_review_takes_early():
    review = datetime.date(2030, 2, 7)
    scenario = load_present(SATURDAY, as_of=review).scenario
    rounds = resolve_forecaster(SATURDAY / "forecast.csv", scenario, 3).rounds

    def used_on(day):
        rules = scenario.settings.model_copy(update={"start": day})
        return {str(datetime.date.fromordinal(r.dated)) for r in rounds.current(0, rules).values()}

    assert used_on(review) == {"2030-02-09"}
    assert used_on(review - datetime.timedelta(days=1)) == {"2030-02-02"}


# Warnings


def test_forecasts_on_the_wrong_scale_are_a_warning():
    printed, _ = plan_on(CASES / "hub-scale-note-buried", as_of="2030-02-03")
    assert "about 1/35 of" in printed.partition("Warnings about the input")[2]
    assert "about 1/35 of" in top_of("out/report.html")


def test_one_round_on_the_wrong_scale_is_a_warning_if_the_order_rests_on_it():
    rows = pd.read_csv(ABSENT / "forecast.csv")
    rows.loc[rows["reference_date"] == "2030-02-16", "value"] /= 50
    rows.to_csv("forecast.csv", index=False)
    for as_of, is_off in ("2030-02-03", False), ("2030-02-17", True):
        plan = foredose.plan(ABSENT, "pro-rata", as_of=as_of, forecaster="forecast.csv")
        warnings = [note["cause"] for note in plan.info["repairs"] if note["warning"]]
        assert any("may not count the same thing" in cause for cause in warnings) == is_off


@pytest.mark.parametrize("command", ["evaluate", "plan"])
def test_every_warning_reaches_the_terminal_and_the_top_of_the_page(command):
    names = [f"R{number}" for number in range(10)]
    regions = "region,population\n" + "".join(f"{name},10000\n" for name in names)
    cases = dated("date,region,cases", {name: [100, 100, 100, "", 100] for name in names}, -2)
    write_tiny("s", regions=regions, cases=cases)
    printed = cli(command, "s", "--policy", "incidence", "--jobs", 1, "--out", "out")
    for text in printed, top_of("out/report.html"):
        assert text.count("changes its total") == len(names)
