"""A policy's record against pro-rata over many windows, from the rows that `replay` returns."""

import datetime
import math
from typing import TypedDict

import numpy as np
import pandas as pd

from foredose.experiments.shared.interval import Interval, mean_over_windows
from foredose.experiments.shared.paired import LEVEL
from foredose.pages.words import TIE

YARDSTICKS = ("pro-rata", "oracle")  # every window must be run with these
LEAST_HEADROOM = 1e-3  # where the oracle gains less, a share of its gain would be mostly noise
BIG_LOSS = 0.03  # of pro-rata's outcome
WINDOW = ["scenario", "start"]  # the columns that tell windows apart


class TrackRecord(TypedDict):
    """How one policy did. A gain is the share of pro-rata's outcome that it averts in a window."""

    windows: int  # those in which it and pro-rata both finished; the figures are over these
    failed: int  # the others
    gain: float  # the mean
    gain_low: float  # the lower end of its 95% interval; NaN with too few independent windows
    gain_high: float  # the upper end
    independent: float  # the epidemics, or the separate windows of one, that the interval rests on
    headroom: float  # the mean of its gain over the oracle's, in the windows that have headroom
    no_headroom: int  # the windows that have none
    won: int  # windows with a gain; a tie is not won
    lost: int  # windows with a loss
    share_won: float  # of `windows`
    worst_loss: float  # the largest loss, as a positive share; 0 if it never lost
    big_losses: int  # windows lost by over `BIG_LOSS`
    beats_myopic: float  # windows in which it does better than myopic; NaN if that was not run


def scored(rows: pd.DataFrame, outcome: str = "infections") -> pd.DataFrame:
    """The rows with their gains against pro-rata, myopic and the oracle, and their headroom.

    Policies are judged by the column `outcome`, which is best when lowest.

    A figure is NaN where a run that it needs failed or was not asked for. So is the headroom of a
    window in which the oracle gains less than `LEAST_HEADROOM`.
    """

    def of(policy: str) -> pd.Series:
        """The policy's outcome in each row's window."""
        own = rows[outcome].where(rows["policy"] == policy)
        return own.groupby([rows[column] for column in WINDOW]).transform("max")

    fair, best = of("pro-rata"), of("oracle")
    gain, possible = 1 - rows[outcome] / fair, 1 - best / fair
    return rows.drop(columns="error").assign(
        gain=gain,
        oracle_gain=possible,
        headroom=gain / possible.where(possible >= LEAST_HEADROOM) + 0.0,  # no "-0.0"
        gain_vs_myopic=1 - rows[outcome] / of("myopic"),
        gain_vs_oracle=1 - rows[outcome] / best,
        error=rows["error"],
    )


def mean_gain(rows: pd.DataFrame, level: float = LEVEL) -> Interval:
    """The mean gain in one policy's `scored` rows, and its interval at the confidence `level`."""
    rows = rows.dropna(subset="gain")
    first, last = (
        np.array([datetime.date.fromisoformat(day).toordinal() for day in rows[column]])
        for column in ("start", "end")
    )
    gains, epidemics = rows["gain"].to_numpy(float), rows["epidemic"].to_numpy(str)
    return mean_over_windows(gains, first, last, epidemics, level)


def track_record(rows: pd.DataFrame) -> TrackRecord:
    """The record of one policy, from its `scored` rows."""
    finished, interval = rows.dropna(subset="gain"), mean_gain(rows)
    gain, against_myopic = finished["gain"], finished["gain_vs_myopic"].dropna()
    return TrackRecord(
        windows=len(finished),
        failed=len(rows) - len(finished),
        gain=interval.mean,
        gain_low=interval.low,
        gain_high=interval.high,
        independent=interval.independent,
        headroom=float(finished["headroom"].mean()),
        no_headroom=int((finished["oracle_gain"] < LEAST_HEADROOM).sum()),
        won=int((gain > TIE).sum()),
        lost=int((gain < -TIE).sum()),
        share_won=float((gain > TIE).mean()),
        worst_loss=float((-gain).where(gain < -TIE, 0).max()),
        big_losses=int((gain < -BIG_LOSS).sum()),
        beats_myopic=int((against_myopic > TIE).sum()) if len(against_myopic) else math.nan,
    )


def track_records(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """A `TrackRecord` for each group of `scored` rows. `by` has "policy", and any other columns."""
    return pd.DataFrame(
        {**dict(zip(by, labels, strict=True)), **track_record(group)}
        for labels, group in rows.groupby(by, sort=False)
    )
