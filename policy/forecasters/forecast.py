"""What a forecaster is and returns, and the statistics that several forecasters share."""

from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.sim.chance import Seed, stream
from foredose.sim.review.observation import History

PATHS = 200  # sample paths in each built-in forecast
ESTABLISHED = 20  # infections a period; below this, a ratio of counts is mostly chance
DEFAULT_SPREAD = 0.3  # of log beta, where there is too little history to measure it
LOG_LIMIT = 4.0  # no forecast goes past beta = e^4 or e^-4 times the removal rate


def usable(betas: Array) -> Array:
    """Whether each beta is a number, and 0 or more."""
    return np.asarray(np.isfinite(betas) & (betas >= 0))


class UnusableBetas(InputError):
    """Keeps the refused forecast, so that its sound regions can still be used."""

    def __init__(self, central: Array, paths: Array, fallbacks: dict[str, str]) -> None:
        super().__init__("A forecast holds a beta that is negative or not a number.")
        self.central, self.paths, self.fallbacks = central, paths, fallbacks


@dataclass(frozen=True, eq=False, init=False)
class Forecast:
    """A forecast of beta for every region, from the coming period on. It is read-only.

    Beta is the infections that one infectious person would cause in a period if everyone were
    susceptible. The arguments are kept as attributes of the same names.

    Args:
        central: The best guess of beta, by period and region.
        paths: Possible futures, by path, period and region. Each path is one joint future of all
            regions. By default, `central` is the only one.
        fallbacks: For each region forecast by a simpler method than usual, its name and the reason.

    Raises:
        InputError: If the shapes do not agree, or a beta is negative or not finite.
    """

    central: Array
    paths: Array
    fallbacks: dict[str, str]

    def __init__(
        self, central: Array, paths: Array | None = None, fallbacks: dict[str, str] | None = None
    ) -> None:
        central = np.array(central, dtype=float)
        paths = central[None] if paths is None else np.array(paths, dtype=float)
        if central.ndim != 2 or paths.shape[1:] != central.shape or not len(paths):
            raise InputError(
                "A forecast needs `central` by period and region, and `paths` by path, period and "
                f"region; these have the shapes {central.shape} and {paths.shape}."
            )
        if not (usable(central).all() and usable(paths).all()):
            raise UnusableBetas(central, paths, fallbacks or {})
        central.flags.writeable = paths.flags.writeable = False
        for name, value in ("central", central), ("paths", paths), ("fallbacks", fallbacks or {}):
            object.__setattr__(self, name, value)

    def quantiles(self, levels: Array | list[float]) -> Array:
        """Quantiles of beta over the paths, by level, period and region.

        Args:
            levels: Probabilities from 0 to 1, such as `[0.05, 0.5, 0.95]`.
        """
        return np.asarray(np.quantile(self.paths, levels, axis=0))


@runtime_checkable
class Forecaster(Protocol):
    """Predicts each region's beta. Any object with this `forecast` method is a forecaster."""

    def forecast(self, history: History, horizon: int) -> Forecast | Array:
        """Forecast the periods from `history.period` on.

        Args:
            history: The past, as known when the forecast is made. It may be that of an earlier
                review, since `hedged` scores a forecaster on its past forecasts.
            horizon: The number of periods to forecast.

        Returns:
            A `Forecast`, or simply betas by period and region.
        """


def from_logs(
    history: History, central: Array, paths: Array, fallbacks: dict[str, str] | None = None
) -> Forecast:
    """A `Forecast` from log betas, each kept within `LOG_LIMIT` of the steady level."""
    level = steady_level(history)
    central, paths = (
        np.exp(np.clip(logs, level - LOG_LIMIT, level + LOG_LIMIT)) for logs in (central, paths)
    )
    return Forecast(central, paths, fallbacks)


def steady_level(history: History) -> float:
    """The log beta at which infections stay level while everyone is still susceptible."""
    return float(np.log(history.rules.disease.removal_rate))


def log_betas(history: History) -> Array:
    """The history's log betas by period and region; NaN where they rest on too few people.

    A beta is a ratio of new infections to the infectious, and both must reach `ESTABLISHED`. In a
    region whose counts are small throughout, a quarter of its median is enough.
    """
    if not len(history.betas):
        return np.zeros(history.betas.shape)
    infectious = np.array([state.infectious for state in history.group_states[:-1]]).sum(axis=2)
    fewest = np.minimum(history.infections, infectious)
    enough = np.minimum(ESTABLISHED, np.median(fewest, axis=0) / 4)
    return np.where(fewest >= enough, np.log(np.maximum(history.betas, 1e-12)), np.nan)


def robust_spread(values: Array) -> float:
    """A standard deviation around zero that a few wild values do not inflate."""
    sizes = abs(values[~np.isnan(values)])
    if len(sizes) < 3:
        return DEFAULT_SPREAD
    capped = np.minimum(sizes, 3 * 1.4826 * np.median(sizes))
    return float(max(np.sqrt(np.mean(capped**2)), 1e-3))


def mirrored(normals: Array) -> Array:
    """Each draw followed by its opposite, so that any even number of paths is centred."""
    return np.stack([normals, -normals], axis=1).reshape(-1, *normals.shape[1:])


def correlated(normals: Array, correlation: float) -> Array:
    """Standard normals with this `correlation` between any two regions.

    The last axis of `normals` holds one draw that all regions share, and then one for each region.
    """
    shared, own = normals[..., :1], normals[..., 1:]
    return np.asarray(np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * own)


def shocks(
    history: History, seed: Seed, source: str, horizon: int, correlation: float = 0
) -> Array:
    """Standard normals by path, period and region, with one correlation between all regions."""
    rng = stream(seed, source, len(history.betas))
    draws = rng.normal(size=(horizon, PATHS // 2, 1 + len(history.regions))).swapaxes(0, 1)
    return mirrored(correlated(draws, correlation))


def common_share(errors: Array) -> float:
    """The mean correlation between two regions' `errors`, which are by period and region."""
    regions = errors.shape[1]
    if len(errors) < 3 or regions < 2:
        return 0.0
    scaled = np.clip(np.nan_to_num(errors / [robust_spread(column) for column in errors.T]), -3, 3)
    own = (scaled**2).sum()
    across = (scaled.sum(axis=1) ** 2).sum() - own
    return float(np.clip(across / (max(own, 1e-12) * (regions - 1)), 0, 0.95))


def clip_outliers(values: Array, spreads: float = 3) -> Array:
    """`values`, clipped to within `spreads` robust standard deviations of their median.

    That limits the effect of a backlog of reports, or of an epidemic's first leap.
    """
    if not len(values):
        return values
    centre = np.median(values)
    reach = spreads * robust_spread(values - centre)
    return np.asarray(np.clip(values, centre - reach, centre + reach))
