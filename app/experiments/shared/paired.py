"""Statistics over replications. Policies meet the same luck in each, so differences are paired.

The tables here take rows with the columns condition, replication, policy, infections and error.
They compare policies by the column `objective`, which may be another, such as deaths.
"""

import itertools
import math
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd
from scipy import special

from foredose.scenarios.arrays import Array

LEVEL = 0.95  # of every interval
RIVALS = ("pro-rata", "myopic")  # what planning ahead is measured against
ENDS = ("", "_low", "_high")  # of the names of the columns that hold an `Estimate`
ROUNDING_ERROR = 1e-9  # of the rival's total; a smaller difference is rounding


class Estimate(NamedTuple):
    """A figure and its 95% interval, whose ends are NaN with fewer than two replications."""

    mean: float  # the figure
    low: float  # the interval's lower end
    high: float  # its upper end


class Paired(TypedDict):
    """A policy against a rival. A negative difference in the objective favours the policy."""

    pairs: int  # replications that both finished
    difference: float  # the mean, over those
    low: float  # the lower end of its 95% interval
    high: float  # the upper end
    win_rate: float  # the share in which the policy does better; a tie counts as half
    worst_tenth: float  # the mean of the highest tenth of the differences
    rival_mean: float  # the rival's mean, to turn a difference into a share


def estimate(values: Array) -> Estimate:
    """The mean of values by replication, and its t interval. Failed ones are NaN, and left out."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, math.nan, math.nan)
    mean = float(values.mean())
    half = (
        special.stdtrit(len(values) - 1, (1 + LEVEL) / 2)
        * values.std(ddof=1)
        / math.sqrt(len(values))
    )
    return Estimate(mean, mean - half, mean + half)


def worst_tenth(values: Array) -> float:
    """The mean of the highest tenth of the values, rounding their number up. NaN is left out."""
    values = np.sort(values[~np.isnan(values)])
    return float(values[-math.ceil(len(values) / 10) :].mean()) if len(values) else math.nan


def paired(own: Array, rival: Array) -> Paired:
    """Compare a policy's totals with a rival's, both by replication and NaN where it failed."""
    difference = own - rival
    known = ~np.isnan(difference)
    ties = abs(difference[known]) <= ROUNDING_ERROR * rival[known]
    wins = np.where(ties, 0.5, difference[known] < 0)
    mean, low, high = estimate(difference)
    return {
        "pairs": int(known.sum()),
        "difference": mean,
        "low": low,
        "high": high,
        "win_rate": float(wins.mean()) if known.any() else math.nan,
        "worst_tenth": worst_tenth(difference),
        "rival_mean": estimate(rival[known]).mean,
    }


def by_replication(rows: pd.DataFrame, column: str) -> pd.DataFrame:
    """One condition's `column`, with a row for each replication and a column for each policy."""
    wide = rows.pivot(index="replication", columns="policy", values=column)
    return wide[rows["policy"].unique()].astype(float)


def pairs_table(replications: pd.DataFrame, objective: str = "infections") -> pd.DataFrame:
    """A `Paired` row for each condition, policy and rival. Every policy is a rival in turn."""
    found = []
    for condition, rows in replications.groupby("condition", sort=False):
        wide, ill = by_replication(rows, objective), by_replication(rows, "infections")
        for policy, rival in itertools.product(wide, repeat=2):
            numbers = paired(wide[policy].to_numpy(), wide[rival].to_numpy())
            infections = estimate(ill[rival].where(ill[policy].notna()).to_numpy()).mean
            labels = {"condition": condition, "policy": policy, "rival": rival}
            found.append({**labels, **numbers, "rival_infections": infections})
    return pd.DataFrame(found)


def summary_table(
    replications: pd.DataFrame, pairs: pd.DataFrame, objective: str = "infections"
) -> pd.DataFrame:
    """A row for each condition and policy: its totals, regret and differences from `RIVALS`."""
    found = []
    for (condition, policy), rows in replications.groupby(["condition", "policy"], sort=False):
        estimates = {
            name + end: value
            for name in ("infections", objective)
            for end, value in zip(ENDS, estimate(rows[name].to_numpy(float)), strict=True)
        }
        found.append(
            {
                "condition": condition,
                "policy": policy,
                "replications": len(rows),
                "failed": int((rows["error"] != "").sum()),
                **estimates,
                "worst_tenth": worst_tenth(rows[objective].to_numpy(float)),
            }
        )
    summary = pd.DataFrame(found)
    for rival, name in ("oracle", "regret"), ("pro-rata", "vs_pro_rata"), ("myopic", "vs_myopic"):
        if len(rows := pairs[pairs["rival"] == rival]):
            columns = {
                "difference": name,
                **{c: f"{name}_{c}" for c in ("low", "high", "win_rate")},
            }
            summary = summary.merge(rows[["condition", "policy", *columns]].rename(columns=columns))
    return summary
