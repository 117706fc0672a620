"""Behaviour and travel: the world has them, and the planners do not."""

import numpy as np
import pandas as pd
import pytest

import foredose
from foredose.sim.truth import Truth
from helpers import Fixed, dated, play, tiny

PEOPLE = np.array([1e5, 2e5, 4e5])
CASES = np.array([[100, 120, 200, 400, 700, 900], [900, 800, 700, 500, 300, 200], [50] * 6]).T
DOSES = np.array([[9000, 0, 0, 0], [0, 30000, 0, 0], [5000, 5000, 0, 0]]).T
BOTH = {"surprises": {"behaviour": 0.4, "travel": 0.2}}
NAIVE = ["myopic@naive", "proactive@naive"]


def scenario(overrides, places=(",", ",", ",")):
    """Three regions. `places` has the latitude and longitude of each."""
    rows = [f"{name},{n:.0f},{at}" for name, n, at in zip("ABC", PEOPLE, places, strict=True)]
    return tiny(
        overrides,
        periods=4,
        regions="\n".join(["region,population,lat,lon", *rows]),
        cases=dated("date,region,cases", dict(zip("ABC", CASES.T, strict=True)), -2),
        vaccinations=dated("date,region,doses", dict(zip("ABC", DOSES.T, strict=True))),
        supply=dated("date,supplier,doses", {"maker": [50000, 50000]}),
    )


def by_hand(k, mixing, rate):
    """Infections under doses of no efficacy, so that only the infected leave the susceptible."""
    recorded, own, infections = CASES[1], CASES[1], []
    recorded_left = own_left = PEOPLE - CASES[:2].sum(axis=0)
    for cases in CASES[2:]:
        beta = cases / (recorded_left * (mixing @ (recorded / PEOPLE)))
        own = rate * beta * (own / recorded) ** -k * (mixing @ (own / PEOPLE)) * own_left
        recorded, recorded_left, own_left = cases, recorded_left - cases, own_left - own
        infections.append(own)
    return infections


@pytest.mark.parametrize(
    ("places", "pull"),
    [
        ((",", ",", ","), [[0, 2, 4], [1, 0, 4], [1, 2, 0]]),
        (("0,0", "0,1", "0,4"), [[0, 2, 4 / 4], [1, 0, 4 / 3], [1 / 4, 2 / 3, 0]]),
        (("0,0", "0,1", ","), [[0, 2, 4], [1, 0, 4], [1, 2, 0]]),
    ],
)
def test_the_world_by_hand(places, pull):
    settings = BOTH | {"what_if.infection_rate": 1.5, "disease.vaccine_efficacy": 0}
    mixing = 0.8 * np.eye(3) + 0.2 * np.array(pull) / np.sum(pull, axis=1, keepdims=True)
    for policy in "pro-rata", "historical":
        ledger, _ = play(scenario(settings, places), policy)
        np.testing.assert_allclose(ledger.infections, by_hand(0.4, mixing, 1.5))


@pytest.mark.parametrize("policy", ["historical", Fixed(*DOSES)])
def test_the_recorded_doses_return_the_recorded_cases(policy):
    ledger, _ = play(scenario(BOTH | {"disease.removal_rate": 0.6}), policy)
    np.testing.assert_allclose(ledger.infections, CASES[2:])


def test_people_relax_and_travellers_bring_the_benefit_home():
    def infections(**surprises):
        return play(scenario({"surprises": surprises}), Fixed([50000, 0, 0]))[0].infections[-1]

    plain = infections()
    assert plain[0] < infections(behaviour=0.5)[0] < CASES[-1, 0]
    undosed = play(scenario({"surprises.travel": 0.3}), "none")[0].infections[-1]
    assert infections(travel=0.3)[2] < 0.99 * undosed[2]
    assert plain[2] == play(scenario({}), "none")[0].infections[-1, 2]


def test_an_epidemic_that_dies_out_stays_finite():
    settings = {"surprises.behaviour": 1, "disease.vaccine_efficacy": 1}
    everyone = dated("date,supplier,doses", {"maker": [10000]})
    ledger, _ = play(tiny(settings, 6, supply=everyone), "proactive")
    assert ledger.infections[-1] == pytest.approx(0, abs=1e-3)
    assert np.isfinite(ledger.betas).all()


