"""`sarima-level`: SARIMA on each region's incidence relative to the nation's, and a national path.

A region's level falls back toward a part of its own long-run mean, with some momentum. All regions
share the two autoregressive coefficients: a few dozen points are too few to fit a region's own.
A seasonal term at one year did not help on real epidemics, so the seasonal order is zero.
"""

import warnings
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from foredose.policy.forecasters.forecast import Forecast, robust_spread, shocks
from foredose.policy.forecasters.incidence import (
    betas_for,
    from_levels,
    national,
    to_levels,
    without_campaign,
)
from foredose.policy.forecasters.naive import Naive
from foredose.scenarios.arrays import Array
from foredose.sim.chance import Seed
from foredose.sim.review.observation import History

# These were read from real epidemics, in periods of 14 days; docs/results.md tests that choice.
LASTING = 0.55  # the share of a region's long-run mean level that it returns to
PRIOR = (1.05, -0.35)  # the coefficients before any fit: close 30% of the gap, keep 35% of the step
PRIOR_PERIODS = 20  # the periods of history that weigh as much as the prior
NATIONAL_MOMENTUM = 0.5  # the share of the nation's last growth that carries on
NATIONAL_RETURN = 0.1  # the share of the gap to its usual incidence that is closed each period

WINDOW = 52  # periods fitted on
FITTED_REGIONS = 60  # the largest; more would only cost time
GAP = 6  # blank periods between regions in the stacked series, in which the filter forgets
QUIET = 0.02  # of the national peak; the levels of quieter periods say little of the next wave
FEWEST_CASES = 10  # infections a region, on average, for a period's levels to mean anything


@dataclass(frozen=True)
class SarimaLevel:
    """Forecasts where the epidemic will be, and returns the betas that take it there."""

    seed: Seed = 0  # for the paths

    def forecast(self, history: History, horizon: int) -> Forecast:
        """Betas for the next `horizon` periods, with joint paths."""
        if len(history.infections) < 2:
            naive = Naive(self.seed).forecast(history, horizon)
            why = dict.fromkeys(history.regions, "naive, as the history is short")
            return Forecast(naive.central, naive.paths, why)
        history = without_campaign(history)
        betas = betas_for(history, self.incidence(history, horizon))
        return Forecast(betas[0], betas[1:])

    def incidence(self, history: History, horizon: int) -> Array:
        """Infections per person by path, period and region. The first path is the central one."""
        population, past = history.population, history.infections / history.population
        nation, informative = national(past, population)[:, 0], informative_periods(history)
        draws = np.pad(shocks(history, self.seed, "levels", horizon), ((1, 0), (0, 0), (0, 0)))
        levels = self._levels(history, to_levels(past, population), informative, draws)
        draws = np.pad(shocks(history, self.seed, "nation", horizon)[..., 0], ((1, 0), (0, 0)))
        path = _national_path(nation, informative, draws, history.rules.period_days)
        return from_levels(levels, path[..., None], population)

    def _levels(self, history: History, past: Array, informative: Array, draws: Array) -> Array:
        """Levels by path, period and region, from standard normal `draws` of that shape."""
        mean, horizon = past[informative].mean(axis=0), draws.shape[1]
        largest = np.argsort(-history.population, kind="stable")[:FITTED_REGIONS]
        swings = np.where(informative[:, None], past - mean, np.nan)[-WINDOW:]
        prior = _per_period(PRIOR, history.rules.period_days)
        coefficients = _coefficients(swings[:, largest], prior)

        # The filter's predictions over the blanks after a region's last points are its forecast.
        anchor = LASTING * mean
        model = _model(_stacked(past[-2:] - anchor, horizon), scale=False)
        filtered = model.filter([*coefficients, 1.0], cov_type="none")
        central = anchor + filtered.fittedvalues.reshape(-1, 2 + horizon)[:, 2:].T

        errors = swings[2:] - coefficients[0] * swings[1:-1] - coefficients[1] * swings[:-2]
        spread = np.sqrt([robust_spread(own) * robust_spread(errors.ravel()) for own in errors.T])
        response = filtered.impulse_responses(horizon)[:horizon]
        spreading = np.tril(response[np.subtract.outer(np.arange(horizon), np.arange(horizon))])
        return np.asarray(central + spread * (spreading @ draws))


def informative_periods(history: History) -> Array:
    """Whether each past period had enough cases to compare regions. The last always counts."""
    total = history.infections.sum(axis=1)
    enough = (total > QUIET * total.max()) & (total > FEWEST_CASES * len(history.regions))
    return np.append(enough[:-1], True)


def _per_period(prior: tuple[float, float], period_days: int) -> Array:
    """Coefficients for 14 days as those for another period: the same decay and cycle in days."""
    return np.asarray(-np.poly(np.roots([1, -prior[0], -prior[1]]) ** (period_days / 14))[1:].real)


def _coefficients(swings: Array, prior: Array) -> Array:
    """The maximum likelihood fit to all the regions' series, shrunk toward the prior."""
    known = ~np.isnan(swings[:, 0])
    periods = int((known[2:] & known[1:-1] & known[:-2]).sum())
    if periods < 4 or np.nanstd(swings) < 1e-6:
        return prior
    series = _stacked(swings[known.argmax() :], GAP).round(9)
    fitted = _fit(series.tobytes(), tuple(prior.tolist()))
    return np.asarray((periods * fitted + PRIOR_PERIODS * prior) / (periods + PRIOR_PERIODS))


@lru_cache(maxsize=256)
def _fit(series: bytes, start: tuple[float, ...]) -> Array:
    """Kept by content, as the replications and windows of a study meet the same histories."""
    with warnings.catch_warnings(action="ignore"):  # a fit that stops early is still stationary
        model = _model(np.frombuffer(series).copy(), scale=True)
        fitted = model.fit(np.array(start), disp=False, return_params=True, pgtol=1e-3)
    return np.asarray(fitted if np.isfinite(fitted).all() else start)


def _model(series: Array, scale: bool) -> Any:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    return SARIMAX(series, order=(2, 0, 0), concentrate_scale=scale)


def _stacked(series: Array, blanks: int) -> Array:
    """Series by period and region, as one: region after region, each followed by blanks."""
    return np.pad(series, ((0, blanks), (0, 0)), constant_values=np.nan).T.ravel()


def _national_path(past: Array, informative: Array, draws: Array, period_days: int) -> Array:
    """The nation's infections per person by path and period: damped growth toward the usual.

    Allocation hardly depends on it, so it has nothing fitted but the size of its shocks.
    """
    logs, fortnights = np.log(np.maximum(past, 1e-12)), period_days / 14
    usual, growth = np.log(past[informative][-WINDOW // 2 :].mean() + 1e-12), np.diff(logs)
    momentum, pull = NATIONAL_MOMENTUM**fortnights, min(NATIONAL_RETURN * fortnights**2, 0.5)
    spread = robust_spread((growth[1:] - momentum * growth[:-1])[informative[2:]][-WINDOW // 2 :])
    level, step, path = logs[-1], np.clip(growth[-1], -fortnights, fortnights), []
    for shock in draws.T:
        step = momentum * step + pull * np.clip(usual - level, -2, 2) + spread * shock
        path.append(level := level + step)
    return np.asarray(np.exp(path).T)
