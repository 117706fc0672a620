"""Forecasts as infections per person, and the way between those and betas.

A dose given now rather than later is worth about its region's future infections per person. So
allocation needs each region's incidence relative to the nation's, months ahead. A forecast of beta
is a forecast of growth, whose errors add up; relative incidence can be forecast directly.
"""

from dataclasses import replace

import numpy as np

from foredose.policy.forecasters.forecast import LOG_LIMIT, steady_level
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.review.observation import History

# Added to a region's incidence over the nation's before taking logs. Whether a region has a tenth
# or a thousandth of the national rate hardly matters for its doses, and is mostly chance.
CUSHION = 0.1
MOST_INFECTED = 0.2  # the share of those at risk that a forecast may infect in one period


def national(incidence: Array, population: Array) -> Array:
    """The nation's infections per person. The region axis, which is last, is kept at length 1."""
    return np.asarray(np.average(incidence, axis=-1, weights=population, keepdims=True))


def to_levels(incidence: Array, population: Array) -> Array:
    """Each region's *level*: its log incidence relative to the nation's, centred on zero."""
    logs = np.log(ratio(incidence, national(incidence, population)) + CUSHION)
    return np.asarray(logs - national(logs, population))


def from_levels(levels: Array, nation: Array, population: Array) -> Array:
    """Infections per person, from the regions' levels and the nation's infections per person.

    The last axes are coming period and region. The cushion is taken off the first period, and less
    of it off each later one: a region with almost no cases can expect some from the others.
    """
    taken_off = CUSHION * 0.5 ** np.arange(levels.shape[-2])[:, None]
    cushioned = np.exp(levels) * (1 + CUSHION) / national(np.exp(levels), population)
    relative = np.maximum(cushioned - taken_off, cushioned / 10)
    return np.asarray(nation * relative / national(relative, population))


def without_campaign(history: History) -> History:
    """The history under the same betas, had no dose been given since the start.

    A region that has been given doses has a low level for that reason. Forecast to return to its
    usual level, it would seem to have a high beta, and so draw yet more doses.
    """
    since = min(history.period, len(history.betas))
    if since <= 0:
        return history
    states, infections = Epidemic.of(history.rules).run(
        history.group_states[-1 - since], history.betas[-since:], np.zeros(since), history.groups
    )
    return replace(
        history,
        infections=np.vstack([history.infections[:-since], infections.by_region]),
        group_states=(*history.group_states[:-since], *states[1:]),
    )


def incidence_under(history: History, betas: Array) -> Array:
    """Infections per person if no more doses are given. The last axes are period and region."""
    by_period, population = np.moveaxis(betas, -2, 0), history.population
    _, infections = Epidemic.of(history.rules).run(
        history.group_states[-1], by_period, np.zeros(len(by_period)), history.groups
    )
    return np.asarray(np.moveaxis(infections.by_region, 0, -2) / population)


def betas_for(history: History, incidence: Array) -> Array:
    """The reverse of `incidence_under`. What one period cannot reach, the next ones make up."""
    epidemic, state, people = Epidemic.of(history.rules), history.group_states[-1], history.groups
    lowest, highest = np.exp(steady_level(history) + np.array([-LOG_LIMIT, LOG_LIMIT]))
    betas = []
    for per_person in np.moveaxis(incidence, -2, 0):
        most = MOST_INFECTED * epidemic.at_risk(state).sum(axis=-1)
        beta = epidemic.beta_for(state, np.minimum(per_person * history.population, most), people)
        betas.append(np.clip(beta, lowest, highest))
        state, _ = epidemic.step(state, betas[-1], 0, people)
    return np.stack(betas, axis=-2)
