"""An interval for a mean over windows, which overlap in time and cluster by epidemic."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from foredose.experiments.shared.paired import LEVEL
from foredose.scenarios.arrays import Array

FEWEST_INDEPENDENT = 3  # windows of one epidemic, or epidemics; with fewer there is no interval


class Interval(NamedTuple):
    """A mean over windows, and where it could lie for other windows like them."""

    mean: float  # each window counts once; NaN if there is none
    low: float  # the lower end; NaN if `independent` is under `FEWEST_INDEPENDENT`
    high: float  # the upper end, likewise
    # What it rests on: the number of epidemics or, for one epidemic, the number of separate windows
    # that would tell as much as these overlapping ones.
    independent: float


def mean_over_windows(
    values: Array, first_days: Array, last_days: Array, epidemics: Array, level: float = LEVEL
) -> Interval:
    """The mean of one value for each window, and its interval at the confidence `level`.

    The days are day numbers, and `epidemics` has any label that is the same for the windows of one
    epidemic. With several epidemics, the interval allows for each to have a mean of its own, and is
    never narrower than overlap alone would make it.
    """
    if not len(values):
        return Interval(math.nan, math.nan, math.nan, 0)
    labels, epidemic = np.unique(epidemics, return_inverse=True)
    correlation = _overlap(first_days, last_days) * (epidemic[:, None] == epidemic)
    several = len(labels) > 1
    independent = float(len(labels) if several else len(values) ** 2 / correlation.sum())
    mean = float(values.mean())
    if independent < FEWEST_INDEPENDENT:
        return Interval(mean, math.nan, math.nan, independent)
    errors = [_error_from_overlap(values, correlation)]
    if several:
        errors.append(_error_among_epidemics(values, epidemic))
    half = max(error * special.stdtrit(freedom, (1 + level) / 2) for error, freedom in errors)
    return Interval(mean, mean - half, mean + half, independent)


def _overlap(first_days: Array, last_days: Array) -> Array:
    """By window and window: the share of their days that they have in common."""
    common = np.minimum.outer(last_days, last_days) - np.maximum.outer(first_days, first_days) + 1
    length = last_days - first_days + 1
    return np.asarray(np.maximum(common, 0) / np.sqrt(np.outer(length, length)))


def _error_from_overlap(values: Array, correlation: Array) -> tuple[float, float]:
    """The mean's standard error and degrees of freedom, if the values have this `correlation`.

    Correlated values lie closer together than their variance suggests: with C the correlation and M
    the matrix that subtracts the mean, their squared deviations add up to `variance * trace(MC)` on
    average. The degrees of freedom are Satterthwaite's for that sum.
    """
    centred = correlation - correlation.mean(axis=0)  # MC
    variance = ((values - values.mean()) ** 2).sum() / centred.trace()
    freedom = centred.trace() ** 2 / (centred * centred.T).sum()
    return math.sqrt(variance * correlation.mean()), float(freedom)


def _error_among_epidemics(values: Array, epidemic: Array) -> tuple[float, float]:
    """The same from a jackknife that leaves out one epidemic at a time. They are numbered from 0.

    Epidemics with unequal numbers of windows count as fewer, since the long ones decide the mean.
    """
    sizes, sums = np.bincount(epidemic), np.bincount(epidemic, values)
    without_each = (values.sum() - sums) / (len(values) - sizes)
    variance = ((without_each - values.mean()) ** 2).sum() * (len(sizes) - 1) / len(sizes)
    effective = len(values) ** 2 / (sizes**2).sum()
    return math.sqrt(variance), max(float(effective) - 1, 1)
