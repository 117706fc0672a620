"""Scores of probabilistic forecasts."""

import numpy as np

from foredose.scenarios.arrays import Array

# The 23 quantile levels that forecast hubs ask for.
HUB_LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])


def weighted_interval_score(quantiles: Array, outcome: Array | float) -> Array:
    """The weighted interval score of each forecast, in the outcome's unit. Lower is better.

    The first axis of `quantiles` is `HUB_LEVELS`. The score equals twice their mean pinball loss.
    """
    levels = HUB_LEVELS.reshape(-1, *[1] * (quantiles.ndim - 1))
    return np.asarray(2 * (((outcome < quantiles) - levels) * (quantiles - outcome)).mean(axis=0))


def covered(quantiles: Array, outcome: Array, width: float) -> Array:
    """Whether each outcome lies in its forecast's central interval of `width`, such as 0.9.

    The first axis of `quantiles` is `HUB_LEVELS`.
    """
    low, high = (quantiles[abs(HUB_LEVELS - (1 + side * width) / 2).argmin()] for side in (-1, 1))
    return np.asarray((low <= outcome) & (outcome <= high))


def relative(logs: Array, population: Array) -> Array:
    """Each region's value less the nation's, which is their mean weighted by population."""
    return np.asarray(logs - np.average(logs, axis=-1, weights=population, keepdims=True))
