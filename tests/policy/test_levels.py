"""`sarima-level`, its blend, the trust that `hedged` gives, and users' forecasters that fail."""

from pathlib import Path

import numpy as np
import pytest

import foredose
from foredose.policy.forecasters import level
from foredose.policy.forecasters.blend import Blend
from foredose.policy.forecasters.incidence import betas_for, incidence_under, to_levels
from foredose.policy.forecasters.level import SarimaLevel
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.hedging import earned_trust, skill
from helpers import cli, dated, infections, tiny, two_regions


def history_of(cases, settings=None):
    """What is known after these cases, by period and region, in regions of a million each."""
    series = {f"R{at}": [*column.round(), 9] for at, column in enumerate(np.transpose(cases))}
    regions = "region,population\n" + "".join(f"{name},1000000\n" for name in series)
    table = dated("date,region,cases", series, -len(cases))
    return foredose.Simulation(tiny(settings, 1, regions=regions, cases=table)).observe().history


def autoregression(first, second, periods=50, regions=20):
    rng, levels = np.random.default_rng(1), np.zeros((periods, regions))
    for t in range(2, periods):
        levels[t] = first * levels[t - 1] + second * levels[t - 2] + rng.normal(0, 0.1, regions)
    return levels


def test_the_shared_coefficients_are_those_of_the_data_shrunk_to_the_prior():
    prior, levels = np.array(level.PRIOR), autoregression(1.4, -0.7, periods=70)[20:]
    lags = np.column_stack([levels[1:-1].ravel(), levels[:-2].ravel()])
    least_squares = np.linalg.lstsq(lags, levels[2:].ravel())[0]
    expected = (48 * least_squares + 20 * prior) / 68
    assert level._coefficients(levels, prior) == pytest.approx(expected, abs=0.02)


def test_a_short_history_follows_the_prior_by_hand():
    history = history_of([[900, 300], [900, 300], [1000, 200], [1100, 100]])
    past = to_levels(history.infections / 1e6, history.population)
    anchor = 0.55 * past.mean(axis=0)
    first = anchor + 1.05 * (past[-1] - anchor) - 0.35 * (past[-2] - anchor)
    expected = incidence_under(history, SarimaLevel().forecast(history, 2).central)
    assert to_levels(expected, history.population)[0] == pytest.approx(first)


def test_a_region_that_grew_lately_is_not_sent_to_the_moon():
    cases = np.full((12, 4), 500.0)
    cases[-3:, 0] = 800, 1400, 2500
    history = history_of(cases)
    ahead = incidence_under(history, SarimaLevel().forecast(history, 12).central)
    assert ahead[0, 0] > 2 * ahead[0, 1]
    assert 1 < ahead[-1, 0] / ahead[-1, 1] < 1.4


def test_the_paths_cover_a_known_process_at_their_stated_rate():
    levels = autoregression(1.05, -0.35, periods=44, regions=60)
    history = history_of(2000 * np.exp(levels[:40]))
    paths = incidence_under(history, SarimaLevel().forecast(history, 4).paths)
    low, high = np.quantile(to_levels(paths, history.population), [0.05, 0.95], axis=0)
    came = to_levels(np.exp(levels[40:]), history.population)
    assert 0.8 < ((low < came) & (came < high)).mean() < 0.97


def test_weekly_periods_decay_alike_in_days():
    weekly = level._per_period(level.PRIOR, 7)
    roots, fortnightly = (np.roots([1, -a, -b]) for a, b in (weekly, level.PRIOR))
    np.testing.assert_allclose(np.sort_complex(roots**2), np.sort_complex(fortnightly))


@pytest.mark.parametrize("removal", [1, 0.5])
def test_betas_and_incidence_are_each_others_reverse(removal):
    history = history_of(np.full((4, 2), 500.0), {"disease.removal_rate": removal})
    wanted = np.array([[1e-3, 2e-4], [3e-3, 1e-4], [1e-3, 5e-4]])
    np.testing.assert_allclose(incidence_under(history, betas_for(history, wanted)), wanted)


class Saying:
    """Forecasts these infections per person for every period."""

    def __init__(self, *incidence):
        self.incidence = incidence

    def forecast(self, history, horizon):
        return betas_for(history, np.tile(self.incidence, (horizon, 1)))


