"""Whole campaigns on the quick methods, against the same on Ipopt and the linear programs.

It takes the US folder, and then the folder that holds the ten epidemics.
"""

import sys
import tomllib
from contextlib import ExitStack
from unittest.mock import patch

import joblib
import numpy as np
from epidemics import standard_windows

import foredose
from foredose.optimizer.lookahead.objective import HarmObjective
from foredose.optimizer.paper import knapsack, master
from foredose.policy import myopic, routing
from harness import STRESS_CONDITIONS, table, us_folder

TARGET = 2e-4
REPLICATIONS = 100
PLANNERS = ["myopic", "proactive", "hedged", "oracle"]
REFERENCES = [
    (HarmObjective, "by_blocks", lambda *_: None),
    (routing, "solve_knapsack", knapsack.knapsack_by_program),
    (myopic, "solve_master", master.master_by_program),
]


def campaign(us, epidemics):
    return foredose.compare(us, PLANNERS).summary


def stress_test(us, epidemics):
    conditions = tomllib.loads(STRESS_CONDITIONS)
    return foredose.stress(us, conditions, replications=REPLICATIONS).tables["replications"]


def windows(us, epidemics):
    return standard_windows(epidemics, PLANNERS, jobs=1).tables["windows"]


WORK = {
    "The US campaign": campaign,
    f"The US stress test, {REPLICATIONS} replications": stress_test,
    "The standard windows": windows,
}


def infections(work, on_references, *folders):
    """The policy and infections of each run. All run in this process, where the patches act."""
    with ExitStack() as stack:
        for replacement in REFERENCES * on_references:
            stack.enter_context(patch.object(*replacement))
        return work(*folders)[["policy", "infections"]]


def plan_by_plan(us, epidemics):
    """For each plan of `proactive` and the oracle, its objective over Ipopt's, less one."""
    changes, by_blocks = [], HarmObjective.by_blocks

    def by_both(objective, orders):
        if (values := by_blocks(objective, orders)) is not None:
            plans = map(orders.schedule, [values, objective.by_ipopt(orders)])
            quick, reference = (objective.by_region(plan)[0].sum() for plan in plans)
            changes.append(quick / reference - 1)
        return values

    with patch.object(HarmObjective, "by_blocks", by_both):
        standard_windows(epidemics, ["proactive", "oracle"], jobs=1)
    return np.array(changes)


def cells(changes):
    within = f"{(abs(changes) <= TARGET).sum()} of {len(changes)}"
    return f"{changes.mean():+.3%}", f"{abs(changes).max():.3%}", within


def rows(*folders):
    calls = [
        joblib.delayed(infections)(work, on_references, *folders)
        for work in WORK.values()
        for on_references in (True, False)
    ]
    *results, plans = joblib.Parallel(-1)([*calls, joblib.delayed(plan_by_plan)(*folders)])
    for name, reference, quick in zip(WORK, results[::2], results[1::2], strict=True):
        changes = quick["infections"] / reference["infections"] - 1
        for policy, own in changes.groupby(quick["policy"], sort=False):
            if policy in PLANNERS:
                yield name, f"`{policy}`", *cells(own)
    yield "Their plans, each on its own forecast", "`proactive`, `oracle`", *cells(plans)


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(f"usage: python {sys.argv[0]} US_SCENARIO EPIDEMICS_FOLDER")
    header = ["Work", "Policy", "Mean difference", "Largest", f"Within {TARGET:.2%}"]
    table(header, rows(us_folder(), sys.argv[2]))
