"""A repair invents no cases, says how many it moved, and warns if that changes a region's total."""

import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foredose
from published import (
    DAILY,
    RIGHT,
    START,
    WEEKLY,
    campaign,
    later,
    load,
    totals,
    warnings,
    write,
)

CUMULATIVE = {"cases": {"cumulative": True}}


def on(rows, region, *days):
    return (rows["region"] == region) & (rows["date"] - START).dt.days.isin(days)


def reported(rows, days_by_region, blank=False):
    """The daily `rows`, with some regions saving up their cases for the given days."""
    rows = rows.astype({"cases": float})
    for region, days in days_by_region.items():
        own, reports = rows["region"] == region, on(rows, region, *days)
        running = rows.loc[own, "cases"].cumsum()[reports[own]]
        rows.loc[own, "cases"] = running - running.shift(fill_value=0)
    return rows if blank else rows.dropna()


def moved(scenario):
    return [note.moved for note in scenario.notes if note.moved]


EVERY_DAY = range(-28, 56)
SCHEDULES = {
    "daily, then weekly": [day for day in EVERY_DAY if day < 14 or day % 7 == 6],
    "weekly for the last week only": [*range(-28, 49), 55],
    "weekly, then daily": [day for day in EVERY_DAY if day >= 14 or day % 7 == 6],
    "Tuesday to Friday and Sunday": [day for day in EVERY_DAY if day % 7 not in (0, 5)],
    "twice a week": [day for day in EVERY_DAY if day % 7 in (2, 6)],
    "weekly, then fortnightly": [*range(-22, 14, 7), 27, 41, 55],
    "a holiday, made up for": [day for day in EVERY_DAY if day not in (8, 9)],
}


@pytest.mark.parametrize("blank", [False, True])
@pytest.mark.parametrize("schedule", SCHEDULES)
def test_a_regions_own_schedule_is_no_gap(schedule, blank, tmp_path):
    scenario = load(tmp_path, cases=reported(DAILY, {"Birch": SCHEDULES[schedule]}, blank))
    np.testing.assert_allclose(campaign(scenario), RIGHT)
    assert warnings(scenario) == []


def test_weekly_rows_on_different_weekdays(tmp_path):
    days = WEEKLY["region"].map({"Ashby": 0, "Birch": 3, "Cedar": 1})
    scenario = load(tmp_path, cases=WEEKLY.assign(date=WEEKLY["date"] + pd.to_timedelta(days, "D")))
    assert campaign(scenario).tolist() == RIGHT
    assert scenario.records.at_reviews()[-1].cases[-3:].tolist() == RIGHT[:3]


CYCLES = st.sampled_from([[1], [1, 1, 1, 1, 3], [7], [3, 4], [2, 2, 3], [1, 1, 1, 1, 1, 2], [2]])