def test_a_blend_lies_halfway_in_levels_and_keeps_the_first_members_nation():
    history = history_of(np.full((4, 2), 500.0))
    members = (SharedForecaster("", one) for one in (Saying(3e-4, 1e-4), Saying(1e-3, 3e-3)))
    blended = incidence_under(history, Blend(*members).forecast(history, 1).central)
    np.testing.assert_allclose(blended, [[2e-4, 2e-4]])


def test_skill_and_trust_by_hand():
    history = history_of(np.tile([900.0, 300], (12, 1)))
    right, alike, wrong = (
        SharedForecaster("", Saying(*incidence))
        for incidence in ((9e-4, 3e-4), (6e-4, 6e-4), (3e-4, 9e-4))
    )
    assert [skill(f, history) for f in (right, alike, wrong)] == pytest.approx([1, 0, -3], abs=1e-6)
    trust = [earned_trust(f, history) for f in (right, alike, wrong)]
    assert trust == pytest.approx([1, 0.55, 0], abs=1e-6)
    assert earned_trust(right, history_of(np.tile([900.0, 300], (3, 1)))) == 0


def test_planning_on_the_default_forecaster_does_not_lose_badly_on_the_demo():
    demo = foredose.load("demo").region_level()
    assert infections(demo, "proactive", None) < infections(demo, "pro-rata")


FLAKY = """
import numpy as np
import foredose

class Flaky:
    def forecast(self, history, horizon):
        betas = np.full((horizon, 2), 0.5)
        if history.period in {periods}:
            {fault}
        return {answer}
"""


def flaky(fault, answer="betas", periods=(1,)):
    Path("flaky.py").write_text(FLAKY.format(fault=fault, answer=answer, periods=periods))
    return "flaky.py:Flaky"


@pytest.mark.parametrize("answer", ["betas", "foredose.Forecast(betas, [betas, 2 * betas])"])
@pytest.mark.parametrize("value", ["np.nan", "np.inf", "-1"])
def test_a_bad_beta_costs_only_its_region_and_date(answer, value):
    run = foredose.compare(
        two_regions(), "myopic", forecaster=flaky(f"betas[-1, 1] = {value}", answer)
    )
    (fallback,) = run.info["fallbacks"]
    assert (fallback["period"], fallback["region"]) == (1, "B")
    assert "failed for B on 2030-01-20" in fallback["cause"]
    kept = run.forecasts.query("origin != 1 | region == 'A'")["beta"]
    assert set(kept) == {0.5} and 0.5 not in set(run.forecasts.drop(kept.index)["beta"])


def test_a_forecaster_that_raises_once_is_stood_in_for():
    study = foredose.backtest(two_regions(), [flaky("raise np.linalg.LinAlgError('no fit')")])
    assert study.summary.set_index("forecaster").loc["Flaky", "fallbacks"] == 2
    run = foredose.compare(two_regions(), "myopic", forecaster="flaky.py:Flaky")
    assert "2030-01-20: flaky.py, line 9: LinAlgError: no fit" in run.info["fallbacks"][0]["cause"]


@pytest.mark.parametrize("command", ["run --policy myopic", "forecast", "solve"])
@pytest.mark.parametrize("fault", ["raise KeyError", "betas[:] = np.nan"])
def test_one_that_always_fails_is_an_error(command, fault):
    forecaster = flaky(fault, periods=range(-99, 99))
    printed = cli(*command.split(), "two-waves", "--forecaster", forecaster, code=2)
    assert "'Flaky' always fails. On 2030-01-06" in printed


@pytest.mark.parametrize("forecaster", ["sarima-level", "blend"])
def test_a_region_is_not_forecast_to_rebound_because_it_was_given_doses(forecaster):
    """The same betas, seen with and without the doses that they met, give the same forecast."""
    scenario = foredose.load("two-waves")
    simulation = foredose.Simulation(scenario)
    cases = [simulation.step([0, 40_000]) for _ in range(10)]
    rows = np.vstack([scenario.records.cases[:6], cases])
    steered = tiny(
        periods=10,
        regions="region,population\nEarly,500000\nLate,500000\n",
        cases=dated("date,region,cases", dict(zip(scenario.regions, rows.T, strict=True)), -6),
        vaccinations=dated("date,region,doses", {"Early": [0] * 10, "Late": [40_000] * 10}),
    )
    one, other = (foredose.compare(s, "myopic", forecaster=forecaster) for s in (scenario, steered))
    np.testing.assert_allclose(one.forecasts["beta"], other.forecasts["beta"], rtol=1e-4)
