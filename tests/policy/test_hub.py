"""Forecast files, row by row. `two_regions` starts on a Sunday, and A has 10,000 people."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import foredose
from foredose import InputError
from foredose.policy.choices import resolve_forecaster
from foredose.policy.forecasters.incidence import incidence_under
from foredose.policy.forecasters.level import SarimaLevel
from foredose.sim.review.reports import Reports
from foredose.sim.truth import Truth
from helpers import dated, day, tiny, two_regions

HEADER = "reference_date,location,target,target_end_date,output_type,output_type_id,value"
LEGACY = "forecast_date,location,target,target_end_date,type,quantile,value"
TWO = two_regions()
WEEKS = {6: 50, 13: 60, 20: 100, 27: 120}  # A's cases, by last day; its periods have 110 and 220


def write(rows, header=HEADER, path="model.csv"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))
    return path


def medians(target="wk inc case", values=WEEKS, made=0, place="A"):
    return [
        (day(0, made), place, target, day(0, end), "quantile", 0.5, value)
        for end, value in values.items()
    ]


def history(scenario=TWO, period=0):
    return Reports(Truth.of(scenario)).history(period)


def forecast(spec, period=0, horizon=2, scenario=TWO):
    return resolve_forecaster(spec, scenario).forecast(history(scenario, period), horizon)


def cases(spec, horizon=2, scenario=TWO):
    """The first region's infections in each period under the central forecast."""
    past = history(scenario)
    betas = forecast(spec, 0, horizon, scenario).central
    return pytest.approx(list(incidence_under(past, betas)[:, 0] * past.population[0]))


def notes(spec, scenario=TWO):
    return "\n".join(map(str, resolve_forecaster(spec, scenario).notes))


def refusal(spec, scenario=TWO):
    with pytest.raises(InputError) as raised:
        resolve_forecaster(spec, scenario)
    return str(raised.value)


def remedy(message):
    return re.findall('"(.+?)"', message)[-1]


def test_a_forecast_dated_after_the_decision_is_never_used():
    rows = [r for made in (-7, 0, 1) for r in medians("beta", {27: 2 + made / 10}, made)]
    assert forecast(write(rows)).central[:, 0].tolist() == [2, 2]
    assert forecast(write(rows), period=1).central[0, 0] == 2.1
    assert set(forecast(write(rows[2:])).fallbacks) == {"A", "B"}


def test_of_two_dates_the_later_says_when_a_forecast_existed():
    path = write([(*row, day(0, 2)) for row in medians(made=-1)], f"{HEADER},forecast_date")
    assert ["A" in forecast(path, period).fallbacks for period in (0, 1)] == [True, False]


def test_weeks_already_past_count_for_nothing():
    path = write(medians(values={-8: 9000, -1: 9000} | WEEKS, made=-1))
    assert cases(path) == [110, 220]
    nowcast_only = medians(values={-1: 9000}, made=0)
    assert cases(write(medians(made=-1) + nowcast_only)) == [110, 220]


@pytest.mark.parametrize(
    ("rows", "span"),
    [
        (medians(values={62: 50}, made=56), "dated on 2030-03-03"),
        (medians(values={-1: 50}, made=-8), "reach 2030-01-05"),
        (medians(values={0: 50}, made=0), "reach 2030-01-06"),  # all but a day of it is past
    ],
)
def test_a_file_that_serves_no_decision_is_refused(rows, span):
    assert re.search(f"serves any decision.*{span}.*2030-01-06 to 2030-02-17", refusal(write(rows)))


def test_weekly_cases_that_come_true_give_the_realized_betas():
    scenario = two_regions({"disease.underreporting": 3})
    betas = forecast(write(medians()), scenario=scenario).central
    np.testing.assert_allclose(betas[:, 0], Truth.of(scenario).betas[:2, 0])


