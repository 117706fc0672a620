"""`foredose plan` on the US with its counties, from start-up to the written page."""

import tempfile
from pathlib import Path

from harness import measured, table, us_folder

LIMITS = ["logistics.pack_size=1170", "logistics.max_change=0.25", "logistics.reserve=0.05"]


def rows(us, scratch):
    limited = [word for limit in LIMITS for word in ("--set", limit)]
    cases = {
        "`hedged`": [],
        "With all three limits, and one region fixed": [*limited, "--fix", "CA=500000"],
    }
    for number, (name, options) in enumerate(cases.items()):
        command = ["plan", us, "--as-of", "2021-03-07", *options, "--out", scratch / str(number)]
        _, seconds, memory = measured("-m", "foredose", *command, cache=scratch / "cache")
        yield name, f"{seconds:.1f}", f"{memory:,.0f}", "15 s"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(
            ["Plan as of 2021-03-07", "Seconds", "Peak MB", "Target"],
            rows(us_folder(), Path(scratch)),
        )
