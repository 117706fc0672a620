"""Errors of a real shape, and what stress tests say of them, of chance and of rankings."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.experiments.shared.loop import factory_for
from foredose.experiments.shared.paired import pairs_table
from foredose.experiments.shared.workers import pack, run_packed
from foredose.experiments.stress import experiment
from foredose.experiments.stress.contests import Contest
from foredose.experiments.stress.design import DEFAULT_GRID, Case
from foredose.experiments.stress.job import Job
from foredose.experiments.stress.ranking import rankings
from foredose.experiments.stress.verdicts import ONE_WINDOW, verdicts
from foredose.policy.catalogue import DEFAULT_FORECASTER, FORECASTERS
from foredose.policy.choices import resolve_policies
from foredose.policy.routing import Router
from foredose.sim.review.reports import Reports
from foredose.teaching import game
from helpers import day, infections, two_regions, write_tiny

FLAT = """
import numpy as np, foredose
class Flat:
    def forecast(self, history, horizon):
        central = np.full((horizon, 2), 2.0)
        return foredose.Forecast(central, [central / 2, central, central * 2], {"A": "no mood"})
"""
HUB = "reference_date,location,target,target_end_date,output_type,output_type_id,value\n" + "".join(
    f"{day(0)},{region},beta,{day(0, 13)},median,,2\n" for region in "AB"
)


@pytest.fixture(autouse=True)
def files(in_scratch_folder):
    Path("flat.py").write_text(FLAT)
    Path("hub.csv").write_text(HUB)


def forecast(**error):
    """The first forecast of `noisy-truth`, and the betas that come."""
    factory = factory_for(two_regions({"forecast_error": error}), 0)
    history = Reports(factory.truth).history(0)
    return factory.forecaster("noisy-truth").forecast(history, 4), factory.truth.betas


@pytest.mark.parametrize("scale", [0.5, 1, 2])
def test_the_errors_of_a_file_by_hand(scale):
    own, true = forecast(like="flat.py:Flat", scale=scale)
    expected = [true * (beta / true) ** scale for beta in (1, 2, 4)]
    np.testing.assert_allclose(own.paths, expected)
    np.testing.assert_allclose(own.central, expected[1])
    assert own.fallbacks == {"A": "no mood"}
    of_the_file = forecast(like="hub.csv", scale=scale)[0].central[0]  # it covers one period
    np.testing.assert_allclose(of_the_file, expected[1][0])


def test_other_errors_are_added_and_not_scaled():
    real, made_up = {"like": "flat.py:Flat", "scale": 0.5}, {"size": 0.3, "bias": 0.2}
    made_up["shift_periods"] = 1
    (one, true), (other, _), (both, _) = (forecast(**e) for e in (real, made_up, real | made_up))
    np.testing.assert_allclose(both.central, one.central * other.central / true)
    np.testing.assert_allclose(both.paths[4], one.paths[1] * other.paths[4] / true)


@pytest.mark.parametrize(
    ("like", "message"),
    [("noisy-truth", "sees the future"), ("poled", "like: Unknown forecaster 'poled'")],
)
def test_a_bad_forecaster_is_refused_before_any_work(like, message):
    with pytest.raises(foredose.InputError, match=message):
        foredose.compare(two_regions({"forecast_error.like": like}))
    conditions = {
        "base": {"forecast_error.scale": 1},
        "grid": {"forecast_error.like": ["naive", like]},
    }
    with pytest.raises(foredose.InputError, match=message):
        foredose.stress(two_regions(), conditions, out="out")
    assert not Path("out").exists()


def test_a_scenario_cannot_run_code():
    Path("loud.py").write_text("open('ran', 'w')")
    folder = write_tiny("theirs", settings={"forecast_error": {"like": "loud.py:X", "scale": 1}})
    with pytest.raises(foredose.InputError, match="may not run code"):
        foredose.compare(folder, ["proactive@noisy-truth"])
    assert not Path("ran").exists()


def job_like(like):
    scenario, error = two_regions(), {"forecast_error.like": like, "forecast_error.scale": 1}
    entries = resolve_policies(["proactive"], "noisy-truth", scenario)
    return Job(scenario, {"real": error}, entries, Router(), 0, False)


@pytest.mark.parametrize("like", ["flat.py:Flat", "hub.csv"])
def test_workers_need_no_file_and_a_changed_one_is_noticed(like):
    file, job = Path(like.partition(":")[0]), job_like(like)
    expected, packed = infections(two_regions(), "proactive", like), pack(job.replicate)
    file.write_text(file.read_text().replace("2.0", "3.0").replace(",,2", ",,3"))
    assert job_like(like).fingerprint() != job.fingerprint()
    file.unlink()
    assert run_packed(packed, ("real", 0))[0]["infections"] == expected


def test_the_default_test_leads_with_real_errors_and_keeps_the_random_ones(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)
    monkeypatch.setitem(DEFAULT_GRID, "forecast_error.size", [0, 1])
    monkeypatch.setattr(experiment, "SCALE_GRID", {"forecast_error.scale": [0, 1]})
    scenario = two_regions({"forecast_error.like": "naive"})
    study = foredose.stress(scenario, replications=2, out="out")
    assert study.findings[0].startswith("With the real errors of naive, proactive has")
    assert "pro-rata" in study.findings[0]
    assert study.findings[0].endswith(ONE_WINDOW)
    assert study.info["sarima"]["forecaster"] == DEFAULT_FORECASTER
    assert Path("out/journal.jsonl").read_text().count("}]") == 2 + 1 + 2
    assert "Real errors, scaled" in Path("out/report.html").read_text()

    real = pd.read_csv("out/scale_summary.csv").set_index(["forecast_error.scale", "policy"])
    assert real["infections"][0, "proactive"] == real["infections"][0, "oracle"]
    assert real["infections"][1, "proactive"] == pytest.approx(infections(scenario, "proactive"))
    assert real.filter(regex="low|high").isna().all(axis=None)
    alone = foredose.stress(two_regions(), {"grid": DEFAULT_GRID}, replications=2)
    for name, table in alone.tables.items():
        pd.testing.assert_frame_equal(study.tables[name], table)
    assert set(alone.findings) < set(study.findings)
    assert not study.overview.query("Condition == 'size=0'")["vs pro-rata"].str.contains(",").any()

    foredose.stress(scenario, {}, ["none"], out="out", force=True)
    assert list(Path("out").glob("scale_*")) == []


@pytest.mark.parametrize(
    "name", [name for name, kind in FORECASTERS.items() if name != "sarima-paper"]
)
def test_a_central_forecast_owes_nothing_to_the_seed(name):
    scenario = foredose.load("two-waves", {"forecast_error.scale": 0.5})
    factories = [factory_for(scenario, seed, jobs=1) for seed in (0, 1)]
    one, other = (f.forecaster(name).forecast(Reports(f.truth).history(5), 3) for f in factories)
    assert np.array_equal(one.central, other.central)


def test_only_what_may_vary_is_run_again_and_gets_an_interval():
    class Steady:
        def decide(self, observation):
            return foredose.share_by(observation, observation.population)

    def runs(policy, **planning):
        totals = set()
        study = foredose.stress(
            two_regions({"planning": {"trust": 0.5, **planning}}),
            {},
            ["pro-rata", policy],
            forecaster="naive",
            replications=3,
            progress=lambda what, done, total: totals.add(total),
        )
        assert len(study.tables["replications"]) == 6
        return *totals, "95%" in study.findings[0], ONE_WINDOW in study.findings[0]

    assert runs("proactive") == (1, False, True)
    assert runs("hedged") == (1, False, True)
    assert runs("hedged", path_groups=8) == (3, True, False)
    assert runs(Steady()) == (3, False, True)


@pytest.mark.parametrize(
    ("differences", "claim"),
    [
        (
            [-4, -2, 6],
            "2.0% fewer infections than pro-rata. Those errors could be 25% larger before "
            "planning stops paying, at a scale of 1.25.",
        ),
        (
            [-3, 2, 6],
            "2.0% more infections than pro-rata. Those errors would have to be 40% smaller for "
            "planning to pay, at a scale of 0.6.",
        ),
        (
            [-4, -2, -1],
            "2.0% fewer infections than pro-rata. It still leads at the largest scale tried, 2.",
        ),
        (
            [0, 1, 1],
            "1.0% more infections than pro-rata. It does not lead at any smaller scale tried, "
            "down to 0.",
        ),
        ([-1, -1e-4, -1e-4], "as many infections as pro-rata. It leads at a scale of 0."),
    ],
)
def test_the_margin_by_hand(differences, claim):
    rival, names = np.full((2, 3), 100.0), ("proactive", "pro-rata", ("proactive",))
    results = np.arange(3.0), rival + differences, rival, np.zeros(3, bool)
    said = verdicts(Contest("", "", "forecast_error.scale", *names, *results, like="naive"))
    assert said == [f"With the real errors of naive, proactive has {claim} {ONE_WINDOW}"]


def test_rankings_by_hand():
    results = {
        "calm": [90, 100, 100],
        "tie broken": [90, 101, 100],
        "upset": [100, 99, 100],
        "broken": [90, np.nan, 100],
    }
    rows = pd.DataFrame(
        {"condition": name, "replication": 0, "policy": policy, "infections": count}
        for name, counts in results.items()
        for policy, count in zip("abc", counts, strict=True)
    )
    cases = {name: Case(name, {}) for name in results}
    assert rankings(pairs_table(rows).assign(chance=False), cases) == [
        "In 'calm', the ranking from fewest infections is a, b = c. It survives 'tie broken'. "
        f"It changes in 'upset'. {ONE_WINDOW}",
        "In 'upset', b overtakes a by 1.00% and c draws level with a.",
        "In 'broken', the ranking cannot be checked, as runs failed.",
    ]


def test_named_conditions_lead_with_the_ranking():
    named = {"calm": {}, "relaxed": {"surprises.behaviour": 0.3}}
    study = foredose.stress(two_regions(), {"conditions": named}, ["none", "pro-rata"])
    assert "is pro-rata, none. It survives 'relaxed'." in study.findings[0]


def test_the_games_better_forecasts_have_their_stated_share_of_the_error():
    played = game.Game(two_regions({"forecast_error.bias": 1}))
    while not played.done:
        played.step(played.suggest("pro-rata"))
    run = played.against_rivals("you")
    rows = run.forecasts.query(f"forecaster in ('noisy-truth', '{DEFAULT_FORECASTER}')")
    rows = rows.assign(error=np.log(rows["beta"] / rows["realized"]))
    errors = rows.pivot(index=["origin", "period", "region"], columns="policy", values="error")
    for label, share in ("proactive@half-error", 0.5), ("proactive@quarter-error", 0.25):
        np.testing.assert_allclose(errors[label], share * errors[""], atol=1e-12)
        assert f"Seeing the future, {label}" in repr(run)
    assert "No forecast_error setting was applied" in run.info["remarks"][0]