class Echo:
    """Forecasts a number that gives away the whole of the state that it was shown."""

    def forecast(self, history, horizon):
        return np.tile(history.states[-1].susceptible / history.population, (horizon, 1))


def test_forecasters_learn_from_their_own_run():
    simulation, came = foredose.Simulation(scenario(BOTH | {"what_if.efficacy": 1.2})), []
    seen = [simulation.observe()]
    for _ in range(3):
        came.append(simulation.step(np.array([50000.0, 0, 0])))
        seen.append(simulation.observe())
    history, before = seen[-1].history, seen[-2].state
    np.testing.assert_allclose(seen[-1].infections[-3:], came)
    at_risk = before.susceptible + before.pending[0] + 0.04 * before.protected
    np.testing.assert_allclose(history.betas[-1], came[-1] * PEOPLE / (before.infectious * at_risk))
    assert np.array_equal(history.earlier(1).betas, seen[-2].history.betas)


@pytest.mark.parametrize("setting", ["surprises.behaviour", "surprises.travel"])
def test_a_model_that_is_barely_wrong_barely_changes_what_is_shown(setting):
    shown = []
    for value in 0, 1e-9:
        simulation = foredose.Simulation(scenario({setting: value}))
        for _ in range(3):
            simulation.step(np.array([50000.0, 0, 0]))
        history = simulation.observe().history
        shown.append([*history.betas, *history.infections, *history.states[-1].parts()])
    np.testing.assert_allclose(*shown, rtol=1e-6)


def test_each_policy_has_its_own_forecasts_and_realized_betas():
    wrong = scenario(BOTH | {"disease.immunity_delay_periods": 0})
    policies = ["myopic-fair", "proactive"]
    run = foredose.compare(wrong, policies, forecaster=Echo())
    for policy in policies:
        alone = foredose.compare(wrong, [policy], forecaster=Echo())
        rows = run.forecasts[run.forecasts["policy"] == policy].reset_index(drop=True)
        pd.testing.assert_frame_equal(rows, alone.forecasts)
    rows = run.forecasts.merge(
        run.periods, on=["policy", "period", "region"], suffixes=["", "_run"]
    )
    assert len(rows) == len(run.forecasts) == 2 * 3 * (4 + 3 + 2 + 1)
    assert rows["realized"].equals(rows["beta_run"])
    last = rows.query("origin == 3").pivot(index="region", columns="policy")
    for column in "beta", "realized":
        assert not np.allclose(*last[column].to_numpy().T, rtol=1e-5)
    assert set(foredose.compare(scenario({}), NAIVE).forecasts["policy"]) == {""}


def test_a_players_suggestions_do_not_reach_the_rivals(monkeypatch):
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *args, **options: None)
    wrong, echo = scenario(BOTH), Echo()
    simulation = foredose.Simulation(wrong)
    while not simulation.done:
        simulation.suggest("proactive@naive")
        simulation.suggest("myopic", echo)
        simulation.step(np.zeros(3))
    run = simulation.result("me", ["proactive@naive"])
    theirs = run.forecasts.query("policy != 'me'").reset_index(drop=True)
    pd.testing.assert_frame_equal(theirs, foredose.compare(wrong, ["proactive@naive"]).forecasts)
    assert set(run.forecasts.query("policy == 'me'")["forecaster"]) == {"naive", "Echo"}
    report = run.report()
    assert "In the run of me:" in report
    assert "No policy knows of behaviour or travel" in report


def test_the_oracle_knows_the_betas_that_the_recorded_doses_meet():
    hotter = scenario(BOTH | {"what_if.infection_rate": 1.5})
    history, truth = play(hotter, Fixed(*DOSES))
    np.testing.assert_allclose(truth.betas, history.betas)
    assert (truth.betas[-1] < 1.3 * Truth.of(scenario({})).betas[-1]).all()


def test_travel_needs_somewhere_to_go():
    with pytest.raises(foredose.InputError, match=r"the same at 0 and 0\.1"):
        foredose.sweep(tiny(), {"surprises.travel": [0, 0.1]}, ["pro-rata"])
