"""Files in the shapes that agencies publish give the right numbers, or advice that gets them."""

import datetime

import numpy as np
import openpyxl
import pandas as pd
import pytest

import foredose
from foredose.scenarios.reading.units import Unit, unit_of
from helpers import cli
from published import (
    DAILY,
    PEOPLE,
    REGIONS,
    RIGHT,
    START,
    SUPPLY,
    WEEKLY,
    campaign,
    later,
    load,
    paste_advice,
    totals,
    warnings,
    write,
)


def headed(rows, title):
    return rows.rename(columns={"cases": title})


def weeks(pattern, rows=WEEKLY):
    return rows.assign(date=rows["date"].dt.strftime(pattern))


def split(rows, column, title, shares):
    parts = [
        rows.assign(**{column: rows[column] * share, title: label})
        for label, share in shares.items()
    ]
    return pd.concat(parts, ignore_index=True)


def by_age(rows=WEEKLY, **more):
    return split(rows, "cases", "age", {"0-59": 0.75, "60+": 0.25} | more)


def wide(rows, pattern="%Y-%m-%d", index="region"):
    table = rows.pivot(index=index, columns="date", values="cases")
    return table.set_axis(table.columns.strftime(pattern), axis=1).reset_index()


def assert_right(scenario):
    assert scenario.network.population.tolist() == pytest.approx(list(PEOPLE.values()))
    np.testing.assert_allclose(campaign(scenario), RIGHT)
    assert scenario.records.supply.sum(axis=1).tolist() == pytest.approx([120_000] * 4)
    assert warnings(scenario) == []


RATES = WEEKLY.assign(cases=WEEKLY["cases"] / WEEKLY["region"].map(PEOPLE) * 1e5)
YEAR_AND_WEEK = WEEKLY.join(WEEKLY["date"].dt.isocalendar()[["year", "week"]]).drop(columns="date")
NATION = WEEKLY.groupby("date", as_index=False)["cases"].sum().assign(region="Nation")
CODES = {"Ashby": "01", "Birch": "02", "Cedar": "10"}
RETURNED = pd.DataFrame(
    {"date": [START, START + pd.Timedelta(days=3)], "supplier": "Maker", "doses": [5000, -5000]}
)

UNAIDED = {
    "cumulative in brackets": {"cases": headed(totals(DAILY), "Cases (cumulative)")},
    "per 100,000": {"cases": headed(RATES, "Cases (per 100,000)")},
    "a daily average": {"cases": headed(DAILY, "Cases (7-day average)")},
    "thousands": {"regions": "region,Population ('000)\nAshby,900\nBirch,600\nCedar,500\n"},
    "millions": {
        "supply": SUPPLY.assign(doses="0.120").rename(columns={"doses": "Doses [millions]"})
    },
    "ISO weeks": {"cases": weeks("%G-W%V")},
    "ISO weeks with a day": {"cases": weeks("%G-W%V-%u", DAILY)},
    "a column of ISO weeks": {"cases": weeks("%G%V").rename(columns={"date": "iso_week"})},
    "ISO year and week": {"cases": YEAR_AND_WEEK.rename(columns={"week": "ISO week"})},
    "dates as columns": {"cases": wide(WEEKLY)},
    "weeks as columns, under a title": {
        "cases": "Cases\n\n" + wide(WEEKLY, "%G-W%V").to_csv(index=False)
    },
    "deliveries by destination": {"supply": split(SUPPLY, "doses", "to", {"a": 0.5, "b": 0.5})},
    "a negative delivery": {"supply": pd.concat([SUPPLY, RETURNED])},
    "a code": {"cases": DAILY.assign(cases=DAILY["cases"].mask(DAILY.index == 134, -99))},
    "withheld": {
        "cases": DAILY.astype(str).assign(cases=lambda t: t["cases"].mask(t.index == 134, "*"))
    },
    "population on every date": {
        "regions": split(REGIONS, "population", "day", {"2030-01-01": 1, "2030-01-02": 1})
    },
    "revisions": {"cases": split(WEEKLY, "cases", "as_of", {"2029-12-01": 0.9, "2030-03-11": 1})},
    "keyed by code": {
        "regions": REGIONS.assign(code=CODES.values()),
        "cases": WEEKLY.replace(CODES),
    },
}


