"""Where, along an axis, the lead passes between a policy and its rival.

`levels` are the axis's values, ascending. `differences` are the policy's infections less the
rival's, with a column for each level, so the policy is ahead where they are negative.
"""

import math
from typing import NamedTuple

import numpy as np

from foredose.experiments.shared.paired import LEVEL, Estimate
from foredose.scenarios.arrays import Array

RESAMPLES = 2000  # of the bootstrap


def first_crossing(levels: Array, differences: Array) -> Array:
    """Where each row of mean differences first reaches zero, by linear interpolation.

    It is -inf where the policy is not ahead at the first level, and inf where it always is.
    """
    behind = differences >= 0
    at = np.maximum(behind.argmax(axis=-1), 1) if len(levels) > 1 else np.zeros(len(behind), int)
    rows = np.arange(len(differences))
    before, after = differences[rows, at - 1], differences[rows, at]
    part = before / np.where(before == after, 1, before - after)
    crossing = levels[at - 1] + part * (levels[at] - levels[at - 1])
    return np.where(behind[:, 0], -np.inf, np.where(behind.any(axis=-1), crossing, np.inf))


class Crossing(NamedTuple):
    """A level at which the lead changes hands, with the ends of its 95% interval.

    An end is infinite if the crossing itself could be chance, and NaN with one replication.
    """

    level: float  # on the axis, between two of those tried
    low: float  # the interval's lower end
    high: float  # its upper end
    ahead_above: bool  # whether the policy is ahead just above this level, or just below it


def every_crossing(levels: Array, differences: Array) -> list[Crossing]:
    """Each change of sign in the mean of differences by replication and level, lowest first."""
    differences = differences[~np.isnan(differences).any(axis=1)]
    if not len(differences):
        return []
    mean = differences.mean(axis=0)
    ahead = mean < 0
    # Stretch k, in which the lead does not change, is levels[edges[k] : edges[k + 1]].
    edges = [0, *(np.flatnonzero(ahead[1:] != ahead[:-1]) + 1), len(levels)]
    found = []
    for start, change, end in zip(edges, edges[1:], edges[2:], strict=False):
        if start:  # search from the stretch's clearest level, well away from the crossing before
            start += abs(mean[start:change]).argmax()
        around = differences[:, start:end]
        if ahead[change]:  # mirror it, keeping a difference of exactly 0 on the side of not ahead
            around = -around - np.finfo(float).tiny
        found.append(Crossing(*break_even(levels[start:end], around), bool(ahead[change])))
    return found


def break_even(levels: Array, differences: Array) -> Estimate:
    """The level up to which the policy stays ahead, from differences by replication and level.

    It is the `first_crossing` of their mean. The interval is a percentile bootstrap over
    replications.
    """
    differences = differences[~np.isnan(differences).any(axis=1)]
    if not len(differences):
        return Estimate(math.nan, math.nan, math.nan)
    point = float(first_crossing(levels, differences.mean(axis=0)[None])[0])
    if len(differences) < 2:
        return Estimate(point, math.nan, math.nan)
    rng, count = np.random.default_rng(0), len(differences)
    means = np.array(
        [differences[rng.integers(count, size=count)].mean(axis=0) for _ in range(RESAMPLES)]
    )
    crossings, tail = np.sort(first_crossing(levels, means)), round(RESAMPLES * (1 - LEVEL) / 2)
    return Estimate(point, float(crossings[tail]), float(crossings[-tail - 1]))
