"""The rerun of the paper: its reading of the set-up, its arithmetic, and its verdicts."""

import json
import re
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
import pytest

import foredose
import made_up_us
from foredose.experiments.paper import contradictions, published, reruns
from foredose.experiments.paper.checks import observed
from foredose.experiments.paper.claims import claims
from foredose.experiments.paper.reading import OURS, PAPERS, Assumption, as_read
from foredose.experiments.paper.runs import Job, Runs
from foredose.experiments.paper.variants import CaseStudy, with_even_capacity, with_even_demand
from foredose.experiments.shared.progress import silent
from helpers import cli


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    root = tmp_path_factory.mktemp("paper")
    cli("data", "us", "--from", made_up_us.write(root / "public"), "--out", root / "us")
    return root / "us"


@pytest.fixture(scope="module")
def case(folder):
    return CaseStudy.read(str(folder), {})


@pytest.fixture(scope="module")
def out(folder):
    options = "--time-limit", 0.1, "--forecaster", "naive", "--out", folder.with_name("out")
    with pytest.MonkeyPatch.context() as patch, joblib.parallel_config(backend="sequential"):
        patch.setattr(reruns, "ORDER", ())  # for speed
        cli("paper", folder, *options)
    return Path(options[-1])


@pytest.fixture
def study(out):
    """The tables and the info, free to be changed."""
    tables = {file.stem: pd.read_csv(file) for file in out.glob("*.csv")}
    tables["summary"]["skipped"] = tables["summary"]["skipped"].astype(object).fillna("")
    return tables, json.loads((out / "paper.json").read_text())


def put(table, column, **by_label):
    for label, value in by_label.items():
        table.loc[table["label"] == label, column] = value


def test_the_page_opens_with_the_claims_and_has_every_table_and_figure(out):
    page = (out / "report.html").read_text()
    headings = re.findall("<h2>(.*?)</h2>", page)
    assert headings[0].endswith("claims")
    assert {heading.split(":")[0] for heading in headings} >= {
        *(f"Table {n}" for n in "123478"),
        *(f"Figure {n}" for n in (2, 3, 4, 6, 13)),
        *("Figures 9 and 10", "Section 5.1.1", "Section 5.1.3"),
    }
    assert not re.search(r"unexplained|\bnan\b", re.sub('"data:.*?"', "", page))


def test_the_steps_of_the_gain_add_up(folder, study):
    campaign = foredose.load(folder, {"follow_up_periods": 0})  # the paper counts no follow-up
    reference = foredose.compare(campaign, ["historical"]).info["reference"]
    steps = study[0]["split"]["without_screening"]
    assert steps[:2].sum() == pytest.approx(reference["historical"] - reference["pro-rata"])
    assert steps[:5].sum() == pytest.approx(reference["historical"] - reference["oracle"])


def test_the_tables_agree_with_each_other(study):
    tables, _ = study
    rows = tables["summary"].set_index("label")
    assert (rows["skipped"] == "").all()
    ours = rows["aligned_infections"]
    by_course = tables["courses"].groupby("label")["infections"].sum()
    assert by_course.to_numpy() == pytest.approx(ours[by_course.index].to_numpy())
    apart = ours["Gini decomposition"] / ours["Full Gini"] - 1
    assert rows["aligned_opt_gap"]["Gini decomposition"] == pytest.approx(apart)


def test_the_counts_that_agree_as_assumptions_are_added_and_left_out(case, monkeypatch):
    """The one "published" count is made to be that of the two assumptions together."""
    order = Assumption.SCREENING, Assumption.WINDOW
    runs, both = Runs(case, 1, 0, silent), frozenset(order)
    monkeypatch.setattr(reruns, "ORDER", order)
    monkeypatch.setattr(reruns, "PAPERS", both)
    monkeypatch.setattr(published, "AGREES", 1e-9)
    with joblib.parallel_config(backend="sequential"):
        ours, theirs = (
            one.figures["infections"] for one in runs.measure("", [Job({}, OURS), Job({}, both)])
        )
        monkeypatch.setattr(published, "results", lambda _: [published.Result(1, "", {}, theirs)])
        steps = reruns.assumptions(runs)
    assert steps["agree"].tolist() == [0, 0, 1]
    assert steps["agree_without"].tolist()[1:] == [0, 0]
    assert steps["median_difference"][0] == pytest.approx(abs(ours / theirs - 1))


def test_each_published_opt_gap_follows_from_the_row_that_we_compare_with():
    results = {result.label: result for result in published.results(1)}
    for row in filter(lambda result: result.against, results.values()):
        apart = abs(row.infections / results[row.against].infections - 1)
        assert apart == pytest.approx(row.opt_gap, abs=7e-4)


