"""What `hedged` adds to looking ahead: which futures to weigh, and how far to trust them."""

import numpy as np

from foredose.policy.forecasters.scores import relative
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.scenarios.arrays import Array
from foredose.sim.epidemic import Epidemic, State
from foredose.sim.observation import History, Observation

ORIGINS = 10  # the past forecasts that are scored
HALF_TRUST_PULL = 0.04


def condense(observation: Observation, paths: Array) -> Array:
    """Rank the paths by the infections they bring, cut them into groups, and average each group.

    A few raw paths would favour whichever region drew a bad one. The mean depends only on each
    region's own prospects, so each region ranks for itself; CVaR is about the national total, so
    with any risk the paths are ranked whole.
    """
    planning, epidemic = observation.rules.planning, Epidemic.of(observation.rules)
    by_period = paths.swapaxes(0, 1)
    _, infections = epidemic.run(
        observation.state, by_period, np.zeros(len(by_period)), observation.population
    )
    burden = infections.sum(axis=0)
    if planning.risk:
        burden = burden.sum(axis=1, keepdims=True)
    ranked = np.take_along_axis(paths, np.argsort(burden, axis=0, kind="stable")[:, None], axis=0)
    groups = np.array_split(
        np.log(np.maximum(ranked, 1e-12)), min(planning.path_groups, len(paths))
    )
    return np.asarray(np.exp([group.mean(axis=0) for group in groups]))


def pull_of(trust: float) -> float:
    """No pull at full trust, and with none, exactly pro rata."""
    return HALF_TRUST_PULL * (1 - trust) / trust if trust > 1e-4 else np.inf


def earned_trust(forecaster: SharedForecaster, history: History) -> float:
    """From 0 to 1: how well the forecaster has been telling which regions would be hit harder.

    Pro-rata acts as if all regions were alike, so that guess is the one to beat. The skill is one
    minus the ratio of squared errors in relative log incidence, over the first two periods that a
    dose could have affected. Each forecast is made from the history as it stood then, and judged by
    what is known now. With no record, there is no trust.
    """
    epidemic, population = Epidemic.of(history.rules), history.population
    horizon = epidemic.delay + 3

    def burden(state: State, betas: Array) -> Array:
        _, infections = epidemic.run(state, betas, np.zeros(horizon), population)
        return relative(np.log(infections[-2:].sum(axis=0) / population + 1e-12), population)

    error = spread = 0.0
    for ago in range(horizon, min(horizon + ORIGINS, len(history.betas))):
        past = history.earlier(ago)
        realized = burden(history.states[-1 - ago], history.betas[-ago:][:horizon])
        forecast = forecaster.forecast(past, horizon)
        if len(forecast.fallbacks) < len(population):  # or it was not this forecaster's work
            expected = burden(past.states[-1], forecast.central)
            error += np.sqrt(population) @ (expected - realized) ** 2
            spread += np.sqrt(population) @ realized**2
    return float(max(1 - error / spread, 0)) if spread else 0.0