@given(
    period_days=st.sampled_from([5, 7, 10, 14]),
    past=st.integers(0, 6),
    weeks=st.lists(st.integers(70, 300), min_size=5, max_size=5),
)
def test_weeks_add_up_into_the_periods_that_they_straddle(period_days, past, weeks):
    daily = "".join(f"{day(0, at)},A,20\n" for at in range(-28, 42))
    scenario = tiny({"period_days": period_days}, cases=f"date,region,cases\n{daily}")
    path = write(medians(values={7 * at + 6 - past: n for at, n in enumerate(weeks)}))
    by_day = np.repeat(weeks, 7)[past:][: 2 * period_days] / 7
    assert cases(path, 2, scenario) == by_day.reshape(2, -1).sum(axis=1).tolist()


@pytest.mark.parametrize(
    ("target", "values", "expected"),
    [
        ("wk inc flu hosp", WEEKS, [110, 220]),
        ("hospital admissions", WEEKS, [110, 220]),
        ("wk flu hosp rate", {6: 500, 13: 600}, [110]),
        ("ILI incidence", {6: 500}, [100]),
        ("weekly_cases_per_1000", {6: 5, 13: 6}, [110]),
        ("wk cases per 100k", {6: 500, 13: 600}, [110]),
        ("wk case rate per million", {6: 5000, 13: 6000}, [110]),
        ("inc covid hosp", dict(enumerate(range(14))), [91]),
        ("1 day ahead inc hosp", {1: 5}, [70]),
        ("7-day average cases", {6: 5, 13: 6}, [77]),
        ("biweekly cases", {13: 110, 27: 220}, [110, 220]),
        ("COVID-19 wk inc case", WEEKS, [110, 220]),
        ("cases per 7 days", {6: 50}, [100]),
        ('"14-day cases per 100,000"', {13: 1100}, [110]),
        ("inc case 1-week-ahead", {6: 50}, [100]),
        ("cases", {13: 110}, [110]),
        ("wk inc case", {6: 50, 34: 150}, [100, 200, 300]),
    ],
)
def test_units_and_spans(target, values, expected):
    assert cases(write(medians(target, values)), len(expected)) == expected


def test_a_period_is_not_judged_by_its_first_day():
    path = write(medians(values={0: 70, 7: 70, 14: 70}))
    assert "up to 14 days" in notes(path)


@pytest.mark.parametrize(
    ("target", "made", "horizons", "value"),
    [("wk inc case", -1, [1, 2], 55), ("wk inc case", 0, [1, 2], 55), ("daily case", 0, [13], 8)],
)
def test_dates_come_from_horizons_if_need_be(target, made, horizons, value):
    rows = [(day(0, made), "A", target, ahead, "mean", value) for ahead in horizons]
    path = write(rows, "origin_date,location,target,horizon,output_type,value")
    assert cases(path, 1) == [110 if len(horizons) == 2 else 112]
    assert re.search("horizons are read as.*up to 14 days", notes(path), re.S)


def test_a_flusight_file_with_all_its_targets():
    unusable = [
        (day(0), "A", "peak inc flu hosp", "NA", "quantile", 0.5, 900),
        (day(0), "A", "peak week inc flu hosp", "NA", "pmf", "2030-02-02", 1),
        (day(0), "A", "wk flu hosp rate change", day(0, 6), "pmf", "stable", 1),
        (day(0), "A", "wk inc flu hosp", day(0, 6), "cdf", 100, 0.9),
        *medians("wk inc flu prop ed visits", {6: 0.02}),
    ]
    path = write(medians("wk inc flu hosp") + unusable)
    assert cases(path) == [110, 220]
    assert "'wk inc flu hosp' is read as the scenario's cases; skipped 'peak inc" in notes(path)
    for choice in "peak inc flu hosp", "wk inc flu prop ed visits", "measles":
        message = refusal(f"{path}#{choice}")
        assert "'wk inc flu prop ed visits' (a proportion" in message
        assert cases(remedy(message)) == [110, 220]


