"""A policy's record against pro-rata over many windows, from the rows that `replay` returns."""

import datetime
import math
from typing import TypedDict

import numpy as np
import pandas as pd

from foredose.experiments.shared.interval import Interval, mean_over_windows
from foredose.experiments.shared.paired import LEVEL
from foredose.pages.words import TIE, percent, plural

YARDSTICKS = ("pro-rata", "oracle")  # every window must be run with these
LEAST_HEADROOM = 1e-3  # where the oracle gains less, a share of its gain would be mostly noise
BIG_LOSS = 0.03  # of pro-rata's outcome
WINDOW = ["scenario", "start"]  # the columns that tell windows apart


class TrackRecord(TypedDict):
    """How one policy did. A gain is the share of pro-rata's outcome that it averts in a window."""

    windows: int  # those in which it and pro-rata both finished; the figures are over these
    failed: int  # those in which one of them did not
    uncovered: int  # those left out because a user's forecaster or file made no forecast there
    covered: float  # the share of the forecasts in `windows` that it made; NaN for a built-in
    gain: float  # the mean
    median_gain: float
    gain_vs_best_order: float  # mean gain against pro-rata under each window's best order and rule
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
    """The rows with their gains against pro-rata and other rivals, and their headroom.

    Policies are judged by the column `outcome`, which is best when lowest.

    A figure is NaN where a run that it needs failed or was not asked for. So is the headroom of a
    window in which the oracle gains less than `LEAST_HEADROOM`. A run that its forecaster did not
    cover at all has no gains either, as they would be the stand-in's.
    """
    totals = rows[outcome].mask(rows["covered"] == 0)

    def of(policy: str, values: pd.Series = totals) -> pd.Series:
        """The policy's outcome, or other value, in each row's window."""
        own = values.where(rows["policy"] == policy)
        return own.groupby([rows[column] for column in WINDOW]).transform("max")

    fair, best = of("pro-rata"), of("oracle")
    untargeted = rows["order_gain"] + rows["rule_gain"]
    gain, possible = 1 - totals / fair, 1 - best / fair
    return rows.drop(columns="error").assign(
        gain=gain,
        oracle_gain=possible,
        headroom=gain / possible.where(possible >= LEAST_HEADROOM) + 0.0,  # no "-0.0"
        gain_vs_myopic=1 - totals / of("myopic"),
        gain_vs_oracle=1 - totals / best,
        gain_vs_best_order=1 - totals / (fair * (1 - of("pro-rata", untargeted))),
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
    uncovered = int((rows["covered"] == 0).sum())
    return TrackRecord(
        windows=len(finished),
        failed=len(rows) - len(finished) - uncovered,
        uncovered=uncovered,
        covered=float(finished["covered"].mean()),
        gain=interval.mean,
        median_gain=float(gain.median()),
        gain_vs_best_order=float(finished["gain_vs_best_order"].mean()),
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


def on_coverage(record: TrackRecord, name: str) -> list[str]:
    """Sentences on the part of a policy's record that is not its forecaster's; none if all is."""
    said = []
    if uncovered := record["uncovered"]:
        asked = plural(record["windows"] + record["failed"] + uncovered, "window")
        said.append(
            f"The forecasts given to {name} cover no review in {uncovered} of {asked}, which its "
            "record leaves out."
        )
    if record["covered"] < 1:
        said.append(
            f"In the windows that count for {name}, a stand-in made "
            f"{percent(1 - record['covered'])} of the forecasts."
        )
    return said


def track_records(rows: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """A `TrackRecord` for each group of `scored` rows. `by` has "policy", and any other columns."""
    return pd.DataFrame(
        {**dict(zip(by, labels, strict=True)), **track_record(group)}
        for labels, group in rows.groupby(by, sort=False)
    )
