"""Weeks, months and ranges of days are dated and counted as what they are."""

import datetime

import numpy as np
import pandas as pd
import pytest

import foredose
from published import DAILY, RIGHT, WEEKLY, campaign, load, paste_advice, warnings, write


def read(folder, cells, title="date", **source):
    """The dates that these cells get in a table of doses, and the scenario's warnings."""
    rows = pd.DataFrame({title: cells, "region": "Ashby", "doses": 5})
    source = {"columns": {"date": title}} | source
    scenario = load(folder, {"vaccinations": source}, vaccinations=rows)
    days = scenario.tables["vaccinations"].rows["date"]
    return [str(datetime.date.fromordinal(int(day))) for day in days], warnings(scenario)


@pytest.mark.parametrize(("pattern", "last"), [("%Y-%U", 5), ("%Y w%W", 6), ("%W/%y", 6)])
def test_strftime_weeks_hold_the_days_that_strftime_puts_in_them(pattern, last, tmp_path):
    days = pd.Series(pd.date_range("2022-02-01", "2030-02-28"))
    ends = days.groupby(days.dt.strftime(pattern)).max().sort_values()[:-1]
    assert ends.iloc[0].day_of_week == last
    assert read(tmp_path, ends.index, date_format=pattern)[0] == list(ends.astype(str))


def test_strftime_weeks_beside_the_setting_weeks(tmp_path):
    days, (warning,) = read(tmp_path, ["2025-04", "2025-52"], date_format="%Y-%U", weeks="cdc")
    assert days == ["2025-02-01", "2026-01-03"]
    assert "is not CDC numbering" in warning
    assert read(tmp_path, ["2025-04"], date_format="%Y-%V", weeks="cdc") == (["2025-01-25"], [])
    # strftime has no week 53 in 2025, and does not begin %W on a Sunday.
    for pattern, cell, day in (
        ("%Y-%U", "2025-53", "2026-01-03"),
        ("%Y-%W", "2025-04", "2025-01-25"),
    ):
        days, (warning,) = read(tmp_path, [cell], date_format=pattern, weeks="cdc")
        assert days == [day]
        assert "were read in CDC numbering" in warning
    with pytest.raises(foredose.InputError, match=r"row 2.*'2025-53' is no week as %U numbers"):
        read(tmp_path, ["2025-53"], date_format="%Y-%U")


@pytest.mark.parametrize(
    ("title", "day"),
    [
        ("YearWeekISO", "2026-05-17"),
        ("isoweek", "2026-05-17"),
        ("ECDC week (ISO)", "2026-05-17"),
        ("MMWRweek", "2026-05-23"),
        ("Episode week, CDC", "2026-05-23"),
    ],
)
def test_a_whole_word_names_a_system_of_weeks(title, day, tmp_path):
    assert read(tmp_path, ["202620"], title)[0] == [day]


@pytest.mark.parametrize(
    ("title", "guess"), [("Episode epi week", "cdc"), ("ECDC week", "iso"), ("Episode week", "iso")]
)
def test_letters_inside_a_word_do_not(title, guess, tmp_path):
    with pytest.raises(foredose.InputError, match="numbered in two ways") as raised:
        read(tmp_path, ["202620"], title)
    assert f'tables.vaccinations.weeks = "{guess}"' in [note.fix for note in raised.value.notes]


@pytest.mark.parametrize(
    ("cell", "pattern"),
    [
        ("2029-12-28/2030-01-03", None),
        ("2029-12-28 to 2030-01-03", None),
        ("28/12/2029 - 03/01/2030", None),
        ("12/28/2029-01/03/2030", None),
        ("28.12.-03.01.2030", None),
        ("28 Dec \u2013 3 Jan 2030", None),
        ("Dec 28, 2029 - Jan 3, 2030", None),
        ("Jan 1-3, 2030", None),
        ("1-3 January 2030", None),
        ("2030-01-03T10:00:00-05:00", None),
        ("01/01/2030 - 03/01/2030", "%d/%m/%Y"),
        ("2029-12-28/2030-01-03", "%Y-%m-%d/%Y-%m-%d"),
        ("2029: 28.12 > 03.01", "%Y: %d.%m > %d.%m"),
        ("2029 Dec 28-03", "%Y %b %d-%d"),
    ],
)
def test_a_range_is_dated_by_its_last_day(cell, pattern, tmp_path):
    source = {"date_format": pattern} if pattern else {}
    assert read(tmp_path, [cell], **source) == (["2030-01-03"], [])