def test_an_older_hub_file_with_points_totals_and_counties():
    rows = [
        (day(0), place, f"{ahead} wk ahead {what}", day(0, end), kind, level, value * factor)
        for ahead, (end, value) in enumerate(({-8: 1, -1: 1} | WEEKS).items(), -1)
        for place in ("A", "01001", "US")
        for what, times in {"inc case": 1, "cum case": 50, "inc death": 0.5}.items()
        for kind, level, factor in [("point", "NA", 3), ("quantile", "0.500", times)]
    ]
    path = write(rows, LEGACY)
    assert cases(path) == [110, 220]
    assert cases(f"{path}#1 wk ahead INC case") == [110, 220]
    assert cases(f"{path}#death") == [55, 110]
    assert "scenario: US, 01001" in notes(path)
    assert "(a running total)" in refusal(f"{path}#cum case")
    assert cases(write([row for row in rows if "point" in row], LEGACY)) == [330, 660]


def test_an_ambiguous_target_is_refused_with_a_remedy_that_works():
    doubled = {end: 2 * value for end, value in WEEKS.items()}
    path = write(medians("ARI case", doubled) + medians("ILI case"), path="my #1.csv")
    assert "It has 'ari case', 'ili case'" in refusal(path)
    assert "more than one" in refusal(f"{path}#case")
    assert cases(remedy(refusal(path))) == [220, 440]
    assert cases(Path(f"{path}#ili")) == [110, 220]
    one, other = (resolve_forecaster(f"{path}#{name}", TWO) for name in ("ari", "ili"))
    assert (one.name, one.digest != other.digest) == ("my #1#ari", True)
    assert "one target at most" in refusal(f"{path}#ari#ili")


@pytest.mark.parametrize("column", ["age_group", "scenario_id", "variant"])
def test_other_columns_are_chosen_by_value(column):
    rows = [(*row[:-1], row[-1] * n, name) for row in medians() for n, name in [(1, "a"), (2, "b")]]
    path = write(rows, f"{HEADER},{column}")
    assert cases(remedy(refusal(path))) == [110, 220]
    assert cases(f"{path}#{column}=b") == [220, 440]
    assert cases(remedy(refusal(f"{path}#wk#{column}=c"))) == [110, 220]
    assert "no column 'sex'" in refusal(f"{path}#sex=f")


def test_the_european_hubs_scenarios_give_way_to_its_forecast():
    rows = [
        (*r[:-1], r[-1] * n, name) for r in medians() for n, name in [(2, "a"), (1, "forecast")]
    ]
    assert cases(write(rows, f"{LEGACY},scenario_id")) == [110, 220]


def test_deaths_are_not_taken_for_cases_unasked():
    path = write(medians("wk inc death", {6: 1, 13: 2}))
    assert "1/20 of the scenario's latest cases" in refusal(path)
    assert cases(remedy(refusal(path)), 1) == [3]
    assert "may not count the same thing" in notes(remedy(refusal(path)))


def named(*regions):
    return tiny(
        regions="region,population\n" + "".join(f"{name},10000\n" for name in regions),
        cases=dated("date,region,cases", {name: [100] * 5 for name in regions}, -2),
    )


@pytest.mark.parametrize("regions", [("AL", "DE"), ("Alabama", "Delaware"), ("1", "10")])
def test_states_are_known_by_their_fips_codes(regions):
    rows = medians(place='"01"') + medians(values={6: 5}, place="01001") + medians(place="US")
    path, scenario = write(rows), named(*regions)
    assert cases(path, 2, scenario) == [110, 220]
    assert list(forecast(path, scenario=scenario).fallbacks) == [regions[1]]


def test_germany_is_not_delaware():
    assert "locations are 10;" in refusal(write(medians(place="10")), named("DE", "FR", "IT"))


def test_a_location_may_be_known_by_its_name_in_the_file():
    path = write([(*row, "a") for row in medians(place="GM01")], f"{HEADER},location_name")
    assert cases(path) == [110, 220]