@pytest.mark.parametrize("shape", UNAIDED)
def test_shapes_that_need_no_setting(shape, tmp_path):
    assert_right(load(tmp_path, **UNAIDED[shape]))


COUNTIES = split(totals(DAILY), "cases", "Admin2", {"North": 0.75, "South": 0.25})
ADVISED = {
    "ages": {"cases": by_age()},
    "ages and their total": {"cases": by_age(All=1)},
    "overlapping ages": {"cases": by_age(**{"20-39": 0.5})},
    "ages and sexes": {"cases": split(by_age(), "cases", "sex", {"F": 0.5, "M": 0.5})},
    "population by age": {
        "regions": split(REGIONS, "population", "age", {"young": 0.7, "old": 0.3})
    },
    "versions": {"cases": split(WEEKLY, "cases", "issue", {"2030-03-04": 0.9, "2030-03-11": 1})},
    "a blank region": {"cases": WEEKLY.to_csv(index=False) + "2030-01-07,,9\n"},
    "merged cells": {
        "cases": WEEKLY.sort_values("region").assign(
            region=lambda t: t["region"].mask(t["region"].duplicated())
        )
    },
    "a national row": {"cases": pd.concat([WEEKLY, NATION])},
    "a longer name": {"cases": WEEKLY.replace("Birch", "Birch County")},
    "a misspelling": {
        "cases": WEEKLY.assign(region=WEEKLY["region"].mask(WEEKLY.index == 105, "Ashbby"))
    },
    "other codes": {"regions": REGIONS.assign(nuts=CODES.values()), "cases": WEEKLY.replace(CODES)},
    "weeks without a letter": {"cases": weeks("%G-%V")},
    "year and week": {"cases": YEAR_AND_WEEK},
    "totals dated by their week's first day": {
        "cases": headed(totals(WEEKLY), "Cases (cumulative)")
    },
    "new and cumulative": {
        "cases": headed(WEEKLY, "Cases (new)").assign(**{"Cases (per 100k)": 1})
    },
    "a rate with no base": {"cases": headed(RATES, "Cases (rate)")},
    "a weekly row of daily averages": {
        "cases": headed(WEEKLY.assign(cases=WEEKLY["cases"] / 7), "Cases (average)")
    },
    "regions as columns": {
        "cases": pd.concat([WEEKLY, NATION])
        .pivot(index="date", columns="region", values="cases")
        .reset_index()
    },
    "day numbers as columns": {
        "cases": wide(WEEKLY).set_axis(["region", *range(47462, 47546, 7)], axis=1)
    },
    "no supplier": {"supply": SUPPLY.drop(columns="supplier")},
    "another file name": {"cases": None, "covid_by_area": WEEKLY},
    "like the ECDC": {
        "cases": split(weeks("%G-%V"), "cases", "indicator", {"cases": 1, "deaths": 0.01})
        .set_axis(["year_week", "country", "weekly_count", "indicator"], axis=1)
        .assign(rate_14_day=3.5)
    },
    "like JHU": {
        "cases": wide(
            COUNTIES.rename(columns={"region": "Province_State"}),
            "%m/%d/%y",
            ["Admin2", "Province_State"],
        )
    },
    "like the UKHSA": {
        "cases": totals(DAILY)
        .set_axis(["date", "areaName", "cumCasesBySpecimenDate"], axis=1)
        .assign(areaType="region")
    },
    "like the RKI": {
        "regions": "Name;Einwohner\nAshby;900.000\nBirch;600.000\nCedar;500.000\n",
        "cases": by_age(DAILY)
        .set_axis(["Meldedatum", "Bundesland", "AnzahlFall", "Altersgruppe"], axis=1)
        .assign(AnzahlTodesfall=0),
    },
    "like Our World in Data": {
        "cases": DAILY.set_axis(["date", "location", "new_cases"], axis=1).assign(
            new_cases_smoothed=1.5, new_cases_per_million=2.5, total_cases=9
        )
    },
}


