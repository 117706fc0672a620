"""What is left out never stops a scenario, and neither a setting nor a guess loses data unsaid."""

import numpy as np
import pandas as pd
import pytest

import foredose
from helpers import cli
from published import PEOPLE, REGIONS, RIGHT, WEEKLY, campaign, load, paste_advice, warnings, write

CASES = WEEKLY.to_csv(index=False)
# A bad date, no date, a bad number, another decimal mark, and a duplicate.
JUNK = 'soon,Zed,1\n,Zed,1\n2030-01-07,Zed,many\n2030-01-07,Zed,"1,5"\n'


def notes(scenario):
    return "\n".join(map(str, scenario.notes))


def assert_right(scenario):
    assert scenario.network.population.tolist() == list(PEOPLE.values())
    np.testing.assert_allclose(campaign(scenario), RIGHT)


WAYS = {
    "ignore_unknown": {"cases": {"ignore_unknown": True}},
    "where": {"cases": {"where": {"region": {"without": ["Zed"]}}}},
    "leave_out": {"regions": {"leave_out": ["Z"], "names": {"Z": ["Zed"]}}},
}


@pytest.mark.parametrize("way", WAYS)
def test_a_row_that_is_left_out_may_hold_anything(way, tmp_path):
    regions = REGIONS.to_csv(index=False) + "Z,n/a\nZ,-3\n" * (way == "leave_out")
    scenario = load(tmp_path, WAYS[way], regions=regions, cases=CASES + JUNK)
    assert_right(scenario)
    assert warnings(scenario) == []
    too_wide = load(tmp_path, WAYS[way], regions=regions, cases=CASES + "2030-01-07,Zed,1,000\n")
    assert_right(too_wide)
    assert "row 38: 4 cells under a header of 3, in a row that is left" in warnings(too_wide)[0]
    with pytest.raises(foredose.InputError, match="row 38, column date: 'soon' is not a date"):
        load(tmp_path, WAYS[way], regions=regions, cases=CASES + "soon,Ashby,1\n" + JUNK)


def test_so_may_what_lies_within_a_region_that_is_left_out(tmp_path):
    scenario = load(
        tmp_path,
        {"regions": {"leave_out": ["Cedar"]}},
        subregions="subregion,region,population\na,Ashby,900000\nc,Cedar,\n",
        sites="site,subregion,capacity\ns,a,5\nt,c,lots\n",
        stock="region,doses\nAshby,5\nCedar,some\n",
    )
    assert "s" in scenario.network.sites
    assert scenario.tables["stock"].rows["doses"].tolist() == [5]
    assert "left out Cedar, with 500,000 residents (25%)" in notes(scenario)


def test_so_may_the_rows_of_an_unknown_group(tmp_path):
    scenario = load(
        tmp_path,
        {"vaccinations": {"ignore_unknown": True}},
        groups="group,share,fatality_ratio\nyoung,0.8,0\nold,0.2,0\n",
        vaccinations="date,region,group,doses\n2030-01-07,Ashby,old,30\n2030-01-07,Ashby,,10\n"
        "2030-01-07,Ashby,staff,60\nsoon,Ashby,staff,?\n",
    )
    assert scenario.records.doses.sum() == 40
    assert "skipped the rows of staff, with 60 doses (60%)" in warnings(scenario)[0]


def test_an_unused_column_may_hold_anything(tmp_path):
    regions = REGIONS.assign(outline="1 2," * 50_000, Long_="east")
    cases = WEEKLY.assign(deaths=1, cumulative_deaths="?", asof="?")
    scenario = load(tmp_path, regions=regions, cases=cases)
    assert_right(scenario)
    assert scenario.records.deaths == 24
    assert "column Long_: unknown column. Did you mean 'lon'" in warnings(scenario)[0]
    with pytest.raises(foredose.InputError, match=r"row 2: a cell runs on.*stray quote"):
        load(tmp_path, regions='region,population\n"A,1\n' + "B,1\n" * 40_000)


