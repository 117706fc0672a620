"""What a forecaster returns, and the statistics that several forecasters share."""

from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.sim.chance import Seed, stream
from foredose.sim.observation import History

PATHS = 200
ESTABLISHED = 20  # infections a period; below this, a ratio of counts is mostly chance
DEFAULT_SPREAD = 0.3  # of log beta, where there is too little history to measure it
LOG_LIMIT = 4.0  # no forecast goes past beta = e^4 or e^-4 times the removal rate


@dataclass(frozen=True, eq=False, init=False)
class Forecast:
    """Betas: `central` by period and region, `paths` by path, period and region.

    A path is one joint future for all regions. With none given, the central path is the only one.
    `fallbacks` maps a region to the reason that a simpler method was used for it.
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
        if not all(np.isfinite(betas).all() and (betas >= 0).all() for betas in (central, paths)):
            raise InputError("A forecast holds a beta that is negative or not a number.")
        central.flags.writeable = paths.flags.writeable = False
        for name, value in ("central", central), ("paths", paths), ("fallbacks", fallbacks or {}):
            object.__setattr__(self, name, value)

    def quantiles(self, levels: Array | list[float]) -> Array:
        """By level, period and region."""
        return np.asarray(np.quantile(self.paths, levels, axis=0))


def from_logs(
    history: History, central: Array, paths: Array, fallbacks: dict[str, str] | None = None
) -> Forecast:
    level = steady_level(history)
    central, paths = (
        np.exp(np.clip(x, level - LOG_LIMIT, level + LOG_LIMIT)) for x in (central, paths)
    )
    return Forecast(central, paths, fallbacks)


def steady_level(history: History) -> float:
    """The log beta that holds a young epidemic steady."""
    return float(np.log(history.rules.disease.removal_rate))


def log_betas(history: History) -> Array:
    """Log betas, NaN where either count behind the ratio is too small to mean much.

    Small is relative in a scenario whose counts are small throughout.
    """
    if not len(history.betas):
        return np.zeros(history.betas.shape)
    infectious = np.array([state.infectious for state in history.states[:-1]])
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
    """Mix the first draw on the last axis, which all regions share, into each of the others."""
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
    """The mean correlation between regions' errors, given by period and region."""
    regions = errors.shape[1]
    if len(errors) < 3 or regions < 2:
        return 0.0
    scaled = np.clip(np.nan_to_num(errors / [robust_spread(column) for column in errors.T]), -3, 3)
    own = (scaled**2).sum()
    across = (scaled.sum(axis=1) ** 2).sum() - own
    return float(np.clip(across / (max(own, 1e-12) * (regions - 1)), 0, 0.95))


def clip_outliers(values: Array, spreads: float = 3) -> Array:
    """Values with their outliers, such as backlogs and an epidemic's first leap, pulled in."""
    if not len(values):
        return values
    centre = np.median(values)
    reach = spreads * robust_spread(values - centre)
    return np.asarray(np.clip(values, centre - reach, centre + reach))
