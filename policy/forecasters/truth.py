"""The forecasters that see the future, as their names say."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from foredose.policy.forecasters.forecast import PATHS, Forecast, Forecaster, correlated, mirrored
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.scenarios.arrays import Array, locked
from foredose.scenarios.settings import ForecastError
from foredose.sim.chance import Seed, stream
from foredose.sim.review.observation import History
from foredose.sim.truth import Truth

LARGEST_ERROR = 8  # in logs; no made-up error goes past it


class Future(NamedTuple):
    """What a forecaster that sees the future is given."""

    truth: Truth  # holds the realized betas
    error: ForecastError  # how wrong to be about it
    real: SharedForecaster | None  # the one whose errors `error.scale` multiplies, if it is above 0


def noisy_truth(future: Future | None) -> Forecaster:
    """A run's `noisy-truth`. `future` is None only by a mistake in the catalogue."""
    assert future is not None
    truth, error, real = future
    noisy = NoisyTruth(truth, error)
    if real is None or not error.scale:
        return noisy
    return RealErrors(NoisyTruth(truth, ForecastError()), real, error.scale, noisy)


def scaled(true: Array, estimate: Array, scale: float) -> Array:
    """`estimate` with its error in logs multiplied by `scale`. At 1, it is exactly `estimate`."""
    true, reach = np.maximum(true, 1e-12), np.exp(LARGEST_ERROR)
    lowest, highest = np.minimum(estimate, true / reach), np.maximum(estimate, true * reach)
    with np.errstate(over="ignore"):
        return np.asarray(np.clip(true ** (1 - scale) * estimate**scale, lowest, highest))


class NoisyTruth:
    """Sees the realized betas, and adds an error of known size and shape. With none, it is exact.

    The error in log beta `h` periods ahead is `bias + size * h**growth * z`. The standard normal
    `z` has the correlation `correlation` between regions, and `persistence` between neighbouring
    target periods and between one forecast and the next. Paths scatter around the central path,
    error included, by the same law: this forecaster knows how wrong it is, but not in which
    direction.
    """

    def __init__(self, truth: Truth, error: ForecastError) -> None:
        self._betas = np.vstack([truth.past_betas, truth.betas])
        self._error, self._draw = error, partial(_normals, truth.seed, error)
        self._start = len(truth.past_betas)  # the row of period 0
        self._first = max(len(truth.past_betas) - 12, 0)  # the first row that has errors drawn
        self._errors_by_origin: list[Array] = []

    def forecast(self, history: History, horizon: int) -> Forecast:
        """The realized betas of the next `horizon` periods, with this forecaster's error."""
        error, now = self._error, max(self._start + history.period, 0)
        central = self._shifted(np.arange(now, now + horizon)) * np.exp(error.bias)
        if not error.size:
            return Forecast(central)
        spread = error.size * np.arange(1, horizon + 1)[:, None] ** error.growth
        targets = np.clip(np.arange(now, now + horizon), self._first, len(self._betas) - 1)
        central = central * _factor(spread * self._unit_errors(now)[targets - self._first])
        shape = horizon, PATHS // 2, central.shape[1]
        return _Scattered(central, spread, partial(self._draw, "forecast paths", now, shape))

    def _shifted(self, targets: Array) -> Array:
        """The betas `shift_periods` before the rows `targets`, so that waves are seen late."""
        at = np.clip(targets - self._error.shift_periods, 0, len(self._betas) - 1)
        part = (at % 1)[:, None]
        before, after = self._betas[np.floor(at).astype(int)], self._betas[np.ceil(at).astype(int)]
        return np.asarray(before * (after / before) ** part)

    def _unit_errors(self, origin: int) -> Array:
        """`z` by target period and region, for the forecast made at the row `origin`."""
        wanted, persistence = max(origin - self._first, 0), self._error.persistence
        while len(self._errors_by_origin) <= wanted:
            shape = self._betas[self._first :].shape
            z = self._draw("forecast error", len(self._errors_by_origin), shape)
            if self._errors_by_origin:
                z = persistence * self._errors_by_origin[-1] + np.sqrt(1 - persistence**2) * z
            self._errors_by_origin.append(z)
        return self._errors_by_origin[wanted]


def _normals(
    seed: Seed, error: ForecastError, source: str, index: int, shape: tuple[int, ...]
) -> Array:
    """Standard normals, persistent along the first axis and correlated along the last."""
    normals = stream(seed, source, index).normal(size=(*shape[:-1], 1 + shape[-1]))
    z = correlated(normals, error.correlation)
    z[1:] *= np.sqrt(1 - error.persistence**2)
    for earlier, later in pairwise(z):
        later += error.persistence * earlier
    return z


class _Scattered(Forecast):
    """A forecast whose paths are drawn when first read, since most planners never read them.

    `draw` gives their errors in units of `spread`, by period, half of the paths and region.
    """

    def __init__(self, central: Array, spread: Array, draw: Callable[[], Array]) -> None:
        super().__init__(central)
        del vars(self)["paths"]
        self._spread, self._draw = spread, draw

    @cached_property
    def paths(self) -> Array:
        """Possible futures, by path, period and region."""
        return locked(self.central * _factor(self._spread * mirrored(self._draw().swapaxes(0, 1))))


@dataclass(frozen=True)
class RealErrors:
    """Errs as a real forecaster does, but `scale` times as much.

    `log forecast = log truth + scale * (log real forecast - log truth)`, for the central path and
    every other. Any made-up error is added to that.
    """

    exact: NoisyTruth  # gives the truth
    real: SharedForecaster  # must be shown what an ordinary review knows, and no more
    scale: float  # 1 is the real forecaster
    noisy: NoisyTruth  # gives the truth with the made-up error: size, bias and shift

    def forecast(self, history: History, horizon: int) -> Forecast:
        """The betas of the next `horizon` periods, with the real forecaster's fallbacks."""
        true = self.exact.forecast(history, horizon).central
        real, noisy = (one.forecast(history, horizon) for one in (self.real, self.noisy))
        central = scaled(true, real.central, self.scale) * (noisy.central / true)
        paths, made_up = scaled(true, real.paths, self.scale), noisy.paths / true
        each = np.arange(max(len(paths), len(made_up)))  # the shorter set of paths is repeated
        paths = paths[each % len(paths)] * made_up[each % len(made_up)]
        return Forecast(central, paths, real.fallbacks)


def _factor(errors: Array) -> Array:
    """What errors in log beta multiply beta by."""
    return np.asarray(np.exp(np.clip(errors, -LARGEST_ERROR, LARGEST_ERROR)))
