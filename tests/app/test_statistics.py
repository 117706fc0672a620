import numpy as np
import pytest
from scipy import stats

from foredose.paper.checks import p_values
from foredose.replications.statistics import break_even, estimate, paired, worst_tenth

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


def test_paired_t_tests_match_scipy():
    a, b = np.random.default_rng(0).lognormal(size=(2, 9, 4))
    np.testing.assert_allclose(p_values(a, b), stats.ttest_rel(a, b).pvalue)
