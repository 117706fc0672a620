"""A quick pass through every command and library. `make lowest` runs it on the oldest versions."""

import re
import signal
from pathlib import Path

import joblib
import made_up_epidemics
import pandas as pd
import pytest
import requests
import typer

import foredose
import made_up_portal
import made_up_us
from foredose.cli import app
from foredose.teaching.lesson import SLIDERS
from helpers import ROOT, THREE_REGIONS, cli

NAIVE = ["--forecaster", "naive"]
TINY = ["--regions", 2, "--subregions", 2, "--periods", 4]


def table(name):
    return pd.read_csv(f"out/{name}.csv")


@pytest.fixture
def one_process():
    """Starting workers would take longer than the work."""
    with joblib.parallel_config(backend="sequential"):
        yield


@pytest.fixture
def tiny():
    cli("data", "synthetic", *TINY, "--out", "tiny")
    return "tiny"


def test_each_command_has_help_and_a_test_here():
    tested = set(re.findall(r'cli\(\s*"(\w+)"', Path(__file__).read_text()))
    assert tested == set(typer.main.get_command(app).commands)
    assert all("Usage" in cli(command, "--help") for command in tested)
    assert foredose.__version__ in cli("--version")


def test_new_and_check_with_a_workbook():
    cli("new", "mine")
    cases = Path("mine/cases.csv")
    pd.read_csv(cases, parse_dates=["date"]).to_excel(cases.with_suffix(".xlsx"), index=False)
    cases.unlink()
    assert "ready to run" in cli("check", "mine")


@pytest.mark.parametrize(("suffix", "write"), [("parquet", "to_parquet"), ("arrow", "to_feather")])
def test_check_with_a_packed_table(tiny, suffix, write):
    rows = pd.read_csv("tiny/cases.csv", parse_dates=["date"])
    getattr(rows, write)(f"tiny/packed.{suffix}")
    packed = foredose.load(tiny, {"tables.cases.file": f"packed.{suffix}"})
    assert packed.records.cases.sum() == rows["cases"].sum()


def test_the_gymnasium_environment(tiny):
    from gymnasium.utils.env_checker import check_env

    from foredose.gym import AllocationEnv

    check_env(AllocationEnv(tiny))


def test_run_gives_the_figures_worked_by_hand():
    cli("run", THREE_REGIONS, "--policy", "none", "--policy", "pro-rata", "--out", "out")
    infections = foredose.load_run("out").summary["infections"]
    assert infections.tolist() == pytest.approx([195_189.7, 150_289.2])


def test_run_with_every_policy(tiny):
    cli("run", tiny, *NAIVE, "--equity", "gini", "--out", "out")
    infections = table("summary").set_index("policy")["infections"]
    assert infections["oracle"] < infections["none"]
    assert foredose.load_run("out").info["notices"] == []
    assert "image/svg+xml" in Path("out/report.html").read_text()


@pytest.mark.parametrize(
    ("method", "solver"), [("decomposition", "gurobi"), ("lookahead", "highs"), ("full", "scip")]
)
def test_solve(tiny, method, solver):
    if solver == "gurobi":
        import gurobipy

        try:
            gurobipy.Env().dispose()
        except gurobipy.GurobiError as error:  # the licence that comes with a release expires
            pytest.skip(str(error))
    cli("solve", tiny, "--method", method, "--solver", solver, "--time-limit", 2, "--out", "out")
    assert table("summary")["doses"][0] > 0
    assert foredose.load_run("out").info["notices"] == []


def test_forecast(tiny, one_process):
    cli("forecast", tiny, "--forecaster", "sarima", "--forecaster", "pooled", "--out", "out")
    assert {"sarima", "pooled"} <= set(table("summary")["forecaster"])
    assert table("summary")["skill"].notna().all()


def test_sweep(tiny):
    cli("sweep", tiny, "--vary", "what_if.supply=0,1", "--policy", "pro-rata", "--out", "out")
    without, supplied = table("summary")["infections"]
    assert supplied < without


def test_evaluate(tiny):
    cli("evaluate", tiny, "--every", 4, "--policy", "incidence", "--jobs", 1, "--out", "out")
    assert table("windows")["start"].nunique() == table("summary")["windows"][0] > 1
    assert "Would targeting have beaten pro-rata?" in Path("out/report.html").read_text()


def test_plan(tiny):
    cli("plan", tiny, "--as-of", "2030-01-20", *NAIVE, "--jobs", 1, "--out", "out")
    assert table("orders")["doses"].sum() > 0
    assert pd.read_excel("out/orders.xlsx").equals(table("orders"))


def test_stress_on_processes_and_on_dask():
    import distributed

    Path("noise.toml").write_text("replications = 2\n[grid]\nsurprises.beta_noise = [0, 0.1]")
    own = f"{ROOT / 'examples/my_policy.py'}:Growth"
    options = [THREE_REGIONS, "--conditions", "noise.toml", "--policy", "pro-rata", "--policy", own]
    cli("stress", *options, "--jobs", 2, "--out", "out")
    with distributed.LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        cli("stress", *options, "--dask", cluster.scheduler_address, "--out", "dask")
    assert len(table("replications")) == 8
    assert table("replications").equals(pd.read_csv("dask/replications.csv"))


def test_data_us_and_paper(tmp_path, monkeypatch, one_process):
    with made_up_portal.serving(made_up_us.write(tmp_path / "public"), monkeypatch) as portal:
        portal.trouble["cdc_cases.csv"] = [made_up_portal.reply(429, Retry_After="0")]
        cli("data", "us", "--regions", "TX", "--out", "us")
    monkeypatch.setattr("foredose.experiments.paper.reruns.ORDER", ())  # for speed
    cli("paper", "us", "--time-limit", 0.1, *NAIVE, "--out", "out")
    assert "<h2>Table 1:" in Path("out/report.html").read_text()


def test_data_epidemics_and_benchmark(tmp_path, monkeypatch, one_process):
    cli("data", "epidemics", "--from", made_up_epidemics.write(tmp_path / "public", monkeypatch))
    cli("benchmark", "--out", "out")
    assert table("summary")["rank"].min() == 1


def test_app(monkeypatch):
    pages = []

    def browse(address):
        try:
            with requests.Session() as session:
                session.trust_env = False  # no proxy
                files = {"files": ("book.xlsx", session.get(f"{address}template.xlsx").content)}
                pages.append(session.post(f"{address}upload", files=files).text)
                for path in "explore?scenario=runs/book", "static/app.js":
                    pages.append(session.get(address + path).text)
        finally:
            signal.raise_signal(signal.SIGINT)

    monkeypatch.setattr("webbrowser.open", browse)
    assert "http://127.0.0.1:" in cli("app", "--port", 0)
    checked, explored, script = pages
    assert "ready to run" in checked
    assert "Planning ahead has" in explored
    assert "followSliders" in script


def test_lesson(monkeypatch):
    monkeypatch.setitem(SLIDERS["lead"], "values", [0])
    monkeypatch.setitem(SLIDERS["supply"], "values", [0.5, 1])
    cli("lesson", "--out", "out")
    assert "Who should get the vaccine first?" in Path("out/lesson.html").read_text()


def test_play(tiny, one_process):
    assert "You took place" in cli("play", tiny, typed="0 100\n" * 4)
