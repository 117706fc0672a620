"""First and second doses by product, in each way that files give them."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foredose
from foredose.experiments.shared.windows import moved
from foredose.scenarios.present import load_present
from helpers import cli, dated, day, tiny, write_tiny

BASE = {
    "products": "product,doses_per_course,first_dose_efficacy,interval_days\n"
    "Alder,2,0.5,14\nBirch,1,,\nCedar,2,0.5,14\n",
    "supply": dated(
        "date,supplier,doses", {"Alder": [400, 0, 0], "Birch": [0, 200, 0], "Cedar": [0, 800, 0]}
    ),
}
GROUPS = "group,share,fatality_ratio\nyoung,0.5,0.001\nold,0.5,0.01\n"
# Alder's first and second doses, and Birch's, in each of three periods.
COUNTS = pd.DataFrame(
    {
        "date": [day(period, 13) for period in range(3)] * 2,
        "region": "A",
        "product": ["Alder"] * 3 + ["Birch"] * 3,
        "doses": [100, 60, 10, 0, 20, 30],
        "second_doses": [0, 40, 90, 0, 0, 0],
    }
).assign(all_doses=lambda rows: rows["doses"] + rows["second_doses"])
COUNTS = COUNTS.join(
    COUNTS.groupby("product")[COUNTS.columns[3:]].cumsum().add_prefix("cumulative_")
)


def table(*columns, rows=COUNTS):
    return rows[["date", "region", *columns]].to_csv(index=False)


def campaign_rows(records):
    """The first mix and the second doses of the region A, from the start on."""
    known, rows = records.products, slice(records.history + 1, None)
    return known.first_mix[rows, 0], known.second_doses[rows, 0]


def assert_counts(records):
    mix, second = campaign_rows(records)
    assert records.doses[records.history :, 0].tolist() == [100, 80, 40]
    np.testing.assert_allclose(mix, [[1, 0, 0], [0.75, 0.25, 0], [0.25, 0.75, 0]])
    np.testing.assert_allclose(second, [[0, 0, 0], [40, 0, 0], [90, 0, 0]])
    assert records.products.has_second_doses


@pytest.mark.parametrize(
    "first", ["doses", "cumulative_doses", "all_doses", "cumulative_all_doses"]
)
@pytest.mark.parametrize("second", ["second_doses", "cumulative_second_doses"])
def test_every_form_gives_the_same_counts_in_one_file_or_two(first, second):
    assert_counts(tiny(**BASE, vaccinations=table("product", first, second)).records)
    apart = {"vaccinations": table("product", first), "second_doses": table("product", second)}
    assert_counts(tiny(**BASE, **apart).records)


def test_the_setting_cumulative_covers_both_doses():
    text = table("product", "cumulative_doses", "cumulative_second_doses").replace(
        "cumulative_", ""
    )
    assert_counts(tiny({"tables.vaccinations.cumulative": True}, **BASE, vaccinations=text).records)


@pytest.mark.parametrize("first", ["doses", "cumulative_all_doses"])
def test_groups_and_products_together(first):
    columns = [first, "second_doses"]
    parts = [
        COUNTS.assign(group=group, **(COUNTS[columns] * share).to_dict("series"))
        for group, share in (("young", 0.2), ("old", 0.8))
    ]
    text = table("group", "product", *columns, rows=pd.concat(parts))
    scenario = tiny(**BASE, groups=GROUPS, vaccinations=text)
    assert_counts(scenario.records)
    assert_counts(scenario.pool_groups().records)
    assert scenario.records.by_group.doses.sum(axis=(0, 1)).tolist() == [44, 176]


def test_doses_of_no_product_follow_the_supply_and_the_longest_wait():
    rows = COUNTS[:3].assign(doses=[100, 400, 0], second_doses=[0, 60, 190])
    folder = write_tiny("mine", **BASE, vaccinations=table("doses", "second_doses", rows=rows))
    mix, second = campaign_rows(foredose.load(folder).records)
    np.testing.assert_allclose(mix[:2], [[1, 0, 0], [0.25, 0.25, 0.5]])
    np.testing.assert_allclose(second, [[0, 0, 0], [60, 0, 0], [40 + 50, 0, 100]])
    printed = cli("check", folder)
    assert "shared 500 first doses of no named product by the courses supplied so far" in printed
    assert "shared 250 second doses of no named product among those who had waited" in printed
    assert "500 first doses and 250 second doses" in printed


def test_some_rows_name_a_product_and_some_do_not():
    rows = [f"{day(0)},A,Cedar,30,0", f"{day(0)},A,Unknown,10,0"]
    rows += [f"{day(1)},A,cedar,0,25", f"{day(1)},A,,0,6"]
    text = "\n".join(["date,region,product,doses,second_doses", *rows])
    mix, second = campaign_rows(tiny(**BASE, vaccinations=text).records)
    np.testing.assert_allclose(mix, [[0.25, 0, 0.75]] * 3)
    np.testing.assert_allclose(second[1], [4, 0, 25 + 2])


def test_too_many_second_doses_are_kept_with_a_warning():
    rows = COUNTS[:3].assign(second_doses=[0, 500, 0])
    scenario = tiny(**BASE, vaccinations=table("doses", "second_doses", rows=rows))
    assert scenario.records.products.second_doses.sum() == pytest.approx(500)
    assert any(note.warning and "outnumber" in note.cause for note in scenario.notes)


def test_second_doses_that_cannot_be_taken_off_bring_a_warning():
    second = table("product", "second_doses").replace("Alder", "Cedar")
    notes = tiny(**BASE, vaccinations=table("product", "all_doses"), second_doses=second).notes
    assert any(
        note.warning and "no doses of this region and product" in str(note) for note in notes
    )


@pytest.mark.parametrize(
    ("first", "second", "message"),
    [
        (table("product", "all_doses"), None, "cannot be told from all doses"),
        (None, table("product", "second_doses"), "second_doses.csv: second doses need first"),
        (
            table("product", "doses", "second_doses"),
            table("product", "second_doses"),
            "given here, and in a table of their own",
        ),
        (
            table("product", "all_doses"),
            table("second_doses", rows=COUNTS[:3]),
            "second_doses.csv: second doses must be by product",
        ),
        (
            table("product", "doses", "second_doses", rows=COUNTS.assign(second_doses=1)),
            None,
            "row 5, column second_doses: second doses are counted for a product that takes one",
        ),
        (table("product", "doses").replace("Birch", "Oak"), None, "row 5, column product: unknown"),
    ],
)
def test_refusals(first, second, message):
    tables = {"vaccinations": first, "second_doses": second}
    with pytest.raises(foredose.InputError, match=message):
        tiny(**BASE, **{name: text for name, text in tables.items() if text})


def test_a_live_review_ends_with_its_rows_and_can_be_padded():
    text = table("product", "all_doses", "second_doses")
    cases = dated("date,region,cases", {"A": [100] * 6}, first=-2)
    folder = write_tiny("mine", **BASE, cases=cases, vaccinations=text)
    for source in folder, foredose.load(folder):
        records = load_present(source, {"follow_up_periods": 1}, as_of=day(2)).scenario.records
        assert campaign_rows(records)[1][:, 0].tolist() == [0, 40]
        mix, second = campaign_rows(whole := records.to_the_end())
        assert len(whole.products.first_mix) == len(whole.doses) + 1
        assert (mix[:, 0].tolist(), second[:, 0].tolist()) == ([1, 0.75, 0.75, 0.75], [0, 40, 0, 0])
        assert not load_present(source, as_of=day(0)).scenario.records.products.has_second_doses


def test_doses_before_the_history_are_in_the_first_row_and_a_window_has_none():
    text = (
        f"date,region,product,doses,second_doses\n{day(-9)},A,Cedar,50,0\n{day(-7)},A,Cedar,0,20\n"
    )
    cases = dated("date,region,cases", {"A": [100] * 9}, first=-2)
    scenario = tiny(**BASE, cases=cases, vaccinations=text)
    known = scenario.records.products
    assert (known.first_mix[0, 0].tolist(), known.second_doses[0, 0, 2]) == ([0, 0, 1], 20)
    assert "second_doses" not in moved(scenario, day(1), 0).tables


REPORTS = st.dictionaries(
    st.tuples(st.integers(-20, 41), st.sampled_from(["Alder", "Cedar", ""])),
    st.tuples(*[st.integers(-20, 200) | st.just("")] * 2),
    min_size=8,
    max_size=25,
)


@pytest.mark.parametrize("first", ["doses", "cumulative_all_doses"])
@given(REPORTS, REPORTS, st.sampled_from(["", "cumulative_"]), st.integers(0, 2))
def test_no_row_rests_on_a_later_report(first, reports, others, running, review):
    changed = {key: cells for key, cells in reports.items() if key[0] < 14 * review}
    changed |= {key: cells for key, cells in others.items() if key[0] >= 14 * review}
    found = []
    for version in reports, changed:
        lines = [f"{day(0, at)},A,{name},{one},{two}" for (at, name), (one, two) in version.items()]
        header = f"date,region,product,{first},{running}second_doses"
        text = "\n".join([header, f"{day(-2)},A,Birch,1,0", *lines])
        records = tiny(**BASE, vaccinations=text).records
        known, past = records.products, slice(1 + records.history + review)
        np.testing.assert_allclose(known.first_mix.sum(axis=2), 1)
        assert known.second_doses.min() >= 0
        assert not known.second_doses[..., 1].any()
        found.append([known.first_mix[past], known.second_doses[past]])
    np.testing.assert_allclose(*found, atol=1e-9)
