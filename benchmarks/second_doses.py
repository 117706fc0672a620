"""Times a run of each campaign with products, and checks the rules against its recorded doses.

It takes scenario folders, such as those from `foredose data canada` and `data us --products`.
"""

import sys
import tempfile

import numpy as np

import foredose
from foredose.sim.truth import Truth
from harness import heading, measured, table


def misses(folder):
    """How far each rule's second doses are from the recorded ones, given the real first doses.

    That is the mean gap between their running totals, as a share of the recorded campaign's total.
    """
    truth = Truth.of(foredose.load(folder))
    dosing, groups = truth.recorded_dosing[: truth.rules.periods], len(truth.network.groups)
    firsts, seconds = truth.owed.vaccines.apart(dosing, groups)
    recorded = seconds.sum(axis=(1, 2, 3)).cumsum()
    for rule in "release", "stretch":
        owed, given = truth.owed, []
        for first in firsts:
            doses = owed.due() if rule == "release" else owed.last_chance()
            given.append(doses.sum())
            owed = owed.after(first, owed.by_group(doses))
        yield f"{abs(np.cumsum(given) - recorded).mean() / recorded[-1]:.1%}"


def row(folder):
    with tempfile.TemporaryDirectory() as scratch:
        _, seconds, memory = measured("-m", "foredose", "run", folder, "--out", f"{scratch}/run")
    return folder, *misses(folder), f"{seconds:.0f}", f"{memory:,.0f}"


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} SCENARIO_FOLDER ...")
    heading()
    columns = ["Campaign", "Miss of release", "Miss of stretch", "Seconds", "Peak MB"]
    table(columns, map(row, sys.argv[1:]))