def test_samples_stay_joint():
    rows = [
        (day(0), region, "beta", day(0, end), "sample", f"{region}{at}", beta)
        for region in "AB"
        for end in (13, 27)
        for at, beta in enumerate([1, 2, 6])
    ]
    result = forecast(write(rows + medians("beta", {13: 9, 27: 9})))
    assert np.ptp(result.paths, axis=(1, 2)).max() == 0
    assert (set(result.paths.ravel()), result.central[0, 0]) == ({1, 2, 6}, 2)
    assert forecast(write(rows + medians("beta", {13: 9, 41: 9}))).central[0, 0] == 9


def test_samples_drawn_for_each_date_apart_keep_their_spread():
    rows = [
        (day(0), "A", "beta", day(0, end), "sample", f"{end}-{beta}", beta)
        for end in (13, 27)
        for beta in (1, 2, 3)
    ]
    quartiles = forecast(write(rows)).quantiles([0.25, 0.75])[..., 0]
    np.testing.assert_allclose(quartiles, [[1.5, 1.5], [2.5, 2.5]], rtol=0.01)


@pytest.mark.parametrize("rows", [medians("beta", {13: 3}), medians(values={6: 90, 13: 90})])
def test_growth_does_not_run_on_past_the_last_horizon(rows):
    scenario = two_regions(cases=dated("date,region,cases", {"A": [60] * 8, "B": [120] * 8}, -4))
    past, result = history(scenario), forecast(write(rows), horizon=20, scenario=scenario)
    infections = incidence_under(past, result.central)[:, 0] * 10_000
    assert infections[0] == pytest.approx(180, rel=0.05)
    assert infections[0] < infections[1] < 2 * infections[0]  # it slows, but does not stop dead
    assert infections.max() < 400
    assert infections[-1] < infections[0]
    own = SarimaLevel().forecast(past, 20)
    np.testing.assert_array_equal(result.paths[..., 1], own.paths[..., 1])
    assert result.fallbacks == {"B": "sarima-level, as the file has no current forecast"}
    shorter = forecast(write(rows), horizon=3, scenario=scenario)
    np.testing.assert_allclose(shorter.paths, result.paths[:, :3])


def test_regions_may_end_at_different_horizons():
    path = write(medians() + medians(values={6: 300}, place="B"))
    assert cases(path) == [110, 220]
    assert forecast(path, horizon=5).fallbacks == {}


@pytest.mark.parametrize(
    ("column", "cell", "message"),
    [
        (0, "soon", "row 2, column reference_date: 'soon' is not a date. Write it like"),
        (0, "01/02/2030", "row 2, column reference_date: '01/02/2030' could begin"),
        (3, "NA", "row 2, column target_end_date: the date is missing"),
        (5, 50, "row 2, column output_type_id: a quantile's level"),
        (6, "NA", "row 2, column value: the value is missing"),
        (6, -5, "row 2, column value: the value is below 0"),
        (6, "many", "row 2, column value: 'many' is not a number"),
    ],
)
def test_bad_rows_are_named(column, cell, message):
    row = list(medians()[0])
    row[column] = cell
    found = refusal(write([row]))
    assert f"model.csv, {message}" in found
    assert "tables." not in found


@pytest.mark.parametrize("column", ["reference_date", "location", "output_type"])
def test_a_missing_column_is_named(column):
    found = refusal(write(medians(), HEADER.replace(f"{column},", "other,")))
    assert f"there is no column '{column}" in found
    assert "tables." not in found