def test_each_assumption_does_what_it_says(case, monkeypatch):
    def under(*assumptions):
        return as_read(case, frozenset(assumptions))

    def supply(scenario):
        return scenario.records.supply.sum(axis=1).tolist()

    def doses(scenario):
        return scenario.records.doses[scenario.records.history :]

    ours = as_read(case, OURS)
    usual = supply(ours)
    assert supply(under(Assumption.SHORT_SUPPLY)) == [*usual[:-1], 0]
    assert supply(under(Assumption.LATE_START)) == [0, usual[0] + usual[1], *usual[2:]]
    moved, cases_moved = under(Assumption.WINDOW), under(Assumption.WINDOW, Assumption.FORTNIGHTS)
    assert str(moved.settings.start) == "2020-12-23"
    assert supply(moved)[0] > usual[0] and supply(cases_moved) == usual
    assert doses(cases_moved) == pytest.approx(doses(ours))
    assert observed(cases_moved) == pytest.approx(observed(moved))

    assert under(Assumption.CAPS).network.willing_people.sum() == pytest.approx(doses(ours).sum())
    monkeypatch.setattr(published, "GIVEN", doses(ours).sum() / 2)
    texas = as_read(case, frozenset({Assumption.CAPS, Assumption.CAPS_TOTAL}), ["TX"])
    assert texas.network.willing_people.sum() == pytest.approx(doses(ours)[:, 2].sum() / 2)


def test_new_york_city_and_the_territories_are_added_to_new_york(case, folder):
    public = pd.read_csv(folder.with_name("public") / "cdc_cases.csv")
    totals = public.pivot(index="end_date", columns="state", values="tot_cases")[["NYC", "GU"]]
    days = pd.to_datetime(totals.index)
    ends = pd.to_datetime(["2020-12-12", "2021-05-29"])
    order = np.argsort(days)
    before, after = np.interp(
        ends.astype(days.dtype).asi8, days.asi8[order], totals.sum(axis=1).iloc[order]
    )
    added = observed(as_read(case, frozenset({Assumption.OTHER_CASES}))) - observed(case.scenario)
    assert added.sum(axis=0) == pytest.approx([0, 1.5 * (after - before), 0])


def test_counties_made_alike_keep_their_states_totals_and_get_equal_coverage(case, study):
    before = case.scenario.network
    after = with_even_capacity(with_even_demand(case.scenario)).network
    assert after.local_capacity == pytest.approx(before.local_capacity)
    assert after.willing_in_regions == pytest.approx(before.willing_in_regions)
    assert study[0]["evenness"].iloc[-1, 1:].tolist() == pytest.approx([0, 0], abs=1e-9)


def test_the_arithmetic_by_hand():
    assert contradictions.without_vaccine(13, 11, 10) == pytest.approx((31, 73))
    # So far: 10, 20, 40, 50 in the periods that matter; delayed, 0, 0, 10, 20.
    assert contradictions.highest_share_after_delay([10, 10, 20, 10, 0, 0]) == pytest.approx(0.4)


def test_a_contradiction_is_reported_only_while_the_figures_bear_it_out(study):
    tables, info = study
    summary, info["aligned_supply"] = tables["summary"], list(range(1, 13))
    put(summary, "aligned_infections", **{"Supply -20%": 100, "Efficacy -20%": 101})
    found = contradictions.contradictions(tables, info)
    assert set(found) == {"Supply -20%", "$1 billion", published.DELAY, published.INFECTIONS_FIRST}
    assert "29.04 million" in found["$1 billion"]

    info["aligned_supply"] = [100, *[0] * 11]
    put(summary, "aligned_infections", **{"Supply -20%": 120})
    put(summary, "paper_gap", **{published.INFECTIONS_FIRST: 0.02})
    put(tables["controls"], "infections", **{"No vaccine": 33e6})
    assert contradictions.contradictions(tables, info) == {}


@pytest.mark.parametrize(
    ("plan", "pro_rata", "verdicts"),
    [
        (21e6, 22.5e6, ["reproduced", "reproduced"]),
        (21e6, 21.1e6, ["reproduced", "contradicted"]),
        (22e6, 22.3e6, ["open", "open"]),
        (np.nan, np.nan, ["open", "open"]),
    ],
)
def test_a_verdict_follows_the_figures(study, plan, pro_rata, verdicts):
    tables, info = study
    tables["summary"]["aligned_baseline"] = 23e6
    put(tables["summary"], "aligned_infections", **{published.REFERENCE: plan})
    put(tables["controls"], "infections", **{"Pro-rata": pro_rata})
    assert claims(tables, info)["verdict"][[0, 2]].tolist() == verdicts


def test_the_real_reading_has_the_papers_totals_and_explains_its_gini(us_files, tmp_path):
    cli("data", "us", "--from", us_files, "--out", tmp_path / "us")
    case = CaseStudy.read(str(tmp_path / "us"), {})
    nation, subset = as_read(case, PAPERS), as_read(case, PAPERS, published.SUBSET)
    assert nation.records.supply.sum() == published.SUPPLY
    assert observed(nation).sum() == pytest.approx(published.US_BASELINE, rel=1e-3)
    assert observed(subset).sum() == pytest.approx(published.SUBSET_BASELINE, rel=1e-3)
    job = Job(published.NORMALIZED, states=published.SUBSET)
    with joblib.parallel_config(backend="sequential"):
        jobs = [job, job._replace(changes=(with_even_capacity,))]
        imported, even = Runs(case, 1, 0, silent).measure("", jobs)
    assert even.figures["gini_within"] < published.KNAPSACK_GINI < imported.figures["gini_within"]
