"""Where planning ahead stops paying, and where a real forecaster stands on that scale."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from foredose.experiments.shared.idle import is_forecast_error, why_idle
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.needs import Setup
from foredose.experiments.stress.design import ERROR_AXIS
from foredose.experiments.stress.job import Job
from foredose.experiments.stress.statistics import RIVALS, TIE, break_even, every_crossing
from foredose.experiments.sweep.experiment import describe
from foredose.policy.choices import Entry
from foredose.policy.forecasters.forecast import common_share
from foredose.results import frames
from foredose.scenarios.arrays import Array

KEYS = ["group", "axis", "policy", "rival"]
NO_FORECAST = ("none", "historical", "pro-rata", "incidence", "oracle")
MEASURED_AHEAD = 4


def plans_ahead(policy: str) -> bool:
    """Whether a policy looks beyond the next period. A user's own policy is assumed to."""
    return policy not in NO_FORECAST and not policy.startswith("myopic")


def main_axis(cases: Mapping[str, Mapping[str, Any]]) -> str | None:
    """Forecast error if it is varied, or else the grid's first numeric setting that is."""
    table = pd.DataFrame(cases.values())
    numeric = [c for c in table.select_dtypes("number") if table[c].nunique() > 1]
    return ERROR_AXIS if ERROR_AXIS in numeric else next(iter(numeric), None)


def group_of(case: Mapping[str, Any], axis: str) -> str:
    """A label for all that a condition sets besides the axis."""
    others = {name: value for name, value in case.items() if name not in (axis, "named")}
    return ", ".join(filter(None, [case["named"], describe(others) if others else ""]))


@dataclass(frozen=True, eq=False)
class Contest:
    """One planner against one rival along the main axis, with all else held still."""

    group: str  # all else that the conditions set
    setting: str  # the same, less any forecast error that reaches neither of the two
    axis: str
    policy: str
    rival: str
    affected: tuple[str, ...]  # those of the two that the axis can act on
    levels: Array  # the values of the axis, ascending
    own: Array  # the policy's infections, by level, in each replication that is complete
    other: Array  # the rival's

    @property
    def differences(self) -> Array:
        """By replication and level; negative where the policy is ahead. A tie is not ahead."""
        return np.asarray(self.own - self.other + TIE * self.other)


def contests(
    replications: pd.DataFrame, cases: Mapping[str, Mapping[str, Any]], setups: Mapping[str, Setup]
) -> list[Contest]:
    """Every planner against every rival, in each group of conditions. None without an axis."""
    if (axis := main_axis(cases)) is None:
        return []
    policies = list(replications["policy"].unique())
    rivals = [name for name in reversed(RIVALS) if name in policies]
    groups = replications["condition"].map(lambda label: group_of(cases[label], axis))
    found = []
    for group, rows in replications.groupby(groups, sort=False):
        wide = rows.pivot(index="replication", columns=["policy", axis], values="infections")
        levels = np.sort(rows[axis].unique()).astype(float)
        labels = rows["condition"].unique()
        along = [setups[label] for label in labels]
        for policy, rival in itertools.product(filter(plans_ahead, policies), rivals):
            own, other = (wide[n].sort_index(axis=1).to_numpy(float) for n in (policy, rival))
            complete = ~np.isnan(own + other).any(axis=1)
            applied = {
                name: value
                for name, value in cases[labels[0]].items()
                if not is_forecast_error(name) or _affected(name, (policy, rival), along)
            }
            contest = Contest(
                group=group,
                setting=group_of(applied, axis),
                axis=axis,
                policy=policy,
                rival=rival,
                affected=_affected(axis, (policy, rival), along),
                levels=levels,
                own=own[complete],
                other=other[complete],
            )
            found.append(contest)
    return found


def _affected(setting: str, labels: tuple[str, ...], setups: list[Setup]) -> tuple[str, ...]:
    """Those of the policies on which a setting can act in any of the cases."""
    return tuple(
        label
        for label in labels
        if not why_idle(setting, (replace(s, entries={label: s.entries[label]}) for s in setups))
    )


def break_even_table(found: list[Contest]) -> pd.DataFrame:
    """How far along the axis each policy stays ahead from the first level."""
    rows = [
        [*_keys(c), c.levels[0], c.levels[-1], *break_even(c.levels, c.differences)]
        for c in found
        if c.affected
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "first", "last", "break_even", "low", "high"])


def crossings_table(found: list[Contest]) -> pd.DataFrame:
    """A row for each change of the lead, in either direction."""
    rows = [
        [*_keys(contest), *crossing]
        for contest in found
        if contest.affected
        for crossing in every_crossing(contest.levels, contest.differences)
    ]
    return pd.DataFrame(rows, columns=[*KEYS, "crossing", "low", "high", "ahead_above"])


def _keys(contest: Contest) -> list[str]:
    return [contest.group, contest.axis, contest.policy, contest.rival]


def measure_sarima(job: Job, condition: str) -> dict[str, Any]:
    """The error of `sarima` as a `forecast_error.size`, and how `proactive` fares on it."""
    scenario = job.under(condition)
    factory = factory_for(scenario, (job.seed, 0), job.router)
    entries = {
        "pro-rata": Entry("pro-rata"),
        **{n: Entry(n, "sarima") for n in ("myopic", "proactive")},
    }
    infections = {
        name: ledger.infections.sum() for name, ledger in play_entries(factory, entries).items()
    }
    rows = frames.forecasts([factory.forecaster("sarima")], factory.truth)
    rows = rows.assign(
        ahead=rows["period"] - rows["origin"] + 1, error=np.log(rows["beta"] / rows["realized"])
    )
    rows = rows[rows["ahead"] <= MEASURED_AHEAD]
    scaled = rows["error"] / rows["ahead"] ** scenario.settings.forecast_error.growth
    errors = rows.pivot(index=["origin", "ahead"], columns="region", values="error")
    return {
        "size": float(np.sqrt((scaled**2).mean())),
        "correlation": common_share(errors.to_numpy()),
        "versus": {
            rival: float(infections["proactive"] / infections[rival] - 1) for rival in RIVALS
        },
    }
