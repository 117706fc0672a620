from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import foredose
from foredose.policy.forecasters import arima, sarima
from foredose.policy.forecasters.naive import Naive
from foredose.policy.forecasters.pooled import Pooled
from foredose.policy.forecasters.scores import (
    HUB_LEVELS,
    covered,
    relative,
    weighted_interval_score,
)
from foredose.policy.forecasters.truth import NoisyTruth
from foredose.scenarios.settings import ForecastError
from foredose.sim.review.reports import Reports
from foredose.sim.truth import Truth
from helpers import tiny


def history_of(scenario, period=0):
    return Reports(Truth.of(scenario)).history(period)


def test_scores():
    quantiles = stats.norm(10, 2).ppf(HUB_LEVELS)
    assert weighted_interval_score(quantiles, 13) == pytest.approx(1.7526011)
    assert (covered(quantiles, 13, 0.9), covered(quantiles, 13, 0.5)) == (True, False)
    assert relative(np.array([1.0, 5]), np.array([3, 1])).tolist() == [-1, 3]


def test_naive_repeats_the_last_beta(small):
    history = history_of(small)
    forecast = Naive().forecast(history, 4)
    np.testing.assert_allclose(forecast.central, np.tile(history.betas[-1], (4, 1)))
    spread = np.log(forecast.paths).std(axis=0).mean(axis=1)
    assert spread[3] / spread[0] == pytest.approx(2, rel=0.15)


def test_arima_recovers_a_known_process():
    rng, series = np.random.default_rng(1), np.zeros(4000)
    for at in range(1, len(series)):
        series[at] = 0.7 * series[at - 1] + rng.normal(0, 0.1)
    fit = arima.fit(series + 2, arima.Order(1, 0, 0, constant=True), 3, "aicc")
    assert fit.response == pytest.approx([0.1, 0.07, 0.049], abs=0.01)
    assert fit.mean == pytest.approx(2 + series[-1] * 0.7 ** np.arange(1, 4), abs=0.03)


def test_differencing_is_fixed_before_orders_are_compared():
    noise = np.random.default_rng(0).normal(0, 0.1, 60)
    assert {order.d for order in arima.sound_orders(noise)} == {0}
    assert {order.d for order in arima.sound_orders(noise + np.arange(60) / 20)} == {1}


def test_a_season_is_found():
    series = np.tile([0.5, -0.2, 0.1, -0.4, -0.3, 0.3], 8) + np.random.default_rng(0).normal(
        0, 0.03, 48
    )
    order, fit = arima.best_fit(series, arima.sound_orders(series), 6, "aicc")
    assert order.seasonal == (1, 0, 0, 6)
    assert fit.mean == pytest.approx(series[-6:], abs=0.1)


def test_the_papers_grid():
    orders = arima.paper_orders()
    assert len(set(orders)) == 4 * (1 + 7 * 7)
    assert {order.d for order in orders} == {1}


def test_sarima_paper_forecasts_from_the_past_alone(monkeypatch):
    every_twentieth = arima.paper_orders()[::20]
    monkeypatch.setattr(arima, "paper_orders", lambda: every_twentieth)
    scenario = foredose.generate(1, 0, 3)
    longer = history_of(scenario, 2)
    one, same = (
        sarima.Sarima(paper=True).forecast(h, 2)
        for h in (history_of(scenario, 1), longer.earlier(1))
    )
    assert not one.fallbacks
    assert np.array_equal(one.paths, same.paths)
    assert not np.array_equal(one.central, sarima.Sarima(paper=True).forecast(longer, 2).central)


@pytest.mark.parametrize("forecaster", [sarima.Sarima(), Pooled()])
def test_a_short_history_falls_back_and_says_so(forecaster):
    history = history_of(tiny())
    forecast = forecaster.forecast(history, 2)
    assert forecast.fallbacks["A"].startswith("naive, as")
    np.testing.assert_allclose(forecast.central, history.betas[[-1, -1]])


def test_fits_are_cached_on_disk(small, tmp_path, monkeypatch):
    monkeypatch.setenv("FOREDOSE_CACHE", str(tmp_path))
    history, forecaster = history_of(small), sarima.Sarima(jobs=1)
    first = forecaster.forecast(history, 3)
    monkeypatch.setattr(arima, "fit", lambda *args: "no fit")
    assert np.array_equal(forecaster.forecast(history, 3).paths, first.paths)
    assert len(forecaster.forecast(history.earlier(1), 3).fallbacks) == 4


def test_pooled_beats_naive_on_staggered_waves():
    summary = foredose.backtest("demo", ["pooled"]).summary.set_index("forecaster")
    assert summary.loc["pooled", "skill"] > 0.15
    assert summary.loc["pooled", "relative_rmse"] < summary.loc["naive", "relative_rmse"]


@pytest.mark.parametrize("forecaster", [sarima.Sarima(jobs=1), Pooled()])
def test_a_backlog_does_not_carry_the_forecast_away(small, forecaster):
    history = history_of(small)
    betas = history.betas.copy()
    betas[-1, 0] *= 30
    assert forecaster.forecast(replace(history, betas=betas), 3).central.max() < 8


def test_noisy_truth_errs_as_it_is_told_to():
    truth = Truth.of(foredose.generate(40, 0, 5))
    shape = ForecastError(size=0.2, bias=0.1, growth=0.5, persistence=0.7, correlation=0.3)
    now, then = Reports(truth).history(0), Reports(truth).history(1)
    first, second = [], []
    for seed in range(300):
        forecaster = NoisyTruth(replace(truth, seed=seed), shape)
        first.append(np.log(forecaster.forecast(now, 4).central / truth.betas[:4]))
        second.append(np.log(forecaster.forecast(then, 1).central / truth.betas[1:2]))
    first, second = np.array(first), np.array(second)

    def correlation(a, b):
        return np.corrcoef(a.ravel(), b.ravel())[0, 1]

    assert first.mean() == pytest.approx(0.1, abs=0.03)
    assert first.std(axis=(0, 2)) == pytest.approx(0.2 * np.sqrt([1, 2, 3, 4]), rel=0.07)
    assert correlation(first[:, 0], first[:, 1]) == pytest.approx(0.7, abs=0.05)
    assert correlation(first[:, 1], second[:, 0]) == pytest.approx(0.7, abs=0.05)
    assert correlation(first[:, 0, :20], first[:, 0, 20:]) == pytest.approx(0.3, abs=0.07)


def test_noisy_truth_can_see_waves_late_or_early(small):
    truth = Truth.of(small)
    for shift in 2, -1:
        forecast = NoisyTruth(truth, ForecastError(shift_periods=shift)).forecast(
            history_of(small, 2), 3
        )
        assert np.array_equal(forecast.central, truth.betas[2 - shift : 5 - shift])


@pytest.mark.parametrize("answer", [np.ones((1, 1)), np.full((7, 4), np.nan), np.ones(4)])
def test_a_senseless_forecast_is_refused(small, answer):
    class Mine:
        def forecast(self, history, horizon):
            return answer

    with pytest.raises(foredose.InputError, match="forecast"):
        foredose.compare(small, ["proactive"], forecaster=Mine())
