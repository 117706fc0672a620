"""Runs each campaign with products, and checks the rules against its recorded second doses.

It takes scenario folders, such as those from `foredose data canada` and `data us --products`.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import foredose
from foredose.sim.truth import Truth
from harness import heading, measured, table

RESULTS = ["infections", "first_doses", "second_doses", "late_second_doses", "expired"]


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


def results(folder, run):
    """A row for pro-rata under each rule, and for each other policy of the `run`."""
    policies = pd.read_csv(run / "summary.csv").set_index("policy")
    base, rows = policies.loc["pro-rata", "infections"], {}
    for rule in "hold", "release", "stretch":
        scenario = foredose.load(folder, {"planning.second_doses": rule})
        rows[f"pro-rata, {rule}"] = foredose.compare(scenario, "pro-rata").summary.iloc[0]
    rows |= dict(policies.drop(["none", "pro-rata"]).iterrows())
    for name, row in rows.items():
        counts = ["-" if pd.isna(row[column]) else f"{row[column]:,.0f}" for column in RESULTS]
        yield name, f"{row['infections'] / base - 1:+.1%}", *counts


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} SCENARIO_FOLDER ...")
    heading()
    overview = []
    for folder in map(Path, sys.argv[1:]):
        with tempfile.TemporaryDirectory() as scratch:
            run = Path(scratch) / "run"
            _, seconds, memory = measured("-m", "foredose", "run", folder, "--out", run)
            columns = [name.replace("_", " ").capitalize() for name in RESULTS]
            table([folder.name, "Against release", *columns], results(folder, run))
        overview.append([folder.name, *misses(folder), f"{seconds:.0f}", f"{memory:,.0f}"])
    table(["Campaign", "Miss of release", "Miss of stretch", "Seconds", "Peak MB"], overview)
