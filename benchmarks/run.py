"""Whole commands, from start-up to the written report."""

import tempfile
from pathlib import Path

from harness import measured, table, us_folder


def rows(us, scratch):
    cases = [
        ("US, all nine policies, empty cache", ["run", us], "90 s, 1,500 MB"),
        ("The same, warm cache", ["run", us], "20 s, 1,500 MB"),
        ("US, `hedged` alone", ["run", us, "--policy", "hedged"], "30 s"),
        ("`demo`, empty cache", ["run", "demo"], "30 s"),
    ]
    for number, (name, args, target) in enumerate(cases):
        out = ["--out", scratch / str(number)]
        _, seconds, memory = measured("-m", "foredose", *args, *out, cache=scratch / "cache")
        yield name, f"{seconds:.1f}", f"{memory:,.0f}", target
    _, seconds, memory = measured("-m", "foredose", "--help")
    yield "`--help`", f"{seconds:.2f}", f"{memory:,.0f}", "0.5 s"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        table(["Run", "Seconds", "Peak MB", "Target"], rows(us_folder(), Path(scratch)))