def test_folders():
    write(medians(), path="hub/model-output/a-x/2030-01-06-a-x.csv")
    write([], "notes", path="hub/model-output/a-x/scores.csv")
    Path("hub/model-output/a-x/metadata-a-x.txt").touch()
    assert cases("hub") == [110, 220]
    assert "no date: scores.csv" in notes("hub/model-output/a-x")

    write(medians(values={6: 70}), LEGACY, "hub/model-output/b-y/2030-01-06-b-y.csv")
    assert "several models: a-x, b-y" in refusal("hub")
    assert cases(remedy(refusal("hub"))) == [110, 220]

    write(medians(), path="hub/model-output/b-y/2030-01-06-c-z.csv")
    assert cases(remedy(refusal("hub/model-output/b-y")), 1) == [140]

    write(medians(), path="hub/model-output/a-x/2030-01-07-a-x.csv")
    assert "duplicate of row 2 of 2030-01-06-a-x.csv" in refusal("hub/model-output/a-x")

    Path("naive").mkdir()
    assert resolve_forecaster("naive", TWO) == "naive"
    assert "holds no forecast file" in refusal("./naive")


@pytest.mark.parametrize("samples", [0, 200])
def test_an_export_reads_back_with_the_same_scores(small, samples, monkeypatch):
    monkeypatch.setattr("foredose.experiments.shared.study.Study.report", lambda study: "")
    first = foredose.backtest(small, ["pooled"], samples=samples, horizon=2, team="us")
    first.save("out")
    rounds = sorted(path.name for path in Path("out/model-output/us-pooled").iterdir())
    assert rounds == [f"{day(at, -1)}-us-pooled.csv" for at in range(7)]
    again = foredose.backtest(
        small, ["out/hub-pooled.csv", "out/model-output/us-pooled"], horizon=2
    )
    assert again.summary["wis"][1] == pytest.approx(first.summary["wis"][1], rel=0.01)
    assert again.summary["wis"][1] == again.summary["wis"][2]
    assert not again.summary["fallbacks"].any()


def test_exports_have_distinct_names_that_hubs_accept():
    names = ["2030-01-06-my long-named.model", "2030-01-06-My long named model", "予測"]
    study = foredose.backtest(TWO, [write(medians(), path=f"{name}.csv") for name in names])
    models = ["naive", "my_long_named_", "My_long_name_2", "model"]
    assert list(study.info["models"].values()) == [f"foredose-{name}" for name in models]
    assert len({name.casefold() for name in study.tables if name.startswith("hub-")}) == 4
    with pytest.raises(InputError, match="would not accept the team"):
        foredose.backtest(TWO, ["naive"], team="../us")


FROM_ZERO = [(*row, ahead) for ahead, row in enumerate(medians())]  # horizon 0 is the coming week


def test_target_date_is_another_name_for_target_end_date():
    header = f"{HEADER},horizon".replace("target_end_date", "target_date")
    assert cases(write(FROM_ZERO, header)) == [110, 220]
    assert "horizons are read" not in notes("model.csv")
    undated = [(*FROM_ZERO[0][:3], "NA", *FROM_ZERO[0][4:]), *FROM_ZERO[1:]]
    assert "row 2, column target_date: the date is missing" in refusal(write(undated, header))
    both = [(*row, day(1)) for row in medians()]
    assert cases(write(both, f"{HEADER},target_date")) == [110, 220]


def test_dates_under_an_unknown_heading_are_not_passed_over_for_horizons():
    path = write(FROM_ZERO, f"{HEADER},horizon".replace("target_end_date", "week_ending"))
    assert "model.csv, column week_ending: it holds dates" in refusal(path)
    rows = [(day(0), "A", "wk inc case", ahead, "mean", 55, day(-1)) for ahead in (1, 2)]
    path = write(rows, "origin_date,location,target,horizon,output_type,value,data_as_of")
    assert cases(path, 1) == [110]


def test_a_target_may_be_named_in_two_columns():
    rows = [
        (*row[:-1], row[-1] * times, what)
        for row in medians("wk inc")
        for times, what in [(1, "case"), (2, "hosp")]
    ]
    path = write(rows, f"{HEADER},target_outcome".replace("target,", "target_variable,"))
    assert (cases(path), cases(f"{path}#hosp")) == ([110, 220], [220, 440])


