"""Rounding to packs may delay a region's doses, but holds back none that another is due."""

import numpy as np

import foredose
from foredose.sim.review.limits import in_packs
from helpers import ROOT


def test_a_region_is_let_off_what_the_others_have_no_room_to_be_repaid():
    """The third is 30 doses ahead and the second 30 behind, but the second is full as it is."""
    planned, carried = np.array([100.0, 400, 0]), np.array([0.0, 30, -30])
    shipped, carried = in_packs(planned, carried, room=planned, supply=1000, size=100)
    assert (shipped.tolist(), carried.tolist()) == ([100, 400, 0], [0, 0, 0])


def test_with_large_packs_the_oracle_is_no_worse_than_pro_rata():
    run = foredose.compare(ROOT / "tests/cases/verdicts/oracle-packs", ["pro-rata", "oracle"])
    fair, oracle = run.summary["deaths"]
    assert oracle <= fair
