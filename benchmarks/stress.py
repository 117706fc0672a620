"""200 replications of four policies on the US, and what region-level mode changes.

The world is perturbed in every replication, so no run can be reused for another.
"""

import tempfile
from pathlib import Path

import pandas as pd

from harness import measured, table, us_folder

CONDITIONS = "[base]\nforecast_error.size = 0.2\nsurprises.beta_noise = 0.05\n"


def timings(us, scratch):
    (scratch / "conditions.toml").write_text(CONDITIONS)
    for mode, count in ("regions", 20), ("regions", 200), ("counties", 200):
        args = ["--conditions", scratch / "conditions.toml", "--replications", count, "--jobs", 2]
        args += ["--out", scratch / f"{mode}-{count}", *["--region-level"] * (mode == "regions")]
        _, seconds, memory = measured("-m", "foredose", "stress", us, *args)
        yield mode, count, f"{seconds:.0f}", f"{memory:,.0f}"


def differences(scratch):
    coarse, fine = (
        pd.read_csv(scratch / f"{mode}-200/replications.csv") for mode in ("regions", "counties")
    )
    change = (coarse["infections"] / fine["infections"] - 1).groupby(fine["policy"], sort=False)
    for policy, values in change:
        yield policy, f"{values.mean():+.3%}", f"{values.abs().max():.3%}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(["Level", "Replications", "Seconds", "Peak MB"], timings(us_folder(), Path(scratch)))
        table(
            ["Policy", "Region-level against counties, mean", "Largest"], differences(Path(scratch))
        )
