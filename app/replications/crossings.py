"""Where planning ahead stops paying, and where a real forecaster stands on that scale."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from foredose import frames
from foredose.experiments.loop import play_entries, roster_for
from foredose.experiments.sweep import describe
from foredose.policy.forecasters.forecast import common_share
from foredose.policy.roster import Entry
from foredose.replications.design import ERROR_AXIS
from foredose.replications.job import Job
from foredose.replications.statistics import RIVALS, TIE, break_even

COLUMNS = ["group", "axis", "policy", "rival", "first", "last", "break_even", "low", "high"]
NO_FORECAST = ("none", "historical", "pro-rata", "incidence", "oracle")
MEASURED_AHEAD = 4


def plans_ahead(policy: str) -> bool:
    """Users' own policies are taken to."""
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


def break_even_table(
    replications: pd.DataFrame, cases: Mapping[str, Mapping[str, Any]]
) -> pd.DataFrame:
    axis, found = main_axis(cases), []
    if axis is None:
        return pd.DataFrame(columns=COLUMNS)
    policies = list(replications["policy"].unique())
    planners = list(filter(plans_ahead, policies))
    groups = replications["condition"].map(lambda label: group_of(cases[label], axis))
    for group, rows in replications.groupby(groups, sort=False):
        wide = rows.pivot(
            index="replication", columns=["policy", axis], values="infections"
        ).astype(float)
        levels = np.sort(rows[axis].unique()).astype(float)
        for policy in planners:
            for rival in (name for name in reversed(RIVALS) if name in policies):
                own, other = (wide[name].sort_index(axis=1).to_numpy() for name in (policy, rival))
                result = break_even(levels, own - other + TIE * other)
                found.append([group, axis, policy, rival, levels[0], levels[-1], *result])
    return pd.DataFrame(found, columns=COLUMNS)


def measure_sarima(job: Job, condition: str) -> dict[str, Any]:
    """The error of `sarima` as a `forecast_error.size`, and how `proactive` fares on it."""
    scenario = job.under(condition)
    roster = roster_for(scenario, (job.seed, 0), job.router)
    entries = {
        "pro-rata": Entry("pro-rata"),
        **{n: Entry(n, "sarima") for n in ("myopic", "proactive")},
    }
    infections = {
        name: ledger.infections.sum() for name, ledger in play_entries(roster, entries).items()
    }
    rows = frames.forecasts([roster.forecaster("sarima")], roster.truth)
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
