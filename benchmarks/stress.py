"""What region-level mode changes in a stress test of the US. speed.py has the times."""

import tempfile
from pathlib import Path

import pandas as pd

from harness import measured, stress_arguments, table, us_folder

REPLICATIONS = 50


def differences(us, scratch):
    command = [*stress_arguments(us, scratch, REPLICATIONS), "--jobs", 2]
    measured(*command, "--out", scratch / "regions", "--region-level")
    measured(*command, "--out", scratch / "counties")
    coarse, fine = (
        pd.read_csv(scratch / mode / "replications.csv") for mode in ("regions", "counties")
    )
    change = (coarse["infections"] / fine["infections"] - 1).groupby(fine["policy"], sort=False)
    for policy, values in change:
        yield policy, f"{values.mean():+.3%}", f"{values.abs().max():.3%}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        header = ["Policy", f"Region-level against counties, mean of {REPLICATIONS}", "Largest"]
        table(header, differences(us_folder(), Path(scratch)))
