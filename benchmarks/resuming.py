"""A US stress test on Dask, and one that is killed and resumed, against an unbroken run.

Give a number of replications after the folder; it is 20 otherwise. Dask runs on loopback.
"""

import logging
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import distributed
import psutil

from harness import measured, stress_arguments, table, us_folder


def on_dask(command):
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        silence_logs=logging.CRITICAL,
    ) as cluster:
        return measured(*command, "--dask", cluster.scheduler_address)[1]


def kill_part_way(command, journal, count):
    """Kill the command and its workers once `count` tasks are saved. Returns how many are."""

    def saved():
        return journal.read_bytes().count(b"\n") if journal.exists() else 0

    process = psutil.Popen([sys.executable, *map(str, command)], stdout=subprocess.DEVNULL)
    while saved() < count:
        if process.poll() is not None:
            sys.exit("The test ended before it could be interrupted.")
        time.sleep(0.02)
    for member in process, *process.children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            member.kill()
    process.wait()
    return saved()


def compared(folder, unbroken):
    """Says that the tables are the same, or exits. Other files hold the time of the run."""
    ours, theirs = (
        {file.name: file.read_bytes() for file in one.glob("*.csv")} for one in (folder, unbroken)
    )
    if not ours or ours != theirs:
        sys.exit(f"The tables of the run '{folder.name}' differ from the unbroken run's.")
    return f"all {len(ours)} the same, byte for byte"


def rows(us, scratch, count):
    command = [*stress_arguments(us, scratch, count), "--jobs", 2, "--out"]
    unbroken, dask, resumed = (scratch / name for name in ("unbroken", "dask", "resumed"))
    yield f"{count} replications, unbroken", f"{measured(*command, unbroken)[1]:.0f}", ""
    yield "On Dask", f"{on_dask([*command, dask]):.0f}", compared(dask, unbroken)
    saved = kill_part_way([*command, resumed], resumed / "journal.jsonl", max(count // 3, 1))
    if saved >= count:
        sys.exit("Nothing was left to resume. Ask for more replications.")
    seconds = measured(*command, resumed)[1]
    yield f"Resumed, after a kill with {saved} saved", f"{seconds:.0f}", compared(resumed, unbroken)


if __name__ == "__main__":
    us, count = us_folder(), int(sys.argv[2]) if len(sys.argv) > 2 else 20
    with tempfile.TemporaryDirectory() as scratch:
        table(["Run", "Seconds", "Tables"], rows(us, Path(scratch), count))
