"""What the benchmarks share. Each takes the folder that `foredose data us` wrote."""

import os
import platform
import subprocess
import sys
import threading
import time

import psutil

STRESS_CONDITIONS = "[base]\nforecast_error.size = 0.2\nsurprises.beta_noise = 0.05\n"


def heading():
    print(f"\n## {sys.argv[0]} ({os.cpu_count()} cores, Python {platform.python_version()})\n")


def us_folder():
    if len(sys.argv) < 2:
        sys.exit(f"usage: python {sys.argv[0]} US_SCENARIO")
    heading()
    return sys.argv[1]


def timed(function, *args, **options):
    began = time.perf_counter()
    result = function(*args, **options)
    return result, time.perf_counter() - began


def measured(*args, cache=None, code=None):
    """Run Python in a new process: its output, seconds, and peak MB with all of its workers.

    `code` is a folder whose `foredose` package is used in place of the installed one.
    """
    environment = os.environ | ({"FOREDOSE_CACHE": str(cache)} if cache else {})
    if code:
        environment["PYTHONPATH"] = str(code)
        environment.pop("DEV_ROOT", None)
    began, peak = time.perf_counter(), [0]
    process = psutil.Popen(
        [sys.executable, *map(str, args)], stdout=subprocess.PIPE, text=True, env=environment
    )

    def watch():
        while process.returncode is None:
            try:
                family = [process, *process.children(recursive=True)]
                peak[0] = max(peak[0], sum(member.memory_info().rss for member in family))
            except psutil.Error:  # a process ended while it was being looked at
                pass
            time.sleep(0.1)

    threading.Thread(target=watch, daemon=True).start()
    output, _ = process.communicate()
    if process.returncode:
        sys.exit(f"failed: {args}")
    return output, time.perf_counter() - began, peak[0] / 2**20


def stress_arguments(us, scratch, replications):
    """The command for four policies in a world perturbed anew each time, so no run is reused."""
    conditions = scratch / "conditions.toml"
    conditions.write_text(STRESS_CONDITIONS)
    return [
        "-m",
        "foredose",
        "stress",
        us,
        "--conditions",
        conditions,
        "--replications",
        replications,
    ]


def table(header, rows):
    """Prints Markdown, row by row as the results come."""
    print(f"| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
