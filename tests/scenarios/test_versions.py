"""Cases with a column `as_of`: each review sees only the versions published before it."""

import tempfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from foredose.scenarios.present import load_present
from helpers import dated, day, play, tiny, write_tiny

HEADER = "date,region,cases,as_of\n"


def versions(complete, weeks=range(-20, 8), regions="A", final=lambda week, region: 100):
    """A version 4 days after each week, with every week so far at its share `complete` by age."""
    return pd.DataFrame(
        {
            "date": day(0, 7 * week + 6),
            "region": region,
            "cases": final(week, region) * complete(region, latest - week),
            "as_of": day(0, 7 * latest + 10),
        }
        for latest in weeks
        for week in range(weeks[0], latest + 1)
        for region in regions
    )


def seen(scenario, period):
    return next(tally for tally in scenario.records.at_reviews() if tally.period == period)


def test_a_review_sees_the_latest_version_before_it_and_the_world_the_last():
    rows = [(-2, 90, day(-1)), (-1, 100, day(0, -1)), (0, 80, day(1, -1)), (1, 70, day(2, -1))]
    rows += [(0, 85, day(1)), (0, 88, day(2, 5)), (2, 60, day(3))]
    cases = HEADER + "".join(f"{day(at)},A,{count},{when}\n" for at, count, when in rows)
    scenario = tiny(cases=cases)
    assert scenario.records.cases[:, 0].tolist() == [90, 100, 88, 70, 60]
    assert seen(scenario, 1).cases[:, 0].tolist() == [90, 100, 80]
    assert seen(scenario, 2).cases[:, 0].tolist() == [90, 100, 85, 70]


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_usual_revision_of_each_region_is_allowed_for(cumulative):
    """A's last two weeks stand at 50% and 80%. B is complete at once, and C is revised down."""
    shares = {"A": [0.5, 0.8], "B": [1, 1], "C": [1.25, 1]}
    rows = versions(
        lambda region, age: shares[region][age] if age < 2 else 1,
        regions="ABC",
        final=lambda week, region: 100_000,
    )
    if cumulative:
        rows["cumulative_cases"] = rows.groupby(["as_of", "region"])["cases"].cumsum()
        rows = rows.drop(columns="cases")
    regions = "region,population\nA,1e8\nB,1e8\nC,1e8\n"
    folder = write_tiny("t", regions=regions, cases=rows.to_csv(index=False))
    live = load_present(folder, {"start": day(0, -3)}, day(1, -3)).scenario
    assert live.records.cases[-1, :2] == pytest.approx(200_000, rel=1e-3)
    assert live.records.cases[-1, 2] > 224_999
    replayed = foredose.load(folder, {"start": day(0, -3), "periods": 2})
    assert seen(replayed, 1).cases[-1] == pytest.approx(live.records.cases[-1])
    assert replayed.records.cases[-1] == pytest.approx(200_000)


def test_too_few_versions_teach_nothing():
    rows = versions(lambda region, age: 0.5 if age == 0 else 1, weeks=range(-4, 8))
    folder = write_tiny("t", settings={"start": day(0, -3)}, cases=rows.to_csv(index=False))
    assert load_present(folder, as_of=day(0, -3)).scenario.records.cases[-1] == pytest.approx(150)


def test_plan_reviews_the_day_after_the_last_version_and_says_what_it_leaves_out():
    rows = versions(lambda region, age: 1, weeks=range(-20, 2))
    folder = write_tiny("t", cases=rows.to_csv(index=False))
    assert load_present(folder).scenario.review == day(1, 4)
    on_the_day = load_present(folder, as_of=day(1, 3)).scenario
    assert on_the_day.tables["cases"].rows["date"].max() == day(0, 6).toordinal()
    assert any("is left out" in note.cause and note.warning for note in on_the_day.notes)