def test_a_round_that_cannot_be_read_is_named():
    write(medians(), path="a-x/2030-01-06-a-x.csv")
    for name in "2030-01-06-a-x.pdf", "2030-01-13-a-x.rds":
        Path("a-x", name).touch()
    (warning,) = (note for note in resolve_forecaster("a-x", TWO).notes if note.warning)
    assert warning.cause.endswith("cannot be read: 2030-01-13-a-x.rds")


def with_one_region_off(target, usual, factor):
    """Twelve regions with 100 cases a period, where L's forecast is `factor` times the others'."""
    places = dict.fromkeys("ABCDEFGHIJK", usual) | {"L": usual * factor}
    rows = [row for at, n in places.items() for row in medians(target, {6: n, 13: n}, place=at)]
    return write(rows), named(*places)


@pytest.mark.parametrize(("factor", "size"), [(20, "20 times"), (1 / 8, "1/8 of")])
def test_a_rate_that_is_out_of_scale_in_one_region_is_refused_until_chosen(factor, size):
    path, scenario = with_one_region_off("ILI incidence", 500, factor)
    message = refusal(path, scenario)
    assert re.search(f"about {size} those of L, so.*per consultation", message)
    assert f"{size} those of L" in notes(remedy(message), scenario)
    assert "those of" not in notes(*with_one_region_off("ILI incidence", 500, 4))


def test_a_count_that_leaps_in_one_region_is_only_warned_of():
    found = notes(*with_one_region_off("wk inc flu hosp", 50, 20))
    assert "about 20 times those of L, so" in found


def test_a_handful_of_cases_is_never_out_of_scale():
    scenario = two_regions(cases=dated("date,region,cases", {"A": [1] * 6, "B": [900] * 6}, -2))
    path = write(medians(values={6: 6, 13: 6}) + medians(values={6: 450, 13: 450}, place="B"))
    assert "same thing" not in notes(path, scenario)


@pytest.mark.parametrize("period_days", [1, 7, 14])
def test_an_exports_dates_keep_the_hubs_rule_and_show_nothing_early(period_days):
    daily = "".join(f"{day(0, at)},A,{50 + at}\n" for at in range(-28, 42))
    scenario = tiny({"period_days": period_days}, cases=f"date,region,cases\n{daily}")
    rows = foredose.backtest(scenario, ["naive"]).tables["hub-naive"]
    days = pd.to_datetime(rows["target_end_date"]) - pd.to_datetime(rows["reference_date"])
    assert days.dt.days.tolist() == (rows["horizon"] * period_days).tolist()
    assert rows["target_end_date"].min() == str(day(0, period_days - 1))
    rows.to_csv("ours.csv", index=False)
    rounds = resolve_forecaster("ours.csv", scenario).rounds
    assert rounds.dates == {scenario.settings.date(at).toordinal() for at in range(3)}


def test_each_exported_model_has_its_metadata(monkeypatch):
    monkeypatch.setattr("foredose.experiments.shared.study.Study.report", lambda study: "")
    scenario = TWO.with_settings({"name": 'Côte: "Nord" #1'})
    foredose.backtest(scenario, ["blend", write(medians())], team="007").save("out")
    found = {
        path.stem: yaml.safe_load(path.read_text(encoding="utf-8"))
        for path in Path("out/model-metadata").glob("*.yml")
    }
    assert found.keys() == {path.name for path in Path("out/model-output").iterdir()}
    for model_id, fields in found.items():
        assert [fields["team_abbr"], fields["model_abbr"]] == model_id.split("-")
        assert (fields["license"], len(fields["methods"]) <= 200) == (None, True)
    ensembles = {model_id: fields["ensemble_of_models"] for model_id, fields in found.items()}
    assert ensembles == {"007-naive": False, "007-blend": True, "007-model": None}
    assert 'Côte: "Nord" #1' in found["007-blend"]["data_inputs"]
