"""This checkout side by side with the first release, each in processes of its own.

It needs git and this repository's history. The last column compares infections: each policy's mean
over any replications, and then the policy that differs most. That includes any change in the
model since the release; solvers.py compares the solvers alone. Both run without a follow-up,
which the release does not have.
"""

import argparse
import compileall
import io
import re
import shutil
import statistics
import subprocess
import tempfile
import zipfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from harness import heading, measured, stress_arguments, table

BASELINE = "62a9e92"
ROOT = Path(__file__).resolve().parent.parent
SUBPACKAGES = "policy", "optimizer", "sim", "scenarios"


@dataclass(frozen=True)
class Build:
    """One version of foredose, ready to run."""

    source: Path  # its checkout
    folder: Path  # holds its `foredose` package, and all that it writes
    us: str  # the US scenario that it reads

    @classmethod
    def of(cls, source, folder, us):
        """Lay a checkout's folders out as the wheel does, and compile them as pip does."""
        package = shutil.copytree(source / "app", folder / "foredose")
        for name in SUBPACKAGES:
            shutil.copytree(source / name, package / name)
        compileall.compile_dir(package, quiet=1)
        build = cls(source, folder, us)
        imported = build.run("-c", "import foredose.sim as sim; print(sim.__file__)")[0]
        assert Path(imported.strip()).is_relative_to(package), f"another foredose: {imported}"
        return build

    def run(self, *args):
        return measured(*args, cache=self.folder / "cache", code=self.folder)

    def command(self, *args, results="summary.csv"):
        """Seconds, peak MB, and the infections of each run, by its policy and any replication."""
        out = Path(tempfile.mkdtemp(dir=self.folder)) / "out"
        _, seconds, memory = self.run(*args, "--out", out)
        rows = pd.read_csv(out / results)
        keys = [key for key in ("policy", "replication") if key in rows]
        return seconds, memory, rows.set_index(keys)["infections"]

    def script(self, name, *args):
        """The two numbers that one of its own benchmarks prints last."""
        output, _, _ = self.run(self.source / "benchmarks" / name, *args)
        return [float(word) for word in output.split()[-2:]]


def exported(folder):
    archive = ["git", "-C", ROOT, "archive", "--format=zip", BASELINE]
    zipped = subprocess.run(archive, stdout=subprocess.PIPE, check=True).stdout
    zipfile.ZipFile(io.BytesIO(zipped)).extractall(folder)
    return folder


def without_follow_up(us, folder):
    """A copy of the US scenario that ends with its campaign."""
    file = shutil.copytree(us, folder) / "scenario.toml"
    text = file.read_text(encoding="utf-8")
    file.write_text(re.sub(r"(?m)^follow_up_periods\b.*\n", "", text), encoding="utf-8")
    return str(folder)


def side_by_side(old, new):
    """The cells for two results of `Build.command`."""
    times = (f"{seconds:.1f} s, {memory:,.0f} MB" for seconds, memory, _ in (old, new))
    changes = (new[2] / old[2] - 1).dropna()
    means = changes.groupby("policy").mean()
    policy = means.abs().idxmax()
    infections = f"{means[policy]:+.3%} (`{policy}`)"
    if len(changes) > len(means):
        infections += f", and at most {changes.abs().max():.3%} in one replication"
    return *times, f"{old[0] / new[0]:.1f} times as fast", infections


def in_turns(builds, repeats, run):
    """The cells for each build's median `run`. They take turns, so both meet the same machine."""
    turns = [[run(build) for build in builds] for _ in range(repeats)]
    medians = (
        sorted(runs, key=lambda one: one[0])[len(runs) // 2] for runs in zip(*turns, strict=True)
    )
    old, new, gain, infections = side_by_side(*medians)
    each = ", ".join(f"{before[0] / after[0]:.1f}" for before, after in turns)
    return old, new, f"{gain} (turn by turn: {each})", infections


def counties(builds, options):
    count = options.replications or 100

    def run(build):
        command = stress_arguments(build.us, build.folder, count)
        return build.command(*command, "--jobs", 2, results="replications.csv")

    work = f"US stress test with counties, {count:,} replications, 2 workers"
    return work, "3 times as fast", *in_turns(builds, options.repeats, run)


def regions(builds, options):
    count = options.replications or 1000
    work = f"{count:,} US replications, region level, 2 workers"
    now = builds[-1]  # this target is absolute, so the release is spared the work
    command = [*stress_arguments(now.us, now.folder, count), "--jobs", 2, "--region-level"]
    seconds, memory, _ = now.command(*command, results="replications.csv")
    return work, "1,000 within 180 s and 1 GB", "", f"{seconds:.1f} s, {memory:,.0f} MB", "", ""


def whole_command(builds, options, name, *flags):
    def run(build):
        return build.command("-m", "foredose", name, build.us, *flags)

    work = f"`{' '.join([name, 'runs/us', *flags])}`"
    return work, "Twice as fast", *in_turns(builds, options.repeats, run)


def run(builds, options):
    return whole_command(builds, options, "run", "--forecaster", "pooled")


def solve(builds, options):
    return whole_command(builds, options, "solve")


def do_mpc(builds, options):
    loops = [*((build, "foredose") for build in builds), (builds[-1], "do-mpc")]
    turns = [
        [build.script("do_mpc_loop.py", build.us, tool) for build, tool in loops]
        for _ in range(options.repeats)
    ]
    (_, old), (infections, new), (their_infections, theirs) = (
        map(statistics.median, zip(*runs, strict=True)) for runs in zip(*turns, strict=True)
    )
    return (
        f"The 51-region loop against do-mpc's {theirs:.2f} s",
        "15 times as fast",
        *(f"{seconds:.2f} s, {theirs / seconds:.1f} times as fast" for seconds in (old, new)),
        f"{old / new:.1f} times as fast",
        f"{infections / their_infections - 1:+.3%} against do-mpc",
    )


def scaling(builds, options):
    cells, seconds = [], []
    for build in builds:
        small, large = (build.script("scaling.py", "--regions", count) for count in (51, 510))
        time, memory = (after / before for before, after in zip(small, large, strict=True))
        cells.append(f"{time:.1f} times the time, {memory:.1f} the memory")
        seconds.append(large[0])
    gain = f"{seconds[0] / seconds[1]:.1f} times as fast at 510"
    return "From 51 regions to 510", "At most 12 times each", *cells, gain, ""


ROWS = {row.__name__: row for row in (counties, run, solve, do_mpc, regions, scaling)}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("us", help="the folder that `foredose data us` wrote")
    parser.add_argument("--baseline-us", help="another folder for the release to read")
    parser.add_argument("--row", choices=ROWS, action="append", help="only this; may be repeated")
    parser.add_argument("--replications", type=int, help="in place of 100 and 1,000")
    parser.add_argument("--repeats", type=int, default=3, help="of the first four rows")
    options = parser.parse_args()
    heading()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name).resolve()
        us = without_follow_up(options.us, scratch / "us")
        builds = [
            Build.of(exported(scratch / "git"), scratch / "old", options.baseline_us or us),
            Build.of(ROOT, scratch / "new", us),
        ]
        header = ["Work", "Target", BASELINE, "Now", "Gain", "Infections"]
        table(header, (ROWS[row](builds, options) for row in options.row or ROWS))
