"""What `hedged` adds to looking ahead: which futures to weigh, and how far to trust them."""

import numpy as np

from foredose.policy.forecasters.scores import relative
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.scenarios.arrays import Array
from foredose.sim.epidemic import Epidemic, State
from foredose.sim.observation import History, Observation

ORIGINS = 10  # the number of past forecasts that are scored
HALF_TRUST_PULL = 0.04  # the pull toward pro rata at a trust of 0.5


def condense(observation: Observation, paths: Array) -> Array:
    """Reduce a forecast's paths to `planning.path_groups`. Both are by path, period and region.

    The paths are ranked by the infections they bring, cut into groups, and averaged within each.
    Each region ranks them for itself, since the mean objective depends only on each region's own
    prospects. With a weight on risk they are ranked by the national total instead, which is what
    CVaR looks at.
    """
    # A sample of raw paths would be simpler, but favours whichever region drew a bad one: planning
    # on 16 of them did worse than planning on the central path alone.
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
    """The weight of the penalty for leaving pro rata: zero at full trust, and infinite at none."""
    # The penalty is quadratic. A floor or a cap on each region's doses, or a blend of the plan
    # with pro rata, did no better. A floor keeps the boldest bets and drops the safe ones.
    return HALF_TRUST_PULL * (1 - trust) / trust if trust > 1e-4 else np.inf


def earned_trust(forecaster: SharedForecaster, history: History) -> float:
    """From 0 to 1: how well the forecaster has been telling which regions would be hit harder.

    Pro-rata acts as if all regions were alike, so that is the guess to beat. Trust is one minus the
    ratio of the forecaster's squared error to that guess's. Errors are in log incidence relative to
    the nation's, over the first two periods that a dose could have affected.

    Each forecast is made from the history as it stood then, and judged by what is known now. With
    no forecast to judge, trust is 0.
    """
    epidemic, population = Epidemic.of(history.rules), history.population
    horizon = epidemic.delay + 3

    def relative_incidence(state: State, betas: Array) -> Array:
        """Each region's log incidence in the horizon's last two periods, less the nation's."""
        _, infections = epidemic.run(state, betas, np.zeros(horizon), population)
        return relative(np.log(infections[-2:].sum(axis=0) / population + 1e-12), population)

    forecast_error = all_alike_error = 0.0
    for ago in range(horizon, min(horizon + ORIGINS, len(history.betas))):
        past = history.earlier(ago)
        realized = relative_incidence(history.states[-1 - ago], history.betas[-ago:][:horizon])
        forecast = forecaster.forecast(past, horizon)
        if len(forecast.fallbacks) < len(population):  # skip it if all regions fell back
            expected = relative_incidence(past.states[-1], forecast.central)
            forecast_error += np.sqrt(population) @ (expected - realized) ** 2
            all_alike_error += np.sqrt(population) @ realized**2
    return float(max(1 - forecast_error / all_alike_error, 0)) if all_alike_error else 0.0