@pytest.mark.parametrize("shape", ADVISED)
def test_the_printed_settings_lead_to_the_right_numbers(shape, tmp_path):
    assert_right(paste_advice(write(tmp_path, **ADVISED[shape]))[1])


def test_a_total_among_the_regions_is_a_warning(tmp_path):
    regions = pd.concat([REGIONS, pd.DataFrame({"region": ["Zed"], "population": [2e6]})])
    write(tmp_path, regions=regions, cases=pd.concat([WEEKLY, NATION.assign(region="Zed")]))
    printed, scenario = paste_advice(tmp_path, code=0)
    assert "Warning: regions.csv, row 5: 'Zed' looks like the total" in printed
    assert_right(scenario)
    other_cases = pd.concat([WEEKLY, NATION.assign(region="Zed", cases=50)])
    assert warnings(load(tmp_path, regions=regions, cases=other_cases)) == []


def test_running_totals_headed_cases_are_caught(tmp_path):
    printed, scenario = paste_advice(write(tmp_path, cases=totals(later(WEEKLY, 6))), code=0)
    assert "Warning: cases.csv, column cases: 'cases' never falls" in printed
    assert_right(scenario)
    insisted = load(tmp_path, {"cases": {"cumulative": False}}, cases=totals(WEEKLY))
    assert warnings(insisted) == []


def test_small_uneven_running_totals_are_refused(tmp_path):
    new = DAILY.assign(cases=np.random.default_rng(0).poisson(3, len(DAILY)))
    new.loc[130, "cases"] = -1
    _, scenario = paste_advice(write(tmp_path, cases=totals(new)))
    assert campaign(scenario).sum() == new.loc[new["date"] >= START, "cases"].sum()


def test_running_totals_of_doses_and_deaths_are_caught(tmp_path):
    new = DAILY.assign(cases=np.random.default_rng(0).poisson(3, len(DAILY)))
    right, running = new.loc[new["date"] >= START, "cases"].sum(), totals(new)["cases"]
    doses = headed(totals(new), "doses")
    write(tmp_path, cases=DAILY.assign(deaths=running), vaccinations=doses)
    records = paste_advice(tmp_path)[1].records
    assert (records.deaths, records.doses[-4:].sum()) == (right, right)


def test_new_counts_headed_as_totals_are_caught(tmp_path):
    rows = headed(later(WEEKLY, 6), "cumulative_cases")
    assert_right(paste_advice(write(tmp_path, cases=rows), code=0)[1])


def test_a_week_format_and_a_mapped_week_column(tmp_path):
    for source, rows in (
        ({}, weeks("%V/%G")),
        ({"columns": {"date": "week"}}, YEAR_AND_WEEK),
    ):
        assert_right(paste_advice(write(tmp_path, {"tables": {"cases": source}}, cases=rows))[1])
    assert_right(load(tmp_path, {"cases": {"date_format": "%G-W%V"}}, cases=weeks("%G-W%V")))


@pytest.mark.parametrize(
    ("header", "last_day"),
    [
        ("MMWR Year,MMWR WEEK", datetime.date(2026, 1, 10)),
        ("year,iso_week", datetime.date(2026, 1, 4)),
    ],
)
def test_cdc_and_iso_weeks_differ(header, last_day, tmp_path):
    scenario = load(tmp_path, supply=f"{header},supplier,doses\n2026,1,Maker,5\n")
    assert scenario.tables["supply"].rows["date"].tolist() == [last_day.toordinal()]


@pytest.mark.parametrize(
    "where",
    [
        {"age": "all"},
        {"band": 0},
        {"band": "00"},
        {"band": [1, 2]},
        {"band": {"min": 1}},
        {"age": {"without": ["All"]}},
    ],
)
def test_filters(where, tmp_path):
    rows = by_age(All=1)
    rows["band"] = rows["age"].map({"All": 0.0, "0-59": 1.0, "60+": 2.0})
    assert_right(load(tmp_path, {"cases": {"where": where, "sum_over": ["age"]}}, cases=rows))


