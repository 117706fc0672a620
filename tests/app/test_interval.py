"""The interval for a mean over windows: hand-worked cases, and its coverage by simulation."""

import math

import numpy as np
import pytest
from scipy import stats

from foredose.experiments.shared.interval import mean_over_windows

LENGTH = 12  # days of a window
TRIALS = 500  # so a coverage of 95% is measured to within 2%


def interval(values, starts, epidemics=None, **options):
    starts = np.array(starts)
    epidemics = np.zeros(len(starts)) if epidemics is None else np.array(epidemics)
    values = np.array(values, float)
    return mean_over_windows(values, starts, starts + LENGTH - 1, epidemics, **options)


def t_interval(values, level=0.95):
    return tuple(stats.ttest_1samp(values, 0).confidence_interval(level))


@pytest.mark.parametrize("level", [0.95, 0.99])
def test_separate_windows_give_the_t_interval(level):
    found = interval([1, 4, 2, 9], [0, 12, 24, 99], level=level)
    assert found == pytest.approx((4, *t_interval([1, 4, 2, 9], level), 4))


def test_repeating_a_window_adds_nothing():
    repeated = interval([1, 4, 2] * 5, [0, 12, 24] * 5)
    assert repeated == pytest.approx(interval([1, 4, 2], [0, 12, 24]))


def test_epidemics_that_differ_give_the_t_interval_of_their_means():
    found = interval([1, 1.2, 5, 5.2, 9, 9.6], [0, 50] * 3, list("aabbcc"))
    assert found[1:] == pytest.approx((*t_interval([1.1, 5.1, 9.3]), 3))


def test_epidemics_whose_means_agree_by_chance_do_not_give_certainty():
    values = [1, 9, 2, 8, 3, 7]
    assert interval(values, [0, 50] * 3, list("aabbcc"))[1:3] == pytest.approx(t_interval(values))


@pytest.mark.parametrize(
    ("starts", "epidemics", "independent"),
    [
        ([], None, 0),
        ([0], None, 1),
        ([0, 12], None, 2),
        ([0, 6, 12, 18, 24], None, 25 / 9),
        ([0, 12, 24, 36] * 2, list("aaaabbbb"), 2),
    ],
)
def test_too_few_give_no_interval(starts, epidemics, independent):
    found = interval(range(len(starts)), starts, epidemics)
    assert math.isnan(found.low) and math.isnan(found.high)
    assert found.independent == pytest.approx(independent)


@pytest.mark.parametrize(
    ("counts", "step", "among_epidemics", "own_noise", "t_fails"),
    [
        ([40], 1, 0, 0, True),
        ([20], 3, 0, 0, True),
        ([9], 6, 0, 0, True),
        ([9], 6, 0, 0.5, False),
        ([5] * 7 + [4, 3, 3], 6, 0, 0, True),
        ([5] * 7 + [4, 3, 3], 6, 1, 0.5, True),
        ([12, 4, 2, 2], 6, 2, 0, True),
    ],
)
def test_coverage(counts, step, among_epidemics, own_noise, t_fails):
    """A window's value adds up its days' shocks, its epidemic's and its own. The true mean is 0."""
    random = np.random.default_rng(0)
    starts = np.concatenate([np.arange(count) * step for count in counts])
    epidemics = np.repeat(np.arange(len(counts)), counts)
    days = random.normal(size=(TRIALS, len(counts), starts.max() + LENGTH)) / LENGTH**0.5
    values = days[:, epidemics[:, None], starts[:, None] + np.arange(LENGTH)].sum(axis=2)
    values += among_epidemics * random.normal(size=(TRIALS, len(counts)))[:, epidemics]
    values += own_noise * random.normal(size=values.shape)
    found = [interval(trial, starts, epidemics) for trial in values]
    coverage = np.mean([one.low <= 0 <= one.high for one in found])
    ignoring_overlap = np.mean(stats.ttest_1samp(values, 0, axis=1).pvalue > 0.05)
    assert 0.93 <= coverage <= 0.995
    assert ignoring_overlap < 0.9 or not t_fails
