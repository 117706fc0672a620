"""One entry in the catalogue is all that a new policy or forecaster needs."""

import re
import subprocess
import sys

import pytest

import foredose
from foredose.experiments.backtest.charts import by_horizon
from foredose.experiments.compare.findings import meanings
from foredose.pages.looks import forecaster_colours
from foredose.policy.catalogue import FORECASTERS, ORDERING, POLICIES, ForecasterKind, PolicyKind
from foredose.policy.forecasters.naive import Naive
from foredose.policy.rules import ProRata
from foredose.teaching import game
from helpers import THREE_REGIONS, cli, tiny


def help_of(command):
    """Without the boxes, colours and line breaks."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m|[│|]", "", cli(command, "--help")).split())


def colour(chart, label):
    return next(line.get_color() for line in chart.axes[0].lines if line.get_label() == label)


def add_policy(monkeypatch, **traits):
    kind = PolicyKind("tombola", "draws lots", "#123456", rule=ProRata, uses=ORDERING, **traits)
    monkeypatch.setitem(POLICIES, kind.name, kind)


def add_forecaster(monkeypatch, **traits):
    kind = ForecasterKind("almanac", "reads the moon", "#654321", lambda t: Naive(t.seed), **traits)
    monkeypatch.setitem(FORECASTERS, kind.name, kind)


def test_new_entries_have_their_help_sentence_and_colour(monkeypatch):
    add_policy(monkeypatch)
    add_forecaster(monkeypatch)
    shown = help_of("run")
    assert "tombola, POLICY@FORECASTER" in shown
    assert "tombola draws lots." in shown
    assert "almanac reads the moon." in shown
    assert "almanac" in help_of("forecast")
    assert "tombola" not in help_of("forecast")

    run = foredose.compare(tiny(), ["tombola", "myopic@almanac"])
    assert colour(foredose.charts.infections(run), "tombola") == "#123456"
    assert colour(foredose.charts.forecasts(run), "almanac") == "#654321"
    scores = foredose.backtest(tiny(), ["almanac"]).tables["by_horizon"]
    assert colour(by_horizon(scores), "almanac") == "#654321"

    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)
    report = run.report()
    assert "<li>tombola draws lots.</li>" in report
    assert "<li>myopic@almanac optimizes one period. It uses almanac.</li>" in report
    assert "<li>The forecaster almanac reads the moon.</li>" in report
    assert "tombola" in game.rivals()
    assert "tombola" in game.advisers()


def test_whatever_is_marked_as_seeing_the_future_is_not_ranked_with_the_rest(monkeypatch):
    add_policy(monkeypatch, sees_future=True)
    add_forecaster(monkeypatch, sees_future=True)
    said = repr(foredose.compare(tiny(), ["tombola", "myopic@almanac"]))
    assert re.findall(r"Seeing the future, (\S+)", said) == ["tombola", "myopic@almanac"]
    assert "without foresight" not in said.lower()


@pytest.mark.parametrize("plans_ahead", [False, True])
def test_a_break_even_is_sought_for_whatever_plans_ahead(monkeypatch, plans_ahead):
    add_policy(monkeypatch, plans_ahead=plans_ahead)
    grid = {"grid": {"what_if.supply": [0.5, 1]}}
    study = foredose.stress(THREE_REGIONS, grid, ["pro-rata", "tombola"], replications=1)
    assert list(study.tables["break_even"]["policy"]) == ["tombola"] * plans_ahead


def test_a_users_policy_gets_no_built_ins_sentence():
    assert meanings(foredose.compare(tiny(), {"myopic@mine": ProRata()})) == []


def test_a_users_forecaster_takes_a_colour_that_is_free():
    colours = forecaster_colours(["mine", *FORECASTERS, "yours"])
    assert len(set(colours.values())) == len(colours)


def test_help_without_built_ins_to_list_imports_nothing_heavy():
    code = (
        "import sys; from foredose.cli import app\n"
        "for args in ['--help'], ['check', '--help']: app(args, standalone_mode=False)\n"
        "print([name for name in ('numpy', 'pandas', 'matplotlib') if name in sys.modules])"
    )
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout
    assert printed.count("Usage") == 2
    assert printed.endswith("\n[]\n")
