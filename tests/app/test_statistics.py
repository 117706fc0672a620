import numpy as np
import pandas as pd
import pytest
from scipy import stats

from foredose.experiments.paper.checks import p_values
from foredose.experiments.shared.paired import (
    estimate,
    paired,
    pairs_table,
    summary_table,
    worst_tenth,
)
from foredose.experiments.stress.crossings import break_even, every_crossing

LEVELS = np.array([0, 0.1, 0.2, 0.4])


def test_by_hand():
    result = paired(np.array([8, 10, 13, np.nan]), np.array([10.0, 10, 10, 10]))
    assert (result["pairs"], result["win_rate"], result["worst_tenth"]) == (3, 0.5, 3)
    assert result["difference"] == pytest.approx(1 / 3)
    assert worst_tenth(np.arange(20.0)) == 18.5


def test_a_policy_against_itself_differs_by_exactly_zero():
    own = np.random.default_rng(0).lognormal(15, 1, 50)
    result = paired(own, own)
    assert (result["difference"], result["low"], result["high"]) == (0, 0, 0)


def test_intervals_cover_a_known_effect_at_their_stated_rate():
    samples = np.random.default_rng(0).normal(-3, 5, (2000, 8))
    assert np.mean([e.low <= -3 <= e.high for e in map(estimate, samples)]) == pytest.approx(
        0.95, abs=0.015
    )


def test_the_break_even_interval_covers_a_known_crossing():
    rng = np.random.default_rng(0)
    trials = (
        LEVELS - 0.25 + rng.normal(0, 0.1, (40, 1)) + rng.normal(0, 0.05, (40, 4))
        for _ in range(150)
    )
    found = [break_even(LEVELS, differences) for differences in trials]
    assert 0.88 <= np.mean([e.low <= 0.25 <= e.high for e in found]) <= 0.99


@pytest.mark.parametrize(
    ("differences", "crossing"),
    [([-3, -2, -1, 3], 0.25), ([-3, -2, -1, -1], np.inf), ([1, -2, -1, 3], -np.inf)],
)
def test_crossings_by_hand(differences, crossing):
    assert break_even(LEVELS, np.array([differences] * 2, float)) == pytest.approx((crossing,) * 3)


def test_an_interval_by_hand():
    """The standard deviation is 2 on 2 degrees of freedom, for which tables give t = 4.303."""
    half = 4.303 * 2 / 3**0.5
    assert estimate(np.array([1, 3, np.nan, 5])) == pytest.approx((3, 3 - half, 3 + half), abs=1e-3)
    assert np.isnan(estimate(np.array([4, np.nan]))[1:]).all()


@pytest.mark.parametrize("count", [2, 3, 25])
def test_the_tables_intervals_match_scipy(count):
    own, rival = np.random.default_rng(count).lognormal(size=(2, count))
    rows = pd.DataFrame(
        {"condition": "", "replication": at, "policy": policy, "infections": value, "error": ""}
        for policy, values in [("mine", own), ("pro-rata", rival)]
        for at, value in enumerate(values)
    )
    mine = summary_table(rows, pairs_table(rows)).iloc[0]
    alone, against = stats.ttest_1samp(own, 0), stats.ttest_rel(own, rival)
    for name, test in ("infections", alone), ("vs_pro_rata", against):
        ends = mine[f"{name}_low"], mine[f"{name}_high"]
        assert ends == pytest.approx(tuple(test.confidence_interval(0.95)))


def test_the_bootstrap_cuts_off_two_and_a_half_percent_on_each_side():
    """Each replication crosses at its own shift, so the mean crosses at the mean shift."""
    shifts = np.random.default_rng(0).normal(0.25, 0.05, 200)
    half = 1.96 * shifts.std() / 200**0.5
    point, low, high = break_even(LEVELS, LEVELS - shifts[:, None])
    assert point == pytest.approx(shifts.mean())
    assert (point - low, high - point) == pytest.approx((half, half), rel=0.08)


def test_the_worst_tenth_rounds_up():
    assert worst_tenth(np.arange(11.0)) == 9.5


@pytest.mark.parametrize(
    ("differences", "crossings"),
    [
        ([-3, -2, -1, -1], []),
        ([3, 2, 0, 1], []),
        ([-3, -2, -1, 3], [(0.25, False)]),
        ([3, 1, -1, -3], [(0.15, True)]),
        ([0, 0, -1, -3], [(0.1, True)]),
        ([1, -3, -1, 3], [(0.025, True), (0.25, False)]),
        ([-1, 1, -3, 1], [(0.05, False), (0.125, True), (0.35, False)]),
    ],
)
def test_every_crossing_by_hand(differences, crossings):
    found = every_crossing(LEVELS, np.array([differences] * 2 + [[np.nan] * 4]))
    assert [(round(c.level, 9), c.ahead_above) for c in found] == crossings
    assert all(c.low == c.level == c.high for c in found)


def test_intervals_cover_both_of_two_known_crossings():
    rng, levels = np.random.default_rng(0), np.array([-6.0, -3, 0, 3, 6])
    trials = (abs(levels) - 4 + rng.normal(0, 1, (30, 5)) for _ in range(20))
    found = [every_crossing(levels, differences) for differences in trials]
    covered = [[c.low <= at <= c.high for c, at in zip(two, (-4, 4), strict=True)] for two in found]
    assert np.mean(covered, axis=0).min() >= 0.85
    assert max(c.high - c.low for two in found for c in two) < 1


def test_paired_t_tests_match_scipy():
    a, b = np.random.default_rng(0).lognormal(size=(2, 9, 4))
    np.testing.assert_allclose(p_values(a, b), stats.ttest_rel(a, b).pvalue)
