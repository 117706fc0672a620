import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import foredose
from helpers import ROOT, THREE_REGIONS, cli, write_tiny


def test_help_imports_nothing_heavy():
    code = "import sys, foredose.cli; print([m for m in ('numpy', 'pydantic') if m in sys.modules])"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
        == "[]\n"
    )


def test_every_public_name_exists():
    assert all(getattr(foredose, name) for name in foredose.__all__)


def test_from_new_to_a_report():
    cli("new", "mine")
    assert "3: North, Centre, South" in cli("check", "mine")
    own = f"{ROOT / 'examples/my_policy.py'}:Growth"
    printed = cli(
        "run", "mine/scenario.toml", "--policy", own, "--set", "logistics.lead_days.supplier=7"
    )
    assert printed.endswith(f"Report: {Path('runs/my-scenario/report.html')}\n")
    run = foredose.load_run("runs/my-scenario")
    assert list(run.summary["policy"]) == ["Growth"]
    assert set(run.shipments.query("link == 'supplier'").eval("arrival_day - sent_day")) == {7}
    assert "my-scenario-2" in cli("run", "mine", "--policy", "none")
    assert "--force" in cli("new", "mine", code=2)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["run", "nowhere"], "nowhere: no such folder"),
        (["run", "--policy", "prorata"], "Did you mean 'pro-rata'?"),
        (["run", "--forecaster", "arima"], "Did you mean 'sarima'?"),
        (["run", "--set", "budget"], "Write it as name=value"),
        (["run", "two-waves", "--policy", "historical"], "needs vaccinations.csv"),
        (["run", "--policy", "absent.py:Mine"], "absent.py: cannot be read"),
        (["sweep", "--vary", "bugdet=1,2"], "Did you mean 'budget'?"),
        (["stress", "--conditions", "absent.toml"], "absent.toml: cannot be read"),
        (["solve", "two-waves", "--method", "full", "--solver", "highs"], "Use scip or gurobi"),
        (["paper", "demo"], "foredose data us"),
    ],
)
def test_bad_input_exits_2_with_one_plain_message(args, message, tmp_path):
    printed = cli(*args, code=2)
    assert message in printed
    assert printed.count("\n") == 1
    assert list(tmp_path.iterdir()) == []


def test_a_mistake_in_a_students_policy_points_at_their_line():
    Path("mine.py").write_text(
        "class Mine:\n    def decide(self, observation):\n        return 1 / 0\n"
    )
    assert "mine.py, line 3: ZeroDivisionError" in cli(
        "run", "two-waves", "--policy", "mine.py:Mine", code=2
    )
    assert "Did you mean 'Mine'?" in cli("run", "--policy", "mine.py:Mien", code=2)


def test_check_lists_repairs_beside_errors(tmp_path):
    write_tiny(tmp_path, regions="region,population,colour\nA,many,red\n")
    printed = cli("check", tmp_path, code=2)
    assert "columns not used: colour" in printed
    assert (
        "regions.csv, row 2, column population: 'many' is not a number. Write one like" in printed
    )


def test_play_ranks_the_player():
    printed = cli("play", typed="nonsense\n1 2 3\n" + "0 100\n" * 10)
    assert printed.count("Type 2 numbers") == 2
    assert "You took place 1 of 10" in printed
    assert "proactive@half-error and proactive@quarter-error saw part of it" in printed
    assert "input ended" in cli("play", typed="50 50\n", code=2)


def test_a_sweep_over_a_grid():
    vary = ["--vary", "what_if.supply=0,1", "--vary", "logistics.lead_days.supplier=0,28"]
    cli("sweep", THREE_REGIONS, *vary, "--policy", "pro-rata", "--out", "out")
    table = pd.read_csv("out/summary.csv").set_index(
        ["what_if.supply", "logistics.lead_days.supplier"]
    )
    assert table["infections"].tolist()[:3] == pytest.approx([195_189.7, 195_189.7, 150_289.2])
    assert 150_290 < table["infections"][1, 28] < 195_189


def test_the_default_sweep(small):
    study = foredose.sweep(small, forecaster="noisy-truth")
    table = study.summary
    assert table["setting"].nunique() == 10
    assert table["budget_used"].max() <= 1
    floors = table[table["setting"] == "planning.equity_floor"]
    assert floors["infections"].is_monotonic_increasing
    assert floors["worst_coverage"].iloc[-1] > floors["worst_coverage"].iloc[0]
    assert "The price of equity" in study.report()


def test_a_sweep_over_values_that_are_lists():
    vary = 'planning.priority=["0-19","65+"],["65+","0-19"]'
    cli("sweep", "three-ages", "--vary", vary, "--policy", "pro-rata", "--out", "out")
    assert pd.read_csv("out/summary.csv")["deaths"].nunique() == 2
    grid = {"grid": {"planning.priority": [["0-19", "65+"], ["65+", "0-19"]]}}
    study = foredose.stress("three-ages", grid, ["pro-rata"], replications=1, out="stressed")
    assert study.tables["replications"]["deaths"].nunique() == 2
