"""Scores of probabilistic forecasts."""

import numpy as np

from foredose.scenarios.arrays import Array

HUB_LEVELS = np.array([0.01, 0.025, *np.arange(1, 20) / 20, 0.975, 0.99])


def weighted_interval_score(quantiles: Array, outcome: Array | float) -> Array:
    """From the 23 hub quantiles, on the first axis. It equals twice their mean pinball loss."""
    levels = HUB_LEVELS.reshape(-1, *[1] * (quantiles.ndim - 1))
    return np.asarray(2 * (((outcome < quantiles) - levels) * (quantiles - outcome)).mean(axis=0))


def covered(quantiles: Array, outcome: Array, width: float) -> Array:
    """Whether the central interval of this width holds the outcome."""
    low, high = (quantiles[abs(HUB_LEVELS - (1 + side * width) / 2).argmin()] for side in (-1, 1))
    return np.asarray((low <= outcome) & (outcome <= high))


def relative(logs: Array, population: Array) -> Array:
    """Each region's value less the nation's, which is their mean weighted by population."""
    return np.asarray(logs - np.average(logs, axis=-1, weights=population, keepdims=True))