@pytest.mark.parametrize(
    ("sources", "tables", "message"),
    [
        (
            {"cases": {"where": {"age": "any"}}},
            {"cases": by_age()},
            "asks for \"any\", and the values are '0-59', '60+'",
        ),
        ({"cases": {"sum_over": ["age"]}}, {"cases": by_age(All=1)}, "'All' is a total"),
        (
            {"cases": {"sum_over": ["age"]}},
            {"cases": pd.concat([by_age(), by_age()[:1]])},
            "duplicate of row 2",
        ),
        (
            {"cases": {"sum_over": "all"}},
            {"cases": headed(by_age(RATES), "Cases (per 100k)")},
            "rates cannot be added",
        ),
        ({}, {"supply": pd.concat([SUPPLY, SUPPLY[:1]])}, "row 6: duplicate of row 2"),
        ({}, {"cases": headed(DAILY, "Cases (7-day sum)")}, "is for 7 days, but a row is for 1"),
        ({}, {"regions": "region,population,Capacity (per day)\nAshby,9,1\n"}, "is for a day, but"),
        ({}, {"cases": headed(DAILY, "Cases (rolling)")}, "'Cases (rolling)' is a rolling sum"),
        ({}, {"supply": SUPPLY.rename(columns={"doses": "Doses (cumulative)"})}, "running totals"),
        ({}, {"supply": SUPPLY.rename(columns={"doses": "Doses (per 100)"})}, "is a rate"),
        ({}, {"regions": "region,Population (m)\nAshby,0.9\n"}, "'Population (m)' does not say"),
        ({}, {"supply": "date,supplier,doses\n2029-W53,Maker,5\n"}, "is no week in ISO"),
        ({"cases": {"weeks": "cdc"}}, {}, "is not a numbered week"),
        ({"cases": {"leave_out": ["Ashby"]}}, {}, "has no meaning for cases"),
        ({"cases": {"scale": {"deaths": 2}}}, {}, "cannot apply to 'deaths'"),
        ({"cases": {"sum_over": "age"}}, {}, 'it should be a list of headings, or "all"'),
        ({"supply": {"doses_per_course": {"Makr": 2}}}, {}, "Did you mean 'Maker'"),
    ],
)
def test_refusals(sources, tables, message, tmp_path):
    with pytest.raises(foredose.InputError) as raised:
        load(tmp_path, sources, **tables)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("title", "unit"),
    [
        *(
            (title, Unit(per=1e5))
            for title in [
                "Rate per 100 000",
                "casesPer100k",
                "Cases/100,000",
                "Fälle je 100.000",
                "per lakh",
            ]
        ),
        ("new_cases_per_million", Unit(per=1e6)),
        ("people_vaccinated_per_hundred", Unit(per=100)),
        ("Doses per capita", Unit(per=1)),
        *(
            (title, Unit(factor=1e3))
            for title in [
                "Pop. (000s)",
                "Pop (x1,000)",
                "Population in thousands",
                "Doses (k)",
                "Pop (1000s)",
            ]
        ),
        ("cumCasesByPublishDate", Unit(cumulative=True)),
        ("Casos acumulados", Unit(cumulative=True)),
        *(
            (title, Unit())
            for title in [
                "Population (2000)",
                "Cases (confirmed)",
                "Cases per region",
                "Persons",
                "Cases (non-cumulative)",
                "Cases m/f",
            ]
        ),
    ],
)
def test_units(title, unit):
    assert unit_of(title) == unit


def test_units_of_time(tmp_path):
    regions = REGIONS.assign(**{"Capacity (per day)": 100, "Lead days (weeks)": 2})
    _, scenario = paste_advice(write(tmp_path, regions=regions))
    assert scenario.network.site_capacity == pytest.approx(1400)
    assert scenario.tables["regions"].rows["lead_days"].tolist() == [14] * 3


