"""Sets each policy that plans ahead against each rival, along a stress test's main axis."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.experiments.shared.idle import can_reach, is_forecast_error
from foredose.experiments.shared.paired import RIVALS, ROUNDING_ERROR
from foredose.experiments.shared.trials import Setup
from foredose.experiments.stress.crossings import break_even, every_crossing
from foredose.experiments.stress.design import Case, main_axis
from foredose.experiments.stress.vetting import differ
from foredose.policy.catalogue import DEFAULT_FORECASTER, kind_of
from foredose.scenarios.arrays import Array

KEYS = ["group", "axis", "policy", "rival"]  # the columns that name a contest


@dataclass(frozen=True, eq=False)
class Contest:
    """One planner against one rival along the main axis, with all else held still."""

    group: str  # a label for all that the conditions set besides the axis
    setting: str  # the same, less any forecast error that reaches neither of the two
    axis: str  # the name of the setting that varies
    policy: str  # the planner's label
    rival: str  # one of RIVALS
    affected: tuple[str, ...]  # those of the two whose results the axis changed
    levels: Array  # the values of the axis, ascending
    own: Array  # the policy's objective, by complete replication and level
    other: Array  # the rival's, likewise
    chance: Array  # by level: whether chance entered the result of either
    like: str = DEFAULT_FORECASTER  # whose errors `forecast_error.scale` multiplies
    adds_errors: bool = False  # whether a size, bias or shift is added to those
    objective: str = "infections"  # what `own` and `other` count

    @property
    def differences(self) -> Array:
        """By replication and level; negative where the policy is ahead. A tie is not ahead.

        Without chance there is just one row, as copies of it would give a false interval.
        """
        differences = np.asarray(self.own - self.other + ROUNDING_ERROR * self.other)
        return differences if self.chance.any() else differences[:1]


def contests(
    replications: pd.DataFrame,
    cases: Mapping[str, Case],
    setups: Mapping[str, Setup],
    objective: str,
) -> list[Contest]:
    """Every planner against every rival, in each group of conditions; none without a main axis.

    `cases` and `setups` describe each condition of `replications`, by its label.
    """
    if (axis := main_axis(cases)) is None:
        return []
    policies = list(replications["policy"].unique())
    planners = [name for name in policies if kind_of(name).plans_ahead]
    rivals = [name for name in reversed(RIVALS) if name in policies]
    groups = replications["condition"].map(lambda label: cases[label].group(axis))
    found = []
    for group, rows in replications.groupby(groups, sort=False):
        wide = rows.pivot(index="replication", columns=["policy", axis], values=objective)
        levels = np.sort(rows[axis].unique()).astype(float)
        first = rows["condition"].iloc[0]
        case, entries, settings = cases[first], setups[first].entries, setups[first].settings
        chance = rows.groupby(["policy", axis])["chance"].any()
        error = settings.forecast_error
        affected = {
            name
            for name in policies
            if can_reach(axis, entries[name], settings) and differ(rows[rows["policy"] == name])
        }
        for policy, rival in itertools.product(planners, rivals):
            own, other = (wide[n].sort_index(axis=1).to_numpy(float) for n in (policy, rival))
            complete = ~np.isnan(own + other).any(axis=1)
            applied = {
                name: value
                for name, value in case.point.items()
                if not is_forecast_error(name)
                or any(entries[n].uses(name) for n in (policy, rival))
            }
            contest = Contest(
                group=group,
                setting=Case(case.named, applied).group(axis),
                axis=axis,
                policy=policy,
                rival=rival,
                affected=tuple(name for name in (policy, rival) if name in affected),
                levels=levels,
                own=own[complete],
                other=other[complete],
                chance=(chance[policy] | chance[rival]).to_numpy(),
                like=error.like or DEFAULT_FORECASTER,
                adds_errors=bool(error.size or error.bias or error.shift_periods),
                objective=objective,
            )
            found.append(contest)
    return found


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