def with_zed(cases, name="Zed"):
    return pd.concat([WEEKLY, WEEKLY[WEEKLY["region"] == "Cedar"].assign(region=name, cases=cases)])


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize(
    ("weekly", "said", "warns"), [(10, "120 cases (under 1%)", 0), (500, "6,000 cases (28%)", 1)]
)
def test_ignore_unknown_says_how_much_it_skips(weekly, said, warns, cumulative, tmp_path):
    rows = with_zed(weekly).assign(date=lambda rows: rows["date"] + pd.Timedelta(days=6))
    if cumulative:
        rows["cases"] = rows.groupby("region")["cases"].cumsum()
    source = {"ignore_unknown": True, "cumulative": cumulative}
    scenario = load(tmp_path, {"cases": source}, cases=rows)
    assert f"row 38, column region: skipped the rows of Zed, with {said}" in notes(scenario)
    assert len(warnings(scenario)) == warns


def test_a_total_of_the_others_is_no_loss(tmp_path):
    rows = with_zed(WEEKLY.groupby("date")["cases"].sum().to_numpy())
    scenario = load(tmp_path, {"cases": {"ignore_unknown": True}}, cases=rows)
    assert "with 0 cases (0%), besides 'Zed', which is the total" in notes(scenario)
    assert warnings(scenario) == []


def test_a_guess_that_drops_data_says_how_much(tmp_path):
    printed, scenario = paste_advice(write(tmp_path, cases=WEEKLY.replace("Cedar", "Zed")))
    assert scenario.regions == ("Ashby", "Birch")
    assert (
        "list it in tables.regions.names. To skip all such rows, with 3,360 cases (22%)" in printed
    )
    losses = printed.split("It does not use all the data:")[1]
    assert "left out Cedar, with 500,000 residents (25%)" in losses
    assert "skipped the rows of Zed, with 3,360 cases (22%)" in losses


@pytest.mark.parametrize("name", ["Cedar_Highlands", "CedarHighlands", "Highlands.of.Cedar"])
@pytest.mark.parametrize("source", [{}, {"ignore_unknown": True}])
def test_a_guess_matches_a_region_before_it_drops_one(name, source, tmp_path):
    write(tmp_path, {"tables": {"cases": source}}, cases=WEEKLY.replace("Cedar", name))
    printed, scenario = paste_advice(tmp_path)
    assert_right(scenario)
    assert "does not use all" not in printed


def test_undated_rows_get_a_filter_and_its_price(tmp_path):
    printed, scenario = paste_advice(write(tmp_path, cases=CASES + "NA,Ashby,3\n,Birch,4\n"))
    assert "row 38, column date: the value is missing" in printed
    assert "with 7 cases (under 1%)" in printed
    assert_right(scenario)


def parts(title, shares, rows=REGIONS, column="population"):
    return pd.concat(
        rows.assign(**{column: rows[column] * share, title: label})
        for label, share in shares.items()
    )


def test_a_repeated_population_counts_once(tmp_path):
    long = parts("measure", {"cases": 1, "deaths": 0.01}, WEEKLY, "cases").merge(REGIONS)
    write(tmp_path, {"tables": {"regions": {"file": "cases.csv"}}}, regions=None, cases=long)
    assert_right(paste_advice(tmp_path)[1])
    twice = parts("measure", {"cases": 1, "deaths": 1})
    summed = load(tmp_path, {"regions": {"sum_over": ["measure"]}}, regions=twice)
    assert "repeated unchanged on its rows, which were added up" in warnings(summed)[0]
    with pytest.raises(foredose.InputError, match="row 5: duplicate of row 2"):
        load(tmp_path, regions=pd.concat([REGIONS, REGIONS[:1]]))


BY_AGE = parts("age", {"young": 0.75, "old": 0.25})
PEOPLE_TWICE = {
    "in two years": parts("edition", {2029: 1, 2028: 0.5}),
    "in a later year for one region": pd.concat(
        [parts("year", {2028: 0.5, 2029: 1}), REGIONS[:1].assign(year=2030)]
    ),
    "by age, for each measure": parts("indicator", {"a": 1, "b": 1}, BY_AGE),
}


@pytest.mark.parametrize("shape", PEOPLE_TWICE)
def test_no_guess_adds_people_to_themselves(shape, tmp_path):
    assert_right(paste_advice(write(tmp_path, regions=PEOPLE_TWICE[shape]))[1])


def test_no_guess_adds_different_measures(tmp_path):
    rows = parts("kind", {"positives": 1, "tests": 9}, WEEKLY, "cases")
    printed = cli("check", write(tmp_path, cases=rows), code=2)
    assert "To keep one kind, set tables.cases.where" in printed
    assert "sum_over" not in printed