def test_a_part_of_a_running_total_is_carried_over_its_gap(tmp_path):
    rows = COUNTIES.drop(index=len(DAILY) + 3 * 41 + 2)  # Cedar's south, on a period's last day
    source = {"cases": {"sum_over": ["Admin2"], "cumulative": True}}
    assert campaign(load(tmp_path, source, cases=rows))[:2, 2].tolist() == [550, 570]
    renamed = COUNTIES["Admin2"].mask(
        (COUNTIES["date"] > START) & (COUNTIES["Admin2"] == "South"), "S"
    )
    assert_right(load(tmp_path, source, cases=COUNTIES.assign(Admin2=renamed)))


def test_supply_keeps_prices_and_lead_times_and_counts_courses(tmp_path):
    supply = (
        "date,supplier,to,doses,cost,lead_days\n2030-01-07,Two,a,100,10,7\n"
        "2030-01-07,Two,b,200,13,7\n2030-01-07,Two,c,300,,\n2030-01-07,One,a,50,5,3\n"
        "2030-01-21,One,a,-20,,3\n2030-02-04,One,a,50,,3\n"
    )
    scenario = load(tmp_path, {"supply": {"doses_per_course": {"two": 2}}}, supply=supply)
    assert scenario.records.supply.T.tolist() == [[50, 0, 30, 0], [300, 0, 0, 0]]
    assert scenario.records.prices[0].tolist() == [5, 24]
    assert scenario.tables["supply"].rows["lead_days"].tolist() == [7, 3, 3, 3]


def save_workbook(path, rows, number_format="General", old=None):
    book = openpyxl.Workbook()
    if old:
        book.active.append(rows[0])
        book.active.append(old)
        book.active.sheet_state = "hidden"
        book.active = book.create_sheet("Now")
    for row in rows:
        book.active.append(row)
        book.active.cell(book.active.max_row, len(row)).number_format = number_format
    book.save(path)


def regions_with(title, value):
    return [["region", "population", title], *([*pair, value] for pair in PEOPLE.items())]


@pytest.mark.parametrize(
    ("title", "value", "shown"),
    [("Willing (%)", 0.8, "0%"), ("Willing (%)", 80, '0"%"'), ("willing", 0.8, "0.0%")],
)
def test_percentages_in_a_workbook(title, value, shown, tmp_path):
    save_workbook(tmp_path / "regions.xlsx", regions_with(title, value), shown)
    assert load(tmp_path, regions=None).network.willing == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("per", "unit"), [(1, "a share of the people"), (100_000, "a rate per 100,000 people")]
)
def test_a_rate_turned_into_counts_is_named_by_its_unit(per, unit, tmp_path):
    cases = RATES.assign(cases=RATES["cases"] * per / 1e5)
    assert_right(load(tmp_path, {"cases": {"per": {"cases": per}}}, cases=cases))
    assert f"into counts, as {unit}" in " ".join(cli("check", tmp_path).split())


def test_shares_under_a_percent_heading_are_a_warning(tmp_path):
    write(tmp_path, regions=REGIONS.assign(**{"Willing (%)": 0.8}))
    assert paste_advice(tmp_path, code=0)[1].network.willing == pytest.approx(0.8)


def test_a_hidden_sheet_is_read_only_by_name(tmp_path):
    rows = [list(SUPPLY), *SUPPLY.to_numpy().tolist()]
    save_workbook(tmp_path / "supply.xlsx", rows, old=["2030-01-07", "Maker", 4])
    assert_right(load(tmp_path, supply=None))
    assert load(tmp_path, {"supply": {"sheet": "Sheet"}}, supply=None).records.supply.sum() == 4


def test_a_formula_needs_a_saved_value_if_its_column_is_used(tmp_path):
    save_workbook(tmp_path / "regions.xlsx", regions_with("capacity", "=B2/10"))
    with pytest.raises(
        foredose.InputError, match="row 2, column capacity: the formula has no saved"
    ):
        load(tmp_path, regions=None)
    assert_right(load(tmp_path, {"regions": {"columns": {"capacity": ""}}}, regions=None))
