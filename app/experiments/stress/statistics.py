"""Paired statistics. Within a replication every policy met the same luck."""

import itertools
import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from foredose.scenarios.arrays import Array

LEVEL = 0.95
RESAMPLES = 2000
RIVALS = ("pro-rata", "myopic")
TIE = 1e-9  # of the rival's infections; a smaller difference is rounding


class Estimate(NamedTuple):
    mean: float
    low: float
    high: float


def estimate(values: Array) -> Estimate:
    """The mean and its t interval. Failed replications are NaN, and are counted elsewhere."""
    values = values[~np.isnan(values)]
    if len(values) < 2:
        return Estimate(float(values[0]) if len(values) else math.nan, math.nan, math.nan)
    mean = float(values.mean())
    half = (
        stats.t.ppf((1 + LEVEL) / 2, len(values) - 1) * values.std(ddof=1) / math.sqrt(len(values))
    )
    return Estimate(mean, mean - half, mean + half)


def worst_tenth(values: Array) -> float:
    values = np.sort(values[~np.isnan(values)])
    return float(values[-math.ceil(len(values) / 10) :].mean()) if len(values) else math.nan


def paired(own: Array, rival: Array) -> dict[str, float]:
    """A negative difference favours the policy. A tie counts as half a win."""
    difference = own - rival
    known = ~np.isnan(difference)
    ties = abs(difference[known]) <= TIE * rival[known]
    wins = np.where(ties, 0.5, difference[known] < 0)
    mean, low, high = estimate(difference)
    return {
        "pairs": int(known.sum()),
        "difference": mean,
        "low": low,
        "high": high,
        "win_rate": float(wins.mean()) if known.any() else math.nan,
        "worst_tenth": worst_tenth(difference),
        "rival_infections": estimate(rival[known]).mean,
    }


def by_replication(rows: pd.DataFrame) -> pd.DataFrame:
    wide = rows.pivot(index="replication", columns="policy", values="infections")
    return wide[rows["policy"].unique()].astype(float)


def pairs_table(replications: pd.DataFrame) -> pd.DataFrame:
    found = []
    for condition, rows in replications.groupby("condition", sort=False):
        wide = by_replication(rows)
        for policy, rival in itertools.product(wide, repeat=2):
            numbers = paired(wide[policy].to_numpy(), wide[rival].to_numpy())
            found.append({"condition": condition, "policy": policy, "rival": rival, **numbers})
    return pd.DataFrame(found)


def summary_table(replications: pd.DataFrame, pairs: pd.DataFrame) -> pd.DataFrame:
    found = []
    for (condition, policy), rows in replications.groupby(["condition", "policy"], sort=False):
        infections = rows["infections"].to_numpy(float)
        names = ("infections", "infections_low", "infections_high")
        found.append(
            {
                "condition": condition,
                "policy": policy,
                "replications": len(rows),
                "failed": int((rows["error"] != "").sum()),
                **dict(zip(names, estimate(infections), strict=True)),
                "worst_tenth": worst_tenth(infections),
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


def first_crossing(levels: Array, differences: Array) -> Array:
    """Where each row of mean differences first reaches zero, by linear interpolation.

    It is -inf where the policy is not ahead at the first level, and inf where it always is.
    """
    behind = differences >= 0
    at = np.maximum(behind.argmax(axis=-1), 1) if len(levels) > 1 else np.zeros(len(behind), int)
    rows = np.arange(len(differences))
    before, after = differences[rows, at - 1], differences[rows, at]
    part = before / np.where(before == after, 1, before - after)
    crossing = levels[at - 1] + part * (levels[at] - levels[at - 1])
    return np.where(behind[:, 0], -np.inf, np.where(behind.any(axis=-1), crossing, np.inf))


class Crossing(NamedTuple):
    """A level at which the lead changes hands, with the ends of its 95% interval.

    An end is infinite if the crossing itself could be chance, and NaN with one replication.
    """

    level: float
    low: float
    high: float
    ahead_above: bool  # whether the policy is ahead just above this level, or just below it


def every_crossing(levels: Array, differences: Array) -> list[Crossing]:
    """Each change of sign in the mean of differences by replication and level, lowest first."""
    differences = differences[~np.isnan(differences).any(axis=1)]
    if not len(differences):
        return []
    mean = differences.mean(axis=0)
    ahead = mean < 0
    # Stretch k, in which the lead does not change, is levels[edges[k] : edges[k + 1]].
    edges = [0, *(np.flatnonzero(ahead[1:] != ahead[:-1]) + 1), len(levels)]
    found = []
    for start, change, end in zip(edges, edges[1:], edges[2:], strict=False):
        if start:  # search from the stretch's clearest level, well away from the crossing before
            start += abs(mean[start:change]).argmax()
        around = differences[:, start:end]
        if ahead[change]:  # mirror it, keeping a difference of exactly 0 on the side of not ahead
            around = -around - np.finfo(float).tiny
        found.append(Crossing(*break_even(levels[start:end], around), bool(ahead[change])))
    return found


def break_even(levels: Array, differences: Array) -> Estimate:
    """From differences by replication and level, with a percentile bootstrap over replications."""
    differences = differences[~np.isnan(differences).any(axis=1)]
    if not len(differences):
        return Estimate(math.nan, math.nan, math.nan)
    point = float(first_crossing(levels, differences.mean(axis=0)[None])[0])
    if len(differences) < 2:
        return Estimate(point, math.nan, math.nan)
    rng, count = np.random.default_rng(0), len(differences)
    means = np.array(
        [differences[rng.integers(count, size=count)].mean(axis=0) for _ in range(RESAMPLES)]
    )
    crossings, tail = np.sort(first_crossing(levels, means)), round(RESAMPLES * (1 - LEVEL) / 2)
    return Estimate(point, float(crossings[tail]), float(crossings[-tail - 1]))
