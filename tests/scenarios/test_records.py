"""Dated rows become counts per period, by hand-worked cases."""

import numpy as np
import pytest

import foredose
from helpers import dated, day, tiny


def cases(rows, column="cases", overrides=None):
    scenario = tiny(
        overrides, cases=f"date,region,{column}\n" + "".join(f"{d},A,{n}\n" for d, n in rows)
    )
    return scenario.records.cases.ravel().tolist(), " ".join(map(str, scenario.notes))


def test_a_count_belongs_to_the_period_that_holds_its_date():
    daily = [(day(0, n), 10 if n < 14 else 1) for n in range(-14, 42)]
    assert cases(daily)[0] == [140, 140, 14, 14]


def test_an_incomplete_first_period_only_counts_as_earlier_cases():
    scenario = tiny(
        cases="date,region,cases\n" + "".join(f"{day(0, n)},A,2\n" for n in range(-17, 42))
    )
    assert (scenario.records.history, scenario.records.earlier_cases[0]) == (1, 6)


def test_running_totals_are_interpolated_to_period_ends():
    every_ten_days = [(day(0, n), 5 * (n + 20)) for n in range(-20, 60, 10)]
    assert cases(every_ten_days, "cumulative_cases")[0] == [25, 70, 70, 70, 70]


def test_missing_is_not_zero():
    rows = [(day(-1), 40), (day(0), 50), (day(1), ""), (day(2), 70)]
    counts, notes = cases(rows)
    assert counts == [40, 50, 50, 70]
    assert "row 4, column cases: no count for 'A' on 2030-01-20" in notes
    assert cases(rows, overrides={"tables.cases.missing": "zero"})[0] == [40, 50, 1, 70]


@pytest.mark.parametrize("absent", [[1], [0, 1]])
def test_absent_rows_are_missing_too(absent):
    assert cases([(day(p), 30) for p in range(-3, 3) if p not in absent])[0] == [30] * 6


def test_reports_on_weekdays_only_leave_no_gaps():
    weekdays = [(day(0, n), 3) for n in range(-14, 42) if day(0, n).weekday() < 5]
    assert cases(weekdays)[0] == [30] * 4


def test_falling_totals_and_empty_periods_are_repaired_and_reported():
    totals = [0, 100, 200, 180, 300]
    counts, notes = cases([(day(p, -1), n) for p, n in enumerate(totals, -1)], "cumulative_cases")
    assert counts[-4:] == [100, 100, 1, 120]
    assert "row 5, column cumulative_cases: the total of 'A' falls" in notes
    assert "zero or fewer cases in the period from 2030-01-20" in notes


def test_a_backlog_is_kept_and_reported():
    counts, notes = cases(zip(map(day, range(-1, 3)), [50, 900, 60, 50], strict=True))
    assert counts[1] == 900
    assert "row 3, column cases: 'A' has what looks like a backlog" in notes


def test_awkward_series_still_run():
    series = {"A": [0, 0, 0, 0, 0, 0, 0], "B": [0, 0, 5, 0, 900, 3, 40]}
    scenario = tiny(
        periods=7,
        regions="region,population\nA,500\nB,90000\n",
        cases=dated("date,region,cases", series),
    )
    run = foredose.compare(scenario)
    assert run.summary["infections"][0] == pytest.approx(7 + 951)
    assert run.summary["failed_solves"].sum() == 0
    assert run.info["fallbacks"]


def test_limits_at_two_levels_both_hold():
    network = tiny(
        regions="region,population,willing,capacity\nA,10000,0.5,600\n",
        subregions="subregion,region,population,capacity\na,A,6000,400\nb,A,4000,\n",
        sites="site,subregion,capacity\na1,a,600\na2,a,200\n",
    ).network
    assert dict(zip(network.sites, network.site_capacity, strict=True)) == {
        "a1": 300,
        "a2": 100,
        "b": 200,
    }
    assert network.willing.tolist() == [0.5, 0.5]


def test_deaths_give_the_fatality_ratio():
    scenario = tiny(
        {"disease.underreporting": 2},
        cases=dated("date,region,cases,deaths", {"A": ["100,4"] * 5}, -2),
    )
    assert scenario.fatality_ratio == pytest.approx(0.02)


