"""When a region may open its mass center: the thresholds of [3a-3j].

Sets of regions are boolean arrays over the regions.
"""

from dataclasses import replace

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.sim.review.observation import Observation

THRESHOLD_PERIODS = 3  # infections count as rising if they pass the mean of this many before
MARGIN = 0.5  # people; so that rounding never decides a tie


def of_any_use(observation: Observation) -> Array:
    """The regions without a center, if one opened now would be ready before the end."""
    centers = observation.rules.centers
    in_time = centers.capacity > 0 and centers.opening_periods < observation.periods_left
    return np.asarray(np.isinf(observation.center_ready) & in_time)


def over_threshold(observation: Observation, infections: Array) -> Array:
    """The regions without a center that may open one now, as they are past a threshold.

    One threshold is that the last row of `infections`, by period and region, exceeds the mean of
    the three before it [3a-3c]. The other is that more people are waiting than the sites can serve
    in a period [3d, 3e]. Either is enough [3f].
    """
    before = infections[-THRESHOLD_PERIODS - 1 : -1] if len(infections) > 1 else infections
    rising = infections[-1] > before.mean(axis=0) + MARGIN
    crowded = observation.waiting > observation.network.local_capacity + MARGIN
    return np.asarray((rising | crowded) & of_any_use(observation))


def must_open(observation: Observation, allowed: Array) -> Array:
    """The `allowed` regions that must open a center [3h, 3i]: as many as spare money pays for.

    Money is spare if it is left after buying every dose that could be given without new centers.
    The regions with the most people waiting, relative to their capacity, come first.
    """
    rules, now = observation.rules, observation.period
    if not allowed.any() or rules.centers.opening_cost == 0:
        return allowed
    capacity = observation.network.local_capacity
    working = capacity + rules.centers.capacity * np.isfinite(observation.center_ready)
    usable = working * observation.periods_left / observation.outlets.kept
    offered = np.vstack([observation.at_suppliers, observation.announced[now + 1 :]])
    price = ratio((offered * observation.prices[now:]).sum(), offered.sum())
    doses = min(offered.sum(), np.minimum(usable, observation.outlook.need).sum())
    spare = observation.money_left - doses * (price + observation.tariff.handling)
    crowding = np.where(allowed, observation.waiting / np.maximum(capacity, 1), -1)
    rank = np.argsort(np.argsort(-crowding, kind="stable"), kind="stable")
    return np.asarray(allowed & ((rank + 1) * rules.centers.opening_cost <= spare))


def by_thresholds(observation: Observation) -> Array:
    """The regions in which a policy without a forecast opens a center, going by reported cases."""
    return must_open(observation, over_threshold(observation, observation.infections))


def with_centers(observation: Observation, opened: Array) -> Observation:
    """The observation as it will be once the regions in `opened` have paid for their centers."""
    if not opened.any():
        return observation
    centers = observation.rules.centers
    ready = observation.period + centers.opening_periods
    return replace(
        observation,
        center_ready=np.where(opened, ready, observation.center_ready),
        money_left=max(observation.money_left - opened.sum() * centers.opening_cost, 0),
    )