def test_ranges_as_rows_as_headings_and_in_a_filter(tmp_path):
    rows = WEEKLY.assign(date=WEEKLY["date"].dt.to_period("W").astype(str))
    wide = rows.pivot(index="region", columns="date", values="cases").reset_index()
    for cases in rows, wide:
        np.testing.assert_allclose(campaign(load(tmp_path, cases=cases)), RIGHT)
    touching = ["2030-01-07/2030-01-14", "2030-01-14/2030-01-21"]
    assert read(tmp_path, touching)[0] == ["2030-01-13", "2030-01-20"]
    weeks = ["2030-01-07/2030-01-13", "2030-01-14/2030-01-20"]
    until = {"date": {"max": datetime.date(2030, 1, 15)}}
    assert read(tmp_path, weeks, where=until)[0] == ["2030-01-13"]
    assert "moved it later still" in read(tmp_path, weeks, shift_days=6)[1][0]
    with pytest.raises(foredose.InputError, match=r"row 2.*is not a date"):
        read(tmp_path, ["2030-01-13/2030-01-07"])


@pytest.mark.parametrize(
    "pattern", ["%Y-%Q", "%d/%m", "%Y", "YYYY-MM-DD", "%d %d %d", "%", "%c %Y"]
)
def test_a_bad_date_format_is_an_input_error(pattern, tmp_path):
    with pytest.raises(
        foredose.InputError, match=r"scenario.toml: tables.vaccinations.date_format"
    ):
        read(tmp_path, ["2030-01-03"], date_format=pattern)


FIRSTS = pd.date_range("2029-10-01", periods=6, freq="MS")
MONTHLY = pd.DataFrame({"date": FIRSTS, "cases": [310, 600, 310, 620, 280, 930]}).merge(
    DAILY[["region"]].drop_duplicates(), how="cross"
)
# From 7 January, at 20 a day; February has 10 a day, and March 30.
BY_MONTH = [14 * 20, 11 * 20 + 3 * 10, 14 * 10, 11 * 10 + 3 * 30]


def months(pattern, title="date"):
    return MONTHLY.assign(date=MONTHLY["date"].dt.strftime(pattern)).rename(columns={"date": title})


MONTHS = {
    "by name": months("%B %Y"),
    "like Eurostat": months("%YM%m"),
    "under their heading": months("%Y-%m", "Month"),
    "beside their year": months("%m", "month").assign(year=MONTHLY["date"].dt.year),
    "as headings": months("%b %Y")
    .pivot(index="region", columns="date", values="cases")
    .reset_index(),
}


@pytest.mark.parametrize("shape", MONTHS)
def test_a_month_is_spread_over_its_own_days(shape, tmp_path):
    scenario = load(tmp_path, cases=MONTHS[shape])
    assert campaign(scenario)[:, 0] == pytest.approx(BY_MONTH)
    assert warnings(scenario) == []


@pytest.mark.parametrize(("pattern", "code"), [("%Y-%m", 2), ("%m/%Y", 2), ("%Y-%m-%d", 0)])
def test_months_that_could_be_weeks_or_days_get_advice(pattern, code, tmp_path):
    scenario = paste_advice(write(tmp_path, cases=months(pattern)), code)[1]
    assert campaign(scenario)[:, 0] == pytest.approx(BY_MONTH)


def test_months_at_the_campaigns_edges_and_in_long_periods(tmp_path):
    rows = months("%b %Y")
    assert campaign(load(tmp_path, cases=rows[9:]))[:, 0] == pytest.approx(BY_MONTH)
    assert "the months end on 2030-02-28" in warnings(load(tmp_path, cases=rows[:-3]))[0]
    long = foredose.load(write(tmp_path, {"period_days": 30, "periods": 2}, cases=rows))
    assert campaign(long)[:, 0] == pytest.approx([25 * 20 + 5 * 10, 23 * 10 + 7 * 30])


def test_year_month_and_day_in_three_columns(tmp_path):
    days = DAILY["date"].dt
    rows = DAILY.drop(columns="date").assign(Year=days.year, Month=days.month, Day=days.day)
    np.testing.assert_allclose(campaign(load(tmp_path, cases=rows)), RIGHT)


def test_a_filter_dates_weeks_as_the_table_does(tmp_path):
    source = {"date_format": "%Y-%U", "where": {"date": {"min": datetime.date(2030, 1, 13)}}}
    assert read(tmp_path, ["2030-01", "2030-02"], **source)[0] == ["2030-01-19"]
    with pytest.raises(foredose.InputError, match="which reads no day"):
        read(tmp_path, ["2030-01"], **source | {"date_format": "%Y %Q"})


def test_a_months_supply_comes_on_its_first_day(tmp_path):
    scenario = load(tmp_path, supply="date,supplier,doses\nFeb 2030,Maker,5\n")
    assert scenario.records.supply[:, 0].tolist() == [0, 5, 0, 0]