def test_the_generator_is_seeded_and_staggers_its_waves():
    one, same, other = (foredose.generate(20, 2, seed=seed).records.cases for seed in (1, 1, 2))
    assert np.array_equal(one, same)
    assert not np.array_equal(one, other)
    assert len(set(one[-12:].argmax(axis=0))) > 5


def test_a_blank_first_report_is_not_zero_either():
    assert cases([(day(-2), ""), *((day(p), 40) for p in range(-1, 3))])[0] == [40] * 5


def test_a_period_without_a_row_of_doses_had_none():
    doses = f"date,region,doses\n{day(0)},A,70\n{day(1)},A,\n{day(2)},A,10\n{day(4)},A,20\n"
    assert tiny(periods=5, vaccinations=doses).records.doses[2:, 0].tolist() == [70, 70, 10, 0, 20]


def known(period, rows, column="cumulative_cases"):
    """Region A's cases, as they could be counted at a review."""
    scenario = tiny(cases=f"date,region,{column}\n" + "".join(f"{d},A,{n}\n" for d, n in rows))
    (tally,) = (one for one in scenario.records.at_reviews() if one.period == period)
    return tally.cases.ravel().tolist()


def on_wednesdays(*totals):
    """The fourth falls four days before the start."""
    return [(day(0, 7 * week - 25), total) for week, total in enumerate([*totals, *[999] * 7])]


def test_a_total_is_nowcast_at_the_pace_of_its_last_week():
    assert known(0, on_wednesdays(0, 70, 140, 210)) == [100, 140]
    assert known(0, on_wednesdays(0, 70, 140, "")) == [100, 140]
    assert known(0, on_wednesdays(0, 70, 140, 133)) == [100, 33]  # a fall is not carried on


def test_the_nowcast_follows_the_trend_of_the_median_region():
    weeks = {"A": (70, 140), "B": (700, 1050), "C": (70, 35)}
    rows = [
        f"{date},{region},{total * 10 if total == 999 else total}\n"
        for region, (before, last) in weeks.items()
        for date, total in on_wednesdays(0, 0, before, before + last)
    ]
    scenario = tiny(
        regions="region,population\nA,90000\nB,90000\nC,90000\n",
        cases="date,region,cumulative_cases\n" + "".join(rows),
    )
    reported = np.array([40 + 140, 400 + 1050, 40 + 35])
    expected = reported + 3 * np.array([20, 150, 5]) * 1.5**0.75
    assert scenario.records.at_reviews()[-3].cases[-1] == pytest.approx(expected)


def test_an_overdue_count_is_filled_in_and_a_weekend_is_not():
    weekly = [(day(0, n), 70) for n in range(-22, 42, 7) if n != -1]
    assert known(0, weekly, "cases") == [140, 140]
    weekdays = [(day(0, n), 3) for n in range(-28, 42) if day(0, n).weekday() < 5]
    assert known(0, weekdays, "cases") == [30, 30]


def test_with_no_history_the_first_period_is_not_shown():
    rows = [(day(period), 500) for period in range(3)]
    assert known(0, rows, "cases") == [1]
    assert known(1, rows, "cases") == [500, 500]
    five_days_sooner = [(day(0, n), 2 if n < 0 else 9) for n in range(-5, 42)]
    assert known(0, five_days_sooner, "cases") == [28]


def test_doses_before_the_start_are_nowcast_too():
    totals = {-18: 0, -11: 70, -4: 140, 3: 2940}
    rows = "".join(f"{day(0, n)},A,{total}\n" for n, total in totals.items())
    scenario = tiny(vaccinations="date,region,cumulative_doses\n" + rows)
    observation = foredose.Simulation(scenario).observe()
    assert scenario.records.doses[:2].sum() == 140 + 3 * 400
    assert observation.subregion_dosed == pytest.approx([170])
    assert observation.waiting == pytest.approx([10_000 - 170])


def test_doses_are_not_nowcast_for_ever():
    rows = f"date,region,cumulative_doses\n{day(0, -8)},A,0\n{day(0, -1)},A,70\n"
    assert tiny(vaccinations=rows).records.at_reviews()[-1].doses[-3:, 0].tolist() == [70, 140, 0]