@given(CYCLES, CYCLES, st.integers(-28, -22), st.integers(0, 50), st.sampled_from([7, 10, 14]))
def test_no_schedule_invents_cases(tmp_path_factory, before, after, first, turn, period_days):
    """Cedar has 40 cases a day, whenever it reports them."""
    days = list(itertools.accumulate(itertools.islice(itertools.cycle(before), 90), initial=first))
    days = [day for day in days if day < turn]
    days += itertools.accumulate(itertools.islice(itertools.cycle(after), 90), initial=days[-1])
    settings = {"period_days": period_days, "periods": 42 // period_days}
    folder = write(tmp_path_factory.mktemp("s"), settings, cases=reported(DAILY, {"Cedar": days}))
    records = foredose.load(folder).records
    for tally in records.final, records.at_reviews()[-1]:
        counted = tally.cases[:, 2].sum() + tally.earlier_cases[2]
        true = 40 * (28 + tally.period * period_days)
        assert true - 40 * 7 <= counted <= true + 40


def test_a_lost_report_is_filled_and_a_late_one_shared(tmp_path):
    lost = load(tmp_path, cases=WEEKLY[~on(WEEKLY, "Cedar", 7)])
    assert campaign(lost)[:, 2].tolist() == [560] * 4
    assert (
        "That adds 280 cases, and changes its total in the campaign from 1,960 to 2,240"
        in warnings(lost)[0]
    )
    rows = WEEKLY.assign(cases=WEEKLY["cases"].mask(on(WEEKLY, "Cedar", 14), 560))
    late = load(tmp_path, cases=rows[~on(rows, "Cedar", 7)])
    assert campaign(late)[:, 2].tolist() == [560] * 4
    assert (moved(late), warnings(late)) == ([280], [])


@pytest.mark.parametrize(("days", "warned"), [(2, False), (3, True)])
def test_the_warning_begins_at_five_percent(days, warned, tmp_path):
    scenario = load(tmp_path, cases=DAILY[~on(DAILY, "Cedar", *range(8, 8 + days))])
    assert (moved(scenario), bool(warnings(scenario))) == ([40 * days], warned)


def test_a_file_that_leaves_out_its_zeros_gains_no_cases(tmp_path):
    rows = DAILY.assign(cases=np.random.default_rng(1).poisson(1.2, len(DAILY)))
    scenario = load(tmp_path, cases=rows[rows["cases"] > 0])
    assert campaign(scenario).sum() == rows.loc[rows["date"] >= START, "cases"].sum()


@pytest.mark.parametrize("missing", ["carry", "zero"])
def test_weekly_rows_are_spread_over_periods_of_ten_days(missing, tmp_path):
    doses = later(WEEKLY, 6).rename(columns={"cases": "doses"})
    settings = {"period_days": 10, "periods": 5, "tables": {"cases": {"missing": missing}}}
    scenario = foredose.load(write(tmp_path, settings, vaccinations=doses))
    assert campaign(scenario)[:, 2] == pytest.approx([400] * 5)
    assert scenario.records.doses[-5:, 2] == pytest.approx([400] * 5)
    assert scenario.records.at_reviews()[-1].cases[-4:, 2] == pytest.approx([400] * 4)
    assert any("do not fit periods of 10 days" in note.cause for note in scenario.notes)


@pytest.mark.parametrize(
    ("days", "factor"),
    [([13], 0), ([13], 0.9), ([12, 13, 14], 0), ([13], 10), ([55], 0), (range(10, 30), 0)],
)
def test_a_total_that_dips_or_spikes_and_returns(days, factor, tmp_path):
    rows = totals(DAILY).astype({"cases": float})
    rows.loc[on(rows, "Cedar", *days), "cases"] *= factor
    scenario = load(tmp_path, CUMULATIVE, cases=rows)
    assert campaign(scenario)[:, 2] == pytest.approx([560, 560, 560, 520 if 55 in days else 560])
    assert any("out of line" in note.cause and note.moved for note in scenario.notes)


def test_a_total_that_is_revised_down_stays_down(tmp_path):
    rows = totals(DAILY)
    rows.loc[on(rows, "Cedar", *range(20, 56)), "cases"] -= 100
    scenario = load(tmp_path, CUMULATIVE, cases=rows)
    assert campaign(scenario)[:, 2].tolist() == [560, 460, 560, 560]


@pytest.mark.parametrize("before", ["absent", "zero"])
def test_a_total_that_begins_late(before, tmp_path):
    rows = totals(DAILY).assign(cases=lambda t: t["cases"] + 9000)
    early = on(rows, "Cedar", *range(-28, 15))
    rows = rows[~early] if before == "absent" else rows.assign(cases=rows["cases"].mask(early, 0))
    scenario = load(tmp_path, CUMULATIVE, cases=rows)
    assert campaign(scenario)[:, 2] == pytest.approx([560] * 4)
    assert "'Cedar' begins late, on 2030-01-22" in warnings(scenario)[0]


def test_totals_that_all_begin_in_the_first_period(tmp_path):
    rows = totals(DAILY)
    scenario = load(tmp_path, CUMULATIVE, cases=rows[rows["date"] >= START])
    assert campaign(scenario)[:, 2] == pytest.approx([560] * 4)
    assert scenario.records.earlier_cases[2] == pytest.approx(28 * 40)


def test_an_outbreak_that_begins_late_is_left_alone(tmp_path):
    rows = DAILY[~on(DAILY, "Cedar", *range(-28, 14))]
    scenario = load(tmp_path, CUMULATIVE, cases=totals(rows))
    assert campaign(scenario)[:, 2].tolist() == [1, 560, 560, 560]


def test_suppressed_counts(tmp_path):
    rows = WEEKLY.astype({"cases": str})
    rows.loc[rows["region"] == "Cedar", "cases"] = "6"
    rows.loc[on(rows, "Cedar", 0, 7), "cases"] = ["<5", "1-4"]
    scenario = load(tmp_path, cases=rows)
    assert campaign(scenario)[:, 2].tolist() == [5, 12, 12, 12]
    assert "took its middle. That adds 5 cases" in warnings(scenario)[0]
    chosen = load(tmp_path, {"cases": {"codes": {"<5": 1, "1-4": 2}}}, cases=rows)
    assert (campaign(chosen)[0, 2], moved(chosen)) == (3, [])


def test_minus_99_is_a_code_unless_the_file_has_corrections(tmp_path):
    rows = DAILY.assign(cases=DAILY["cases"].mask(on(DAILY, "Cedar", 9), -99))
    assert "row 115, column cases: read -99 as no value" in str(load(tmp_path, cases=rows).notes[0])
    assert campaign(load(tmp_path, {"cases": {"codes": {"-99": -99}}}, cases=rows))[0, 2] == 421
    rows.loc[on(rows, "Ashby", -20), "cases"] = -3
    corrected = load(tmp_path, cases=rows)
    assert campaign(corrected)[0, 2] == 421
    assert any(note.row == 115 and "correction of 99" in note.cause for note in corrected.notes)


def test_coverage_over_100_percent(tmp_path):
    def doses(each):
        return f"date,region,doses\n2030-01-07,Cedar,{each}\n2030-01-21,Cedar,{each}\n"

    scenario = load(tmp_path, vaccinations=doses(252_000))
    assert (scenario.records.doses.sum(), moved(scenario)) == (500_000, [4000])
    with pytest.raises(foredose.InputError, match=r"tables.vaccinations.cap_at_population = true"):
        load(tmp_path, vaccinations=doses(300_000))
    capped = load(tmp_path, {"vaccinations": {"cap_at_population": True}})
    assert capped.records.doses.sum() == 500_000
    assert "removes 100,000 doses" in warnings(capped)[0]


def test_warnings_are_not_lost_among_many_notes(tmp_path):
    names = [f"r{number}" for number in range(15)]
    cedar = DAILY[DAILY["region"] == "Cedar"]
    gaps = {name: [8] for name in names} | {"r14": [8, 9, 10]}
    rows = [cedar[~on(cedar, "Cedar", *gaps[name])].assign(region=name) for name in names]
    regions = pd.DataFrame({"region": names, "population": 9e5})
    scenario = load(tmp_path, regions=regions, cases=pd.concat(rows))
    assert ["'r14'" in text for text in warnings(scenario)] == [True]
    assert sum(moved(scenario)) == 17 * 40