@pytest.mark.parametrize("label", [str(day(9)), "final"])
def test_a_single_version_or_a_label_is_an_ordinary_file(label):
    plain = dated("date,region,cases", {"A": [100, 120, 90, 80, 70]}, -2)
    labelled = plain.replace("\n", f",{label}\n").replace(f"cases,{label}", "cases,as_of")
    assert seen(tiny(cases=labelled), 1).cases[:, 0].tolist() == [100, 120, 90]


def test_dates_of_publication_are_neither_shifted_nor_weeks():
    rows = versions(lambda region, age: 1)
    rows["date"] = pd.to_datetime(rows["date"]).dt.strftime("%G-W%V")
    source = {"tables": {"cases": {"shift_days": -1, "date_format": "%G-W%V"}}}
    folder = write_tiny("t", settings=source, cases=rows.to_csv(index=False))
    assert foredose.load(folder).tables["cases"].versions["as_of"].max() == day(4, 3).toordinal()


def test_versions_that_begin_late_or_lack_parts_are_warned_of():
    rows = versions(lambda region, age: 1)
    late = tiny(cases=rows[rows["as_of"] > day(1)].to_csv(index=False))
    assert any("see no cases" in note.cause and note.warning for note in late.notes)
    parts = pd.concat([rows.assign(age="young"), rows[rows["as_of"] < day(2)].assign(age="old")])
    source = {"tables": {"cases": {"sum_over": ["age"]}}}
    summed = foredose.load(write_tiny("t", settings=source, cases=parts.to_csv(index=False)))
    assert any("fewer parts" in note.cause and note.warning for note in summed.notes)


@settings(max_examples=8)
@given(
    seed=st.integers(0, 999),
    review=st.integers(0, 2),
    shape=st.sampled_from(["new", "cumulative", "groups", "changes only"]),
    policy=st.sampled_from(["hedged", "myopic", "incidence"]),
)
def test_no_later_version_moves_an_earlier_order(order_only, seed, review, shape, policy):
    rng = np.random.default_rng(seed)
    level = rng.uniform(50, 400, (2, 40))
    rows = versions(
        lambda region, age: rng.uniform(0.6, 1) if age < 2 else 1,
        regions="AB",
        final=lambda week, region: level["AB".index(region), week],
    )
    later = rows["as_of"] >= day(review)
    revised = rows.assign(
        cases=rows["cases"].mask(later, rows["cases"] * rng.uniform(0.3, 3, len(rows)))
    )
    backfilled = rows.tail(2).assign(
        date=rows["date"].min() - pd.Timedelta(days=7).to_pytimedelta()
    )
    orders, outcomes = [], []
    for cases in rows, pd.concat([backfilled, revised]):
        tables = {"regions": "region,population\nA,100000\nB,100000\n"}
        if shape == "cumulative":
            totals = cases.sort_values("date").groupby(["as_of", "region"])["cases"].cumsum()
            cases = (
                cases.sort_values("date")
                .assign(cumulative_cases=totals.array)
                .drop(columns="cases")
            )
        elif shape == "groups":
            cases = pd.concat([cases.assign(group="old"), cases.assign(group="young", cases=90)])
            tables["groups"] = "group,share,fatality_ratio\nyoung,0.7,0.001\nold,0.3,0.05\n"
        elif shape == "changes only":
            cases = cases.drop_duplicates(["date", "region", "cases"])
        tables["supply"] = dated("date,supplier,doses", {"maker": [9000] * 3})
        options = {"follow_up_periods": 1}
        folder = tempfile.mkdtemp(dir=".")
        write_tiny(folder, 3, options, cases=cases.round(1).to_csv(index=False), **tables)
        ledger, _ = play(foredose.load(folder), policy, "blend")
        made = foredose.plan(folder, policy, as_of=day(review), forecaster="naive")
        orders.append([ledger.ordered[: review + 1].tolist(), made.orders["doses"].tolist()])
        outcomes.append(ledger.infections.sum())
    assert orders[0] == orders[1]
    assert outcomes[0] != outcomes[1]
