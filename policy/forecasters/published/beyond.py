"""What stands in where a file is silent: past its last horizon, and in regions that it lacks."""

from dataclasses import replace

import numpy as np

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.incidence import betas_for
from foredose.policy.forecasters.level import SarimaLevel
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.review.observation import History

STAND_IN = "sarima-level"  # the forecaster's name, for messages


def completed(history: History, betas: Array) -> Forecast:
    """A forecast from a file's betas, which are NaN from where it ends in each region.

    `betas` are by path, period and region, the central path first. To hold the last beta would be
    to keep up the last growth for months, so the stand-in carries on instead.
    """
    reach, horizon = np.isfinite(betas[0]).sum(axis=0), betas.shape[1]
    betas, fallbacks = betas.copy(), {}
    if (lacking := reach == 0).any():
        own = SarimaLevel().forecast(history, horizon)
        betas[..., lacking] = np.concatenate([own.central[None], own.paths])[..., lacking]
        why = f"{'naive' if own.fallbacks else STAND_IN}, as the file has no current forecast"
        fallbacks = {history.regions[at]: why for at in np.flatnonzero(lacking)}
    for periods in sorted(set(reach.tolist()) - {0, horizon}):
        later = _carried_on(history, betas[:, :periods], horizon - periods)
        betas[:, periods:, reach == periods] = later[..., reach == periods]
    return Forecast(betas[0], betas[1:], fallbacks)


def _carried_on(history: History, first: Array, more: int) -> Array:
    """The betas of `more` periods after the `first` ones. Both are by path, period and region.

    The stand-in forecasts as if the central path had come true. Each other path stays as far above
    or below it as where the file ended, and takes on the stand-in's scatter.
    """
    periods = first.shape[1]
    states, new = Epidemic.of(history.rules).run(
        history.group_states[-1], first.swapaxes(0, 1), np.zeros(periods), history.groups
    )
    infections = new.by_region
    imagined = replace(
        history,
        period=history.period + periods,
        betas=np.vstack([history.betas, first[0]]),
        infections=np.vstack([history.infections, infections[:, 0]]),
    )
    ending = infections[-1][:, None]  # path, 1, region
    if len(imagined.infections) < 2:  # too few to show a trend
        incidence = np.repeat(ending / history.population, more, axis=1)
    else:
        incidence = SarimaLevel().incidence(imagined, more) * ratio(ending, ending[0])
    return betas_for(replace(imagined, group_states=(states[-1],)), incidence)
