"""Findings warn when the oracle is beaten, and remarks do not pass for repairs."""

import pytest

import foredose
from helpers import ROOT, dated, tiny

# Held to a look-ahead of one period, the oracle chases the first wave and loses to pro-rata.
LOOK_AHEAD = {"planning.lookahead_periods": [26, 1]}


@pytest.fixture(scope="module")
def waves():
    return foredose.load("two-waves")


def warnings(study):
    return [sentence for sentence in study.findings if "beats the oracle" in sentence]


def test_a_sweep_names_the_case_in_which_the_oracle_is_beaten(waves):
    study = foredose.sweep(waves, LOOK_AHEAD, ["pro-rata", "oracle"])
    _, far, fair, near = study.summary["infections"]
    assert far < fair < near
    (warning,) = warnings(study)
    assert warning.startswith(
        "In the case 'planning.lookahead_periods=1', pro-rata beats the oracle by "
        f"{1 - fair / near:.2%},"
    )
    assert warnings(foredose.sweep(waves, {"what_if.supply": [1]}, ["pro-rata", "oracle"])) == []


def test_so_does_a_stress_test(waves):
    class Broken:
        def decide(self, observation):
            raise RuntimeError

    policies = [Broken(), "pro-rata", "oracle"]
    study = foredose.stress(waves, {"grid": LOOK_AHEAD}, policies, replications=1)
    *_, fair, near = study.summary["infections"]
    (warning,) = warnings(study)
    assert warning.startswith(
        "On average in the condition 'planning.lookahead_periods=1', pro-rata beats the oracle by "
        f"{1 - fair / near:.2%},"
    )
    assert warnings(foredose.stress(waves, {}, policies[1:], replications=1)) == []


def test_doses_from_outside_the_supply_chain_do_not_count():
    scenario = tiny(vaccinations=dated("date,region,doses", {"A": [5000, 0, 0]}))
    policies, grid = ["historical", "oracle"], {"what_if.supply": [1]}
    for study in (
        foredose.sweep(scenario, grid, policies),
        foredose.stress(scenario, {"grid": grid}, policies, replications=1),
    ):
        history, oracle = study.summary["infections"]
        assert history < 0.99 * oracle
        assert warnings(study) == []


def test_a_remark_has_its_own_heading(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)
    run = foredose.compare(tiny({"planning.risk": 1}), ["pro-rata"])
    remark = "planning.risk had no effect: no chosen policy uses it."
    assert run.info["remarks"] == [remark]
    (section,) = [part for part in run.report().split("<h2>") if remark in part]
    assert section.startswith("Remarks on your choices")
    assert "Remarks on" not in foredose.load_run(ROOT / "tests/cases/run-format-1").report()
