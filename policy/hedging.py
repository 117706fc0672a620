"""What `hedged` adds to looking ahead: which futures to weigh, and how far to trust them."""

from dataclasses import replace

import numpy as np

from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.incidence import incidence_under, to_levels, without_campaign
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.scenarios.arrays import Array
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.disease.harm import Harm
from foredose.sim.review.observation import History, Observation

RISK_GROUPS = 8  # the futures planned on when risk has weight, unless `planning.path_groups` is set
ORIGINS = 10  # the number of past forecasts that are scored
HALF_TRUST_PULL = 0.04  # the pull toward pro rata at a trust of 0.5

# Skill, and the trust that it earns. Ten forecasts measure skill poorly, and on real epidemics a
# better record did not justify a bolder plan. So trust is nearly flat, unless a forecaster is
# plainly worse than no forecast, or close to perfect.
TRUST = ((-0.4, 0.0), (0.0, 0.55), (0.7, 0.6), (1.0, 1.0))


def futures(observation: Observation, forecast: Forecast, periods: int) -> Array:
    """The betas to plan on, by path, period and region.

    On real epidemics, planning on the paths' spread gained nothing over the pull toward pro rata,
    and took three times as long. So it is done only if asked for, or to weigh risk.
    """
    planning = observation.rules.planning
    groups = planning.path_groups or (RISK_GROUPS if planning.risk else 0)
    if not groups:
        return forecast.central[None, :periods]
    return condense(observation, forecast.paths[:, :periods], groups)


def condense(observation: Observation, paths: Array, groups: int) -> Array:
    """Reduce a forecast's paths to a few. Both are by path, period and region.

    The paths are ranked by the harm they bring, cut into groups, and averaged within each.
    Each region ranks them for itself, since the mean objective depends only on each region's own
    prospects. With a weight on risk they are ranked by the national total instead, which is what
    CVaR looks at.
    """
    # A sample of raw paths would be simpler, but favours whichever region drew a bad one: planning
    # on 16 of them did worse than planning on the central path alone.
    planning, epidemic = observation.rules.planning, Epidemic.of(observation.rules)
    by_period = paths.swapaxes(0, 1)
    _, infections = epidemic.run(
        observation.group_state, by_period, np.zeros(len(by_period)), observation.groups
    )
    harm = Harm.planned(observation.rules, observation.groups)
    total = harm.done_by(infections).sum(axis=(0, 3))
    if planning.risk:
        total = total.sum(axis=1, keepdims=True)
    ranked = np.take_along_axis(paths, np.argsort(total, axis=0, kind="stable")[:, None], axis=0)
    parts = np.array_split(np.log(np.maximum(ranked, 1e-12)), min(groups, len(paths)))
    return np.asarray(np.exp([part.mean(axis=0) for part in parts]))


def pull_of(trust: float) -> float:
    """The weight of the penalty for leaving pro rata: zero at full trust, and infinite at none."""
    # The penalty is quadratic. A floor or a cap on each region's doses, or a blend of the plan
    # with pro rata, did no better. A floor keeps the boldest bets and drops the safe ones.
    return HALF_TRUST_PULL * (1 - trust) / trust if trust > 1e-4 else np.inf


def earned_trust(forecaster: SharedForecaster, history: History) -> float:
    """From 0 to 1, by the forecaster's `skill`. With no forecast to judge, it is 0."""
    measured, (skills, trusts) = skill(forecaster, history), np.transpose(TRUST)
    return 0.0 if measured is None else float(np.interp(measured, skills, trusts))


def skill(forecaster: SharedForecaster, history: History) -> float | None:
    """How well the forecaster has been telling which regions would be hit harder; at most 1.

    Pro-rata acts as if all regions were alike, so that is the guess to beat. Skill is one minus the
    ratio of the forecaster's squared error to that guess's. Errors are in the regions' levels, over
    the first two periods that a dose could have affected. Each forecast is made from the history
    as it stood then, and judged by what is known now.
    """
    population, horizon = history.population, Epidemic.of(history.rules).delay + 3

    def levels(start: History, betas: Array) -> Array:
        return to_levels(incidence_under(start, betas)[-2:].sum(axis=0), population)

    undosed, forecast_error, all_alike_error = without_campaign(history), 0.0, 0.0
    for ago in range(horizon, min(horizon + ORIGINS, len(history.betas))):
        past = history.earlier(ago)
        forecast = forecaster.forecast(past, horizon)
        if len(forecast.fallbacks) < len(population):  # skip it if all regions fell back
            revised = replace(undosed, group_states=undosed.group_states[:-ago])
            realized = levels(revised, history.betas[-ago:][:horizon])
            expected = levels(without_campaign(past), forecast.central)
            forecast_error += np.sqrt(population) @ (expected - realized) ** 2
            all_alike_error += np.sqrt(population) @ realized**2
    return float(1 - forecast_error / all_alike_error) if all_alike_error > 1e-12 else None
