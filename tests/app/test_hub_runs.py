"""Whole runs on hub files. cases/hub has a forecast that comes true; the tests rewrite it."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pytest

import foredose
from foredose.policy.choices import resolve_forecaster
from foredose.policy.forecasters.incidence import incidence_under
from foredose.sim.review.reports import Reports
from foredose.sim.truth import Truth
from helpers import ROOT, cli

CASE = ROOT / "tests/cases/hub"
ROWS = pd.read_csv(CASE / "forecast.csv")
CODES = {"Ashby": "01", "Birch": "02", "Cedar": "10"}
BY_HORIZON = ROWS.assign(target=ROWS["horizon"].astype(str) + " wk ahead inc case")
OLDER = {"reference_date": "forecast_date", "output_type": "type", "output_type_id": "quantile"}
FLU = """
format = 1
name = "Influenza admissions"
start = 2024-11-24
periods = 3
[tables.regions]
file = "locations.csv"
columns = { region = "abbreviation" }
leave_out = ["US"]
[tables.cases]
file = "target-hospital-admissions.csv"
columns = { region = "location", cases = "value" }
"""


@pytest.fixture(autouse=True)
def here(in_scratch_folder, monkeypatch):
    shutil.copytree(CASE, ".", dirs_exist_ok=True)
    monkeypatch.setattr(foredose.Run, "report", lambda run: "a report")
    monkeypatch.setattr("foredose.experiments.shared.study.Study.report", lambda study: "a report")


def saved(rows, path="forecast.csv"):
    Path(path).parent.mkdir(exist_ok=True)
    rows.to_csv(path, index=False)
    return path


def as_folder():
    for date, rows in ROWS.groupby("reference_date"):
        saved(rows, f"model/{date}-team.csv")
    return "model"


def as_parquet():
    dates = {name: pd.to_datetime(ROWS[name]).dt.date for name in ROWS if name.endswith("date")}
    ROWS.assign(**dates).to_parquet("forecast.gz.parquet", compression="gzip")
    return "forecast.gz.parquet"


def as_arrow():
    """A folder in which only the first round, which decides most, is an Arrow file."""
    first = min(Path(as_folder()).iterdir())
    rows = pa.Table.from_pandas(pd.read_csv(first))
    with pa.ipc.new_file(str(first.with_suffix(".arrow")), rows.schema) as writer:
        writer.write_table(rows)
    first.unlink()
    return "model"


def birch(run):
    return run.forecasts.query("origin == 0 and region == 'Birch'")["beta"].round(3).tolist()


def assert_as_the_reference(spec):
    run = foredose.compare(".", ["pro-rata", "proactive"], forecaster=spec)
    assert run.summary["infections"].round().tolist() == [9723, 9515]
    assert birch(run)[:2] == [1.110, 1.253]
    assert run.info["fallbacks"] == []


SHAPES = {
    "clean": lambda: "forecast.csv",
    "folder": as_folder,
    "parquet": as_parquet,
    "arrow": as_arrow,
    "target_date": lambda: saved(ROWS.rename(columns={"target_end_date": "target_date"})),
    "hospital target": lambda: saved(ROWS.assign(target="wk inc flu hosp")),
    "target per horizon": lambda: saved(BY_HORIZON),
    "older format": lambda: saved(BY_HORIZON.drop(columns="horizon").rename(columns=OLDER)),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_of_one_forecast_gives_one_result(shape):
    assert_as_the_reference(SHAPES[shape]())


def paste_the_remedy(message):
    with Path("scenario.toml").open("a") as file:
        file.write("[tables.regions]\n" + re.search(r"names = \{.*\}", message)[0])


def test_codes_are_named_and_can_be_mapped():
    saved(ROWS.replace({"location": CODES}))
    with pytest.raises(foredose.InputError, match="The locations are 01, 02, 10;") as raised:
        foredose.compare(".", "proactive", forecaster="forecast.csv")
    paste_the_remedy(str(raised.value))
    assert_as_the_reference("forecast.csv")


def test_weeks_stay_weeks_when_some_are_left_out():
    run = foredose.compare(".", "myopic", forecaster=saved(ROWS.query("horizon in (1, 3)")))
    assert birch(run)[0] == 1.038


def test_each_policy_may_choose_its_target():
    saved(
        pd.concat([ROWS.assign(target="wk inc hosp"), ROWS.assign(target="wk inc icu", value=700)])
    )
    message = cli("run", ".", "--policy", "myopic@forecast.csv", "--out", "out", code=2)
    policy = "myopic@" + re.search('"(.+)"', message)[1]
    cli("run", ".", "--policy", policy, "--policy", "myopic@forecast.csv#icu", "--out", "out")
    betas = pd.read_csv("out/forecasts.csv").query("period == 0 and region == 'Birch'")
    assert dict(zip(betas["forecaster"], betas["beta"].round(2), strict=True)) == {
        "forecast#wk inc hosp": 1.11,
        "forecast#icu": round(1.1103 * 1400 / 749, 2),
    }


def test_the_real_flusight_files(us_files):
    if not (hubs := us_files.parent / "hubs").is_dir():
        pytest.skip("there is no folder `hubs` beside FOREDOSE_US_DATA")
    shutil.copytree(hubs, "flu", copy_function=shutil.copyfile)
    Path("flu").chmod(0o755)
    Path("flu/supply.csv").write_text("date,supplier,doses\n2024-11-24,Maker,5000000\n")
    Path("flu/scenario.toml").write_text(FLU)
    scenario = foredose.load("flu")
    history = Reports(Truth.of(scenario)).history(0)
    for name, read in [
        ("2024-11-23-FluSight-ensemble.csv", pd.read_csv),
        ("2024-11-23-UMass-trends_ensemble.parquet", pd.read_parquet),
    ]:
        rows = read(hubs / name).query("location == '06' and target == 'wk inc flu hosp'")
        if (rows["output_type"] == "sample").any():
            rows = rows.query("output_type == 'sample'")
        weeks = rows.groupby("horizon")["value"].median()  # of 23 quantiles, the middle one
        forecast = resolve_forecaster(hubs / name, scenario).forecast(history, 12)
        incidence = incidence_under(history, forecast.central)
        california = (incidence * history.population)[:2, scenario.regions.index("CA")]
        assert list(california) == pytest.approx([weeks[1] + weeks[2], 2 * weeks[3]])
        assert (incidence.max() < 1e-3, forecast.fallbacks) == (True, {})
    run = foredose.compare(scenario, f"myopic@{hubs / name}")
    assert run.summary["doses"][0] == pytest.approx(5e6)


def test_a_forced_export_leaves_no_old_rounds_and_keeps_a_users_files():
    command = "forecast", ".", "--forecaster", "naive", "--out", "out"
    cli(*command, "--forecaster", "forecast.csv")
    Path("out/model-output/foredose-naive/mine.txt").touch()
    cli(*command, "--force", "--set", "periods=1")
    kept = sorted(path.name for path in Path("out/model-output").rglob("*"))
    assert kept == ["2030-01-06-foredose-naive.csv", "foredose-naive", "mine.txt"]


@pytest.mark.parametrize("command", ["run", "solve", "forecast", "sweep", "stress"])
def test_every_command_names_a_skipped_location(command):
    saved(ROWS.replace({"location": {"Birch": "Birch County"}}))
    Path("grid.toml").write_text("replications = 1\n[grid]\nwhat_if.supply = [1, 2]")
    more = {
        "run": "--policy myopic",
        "sweep": "--policy myopic --vary what_if.supply=1,2",
        "stress": "--policy myopic --conditions grid.toml --jobs 1",
    }.get(command, "")
    printed = cli(command, ".", "--forecaster", "forecast.csv", "--out", "out", *more.split())
    assert "not regions of the scenario: Birch County." in printed
    paste_the_remedy(printed)
    assert "Birch" not in str(resolve_forecaster("forecast.csv", foredose.load(".")).notes)


def test_a_plan_made_once_needs_a_forecast_from_the_start():
    saved(ROWS.query("reference_date > '2030-01-07'"))
    with pytest.raises(foredose.InputError, match="decisions are made on 2030-01-07"):
        foredose.solve(".", forecaster="forecast.csv")
