"""SARIMA on each region's log beta, refitted every period, cached, and parallel over regions."""

import functools
import hashlib
import importlib.metadata
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

from foredose.policy.forecasters import arima
from foredose.policy.forecasters.forecast import (
    Forecast,
    clip_outliers,
    common_share,
    from_logs,
    log_betas,
    shocks,
)
from foredose.policy.forecasters.naive import Naive
from foredose.scenarios.arrays import Array
from foredose.scenarios.cache import cache_folder
from foredose.sim.chance import Seed
from foredose.sim.review.observation import History

WINDOW = 78  # the last periods, which are fitted; three years of fortnights
REACH = 26  # periods forecast at the least, so that one cached fit serves most horizons
PARALLEL_FROM = 24  # fits; fewer than this finish before worker processes could start


Outcome = arima.Chosen | str  # a region's best model, or the reason that it has none
Grid = list[arima.Order] | None  # the models to try in one region; None picks them


@dataclass(frozen=True)
class Sarima:
    """The forecasters `sarima` and `sarima-paper`. A region with no usable fit gets `naive`."""

    seed: Seed = 0  # of the paths
    # choose each region's model as appendix E.1 does: from a grid, by AIC, once, on the history
    # before the start
    paper: bool = False
    jobs: int = -1  # worker processes; -1 is one for each core

    def forecast(self, history: History, horizon: int) -> Forecast:
        """Fit each region's history, and forecast the next `horizon` periods."""
        series = _series(history)
        grids: list[Grid] = [None] * len(series)
        if self.paper:
            before = _series(history.earlier(max(history.period, 0)))
            tried = self._fit_all(before, [arima.paper_orders()] * len(series), REACH)
            grids = [[arima.Order(0, 1, 0) if isinstance(one, str) else one.order] for one in tried]
        chosen = self._fit_all(series, grids, max(horizon, REACH))

        fits = {at: best.fit for at, best in enumerate(chosen) if not isinstance(best, str)}
        naive = Naive(self.seed).forecast(history, horizon)
        central, paths = np.log(naive.central), np.log(naive.paths)
        if fits:
            common = min(len(fit.residuals) for fit in fits.values())
            residuals = np.column_stack([fit.residuals[-common:] for fit in fits.values()])
            draws = shocks(history, self.seed, "sarima", horizon, common_share(residuals))
            lag = np.subtract.outer(np.arange(horizon), np.arange(horizon))
            for at, fit in fits.items():
                central[:, at] = fit.mean[:horizon]
                paths[..., at] = central[:, at] + draws[..., at] @ np.tril(fit.response[lag]).T
        failed = zip(history.regions, chosen, strict=True)
        fallbacks = {region: f"naive, as {why}" for region, why in failed if isinstance(why, str)}
        return from_logs(history, central, paths, fallbacks)

    def _fit_all(self, series: list[Array], grids: list[Grid], horizon: int) -> list[Outcome]:
        criterion = "aic" if self.paper else "aicc"
        cached = _cached(cache_folder("forecasts"))
        return list(cached(series, grids, horizon, criterion, _version(), self.jobs))


def _series(history: History) -> list[Array]:
    """Each region's log betas from when its epidemic took hold, with gaps and spikes smoothed."""
    logs = pd.DataFrame(log_betas(history)[-WINDOW:]).ffill().to_numpy()
    return [clip_outliers(column[~np.isnan(column)]).round(9) for column in logs.T]


def _fit_one(series: Array, orders: Grid, horizon: int, criterion: str) -> Outcome:
    if orders is None and len(series) >= arima.SHORTEST:
        if np.ptp(series) < 1e-6:
            return "the series is constant"
        orders = arima.sound_orders(series)
    return arima.best_fit(series, orders or [], horizon, criterion)


def _fit_many(
    series: list[Array], grids: list[Grid], horizon: int, criterion: str, version: str, jobs: int
) -> list[Outcome]:
    """The best model of each region's series. `version` serves only as part of the cache's key."""
    fits = sum(len(grid) if grid else 4 for grid in grids)  # `sound_orders` gives about 4
    tasks = (
        joblib.delayed(_fit_one)(one, grid, horizon, criterion)
        for one, grid in zip(series, grids, strict=True)
    )
    return list(joblib.Parallel(jobs if fits >= PARALLEL_FROM else 1)(tasks))


@functools.cache
def _cached(folder: Path) -> Callable[..., list[Outcome]]:
    """`_fit_many`, with its results kept in `folder`."""
    try:
        cached: Callable[..., list[Outcome]] = joblib.Memory(folder, verbose=0).cache(
            _fit_many, ignore=["jobs"]
        )
    except OSError:  # a cache that cannot be written only costs time
        return _fit_many
    return cached


@functools.cache
def _version() -> str:
    """Changes whenever a cached fit could be out of date."""
    code = Path(arima.__file__).read_bytes() + Path(__file__).read_bytes()
    return hashlib.sha256(code).hexdigest() + importlib.metadata.version("statsmodels")
