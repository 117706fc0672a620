"""How soon the app answers a slider, and a page while a long job runs. It uses loopback only."""

import os
import shutil
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import requests

from harness import table, timed, us_folder

TARGETS = {"two-waves": 0.5, "demo": 1, "us": 2}  # seconds
MOVES = {
    "what_if.supply": (0.5, 1.2),
    "logistics.lead_days.supplier": (7, 21),
    "forecast_error.scale": (0.5, 2),
    "planning.equity_floor": (0.3, 0.8),
}


def seconds(address, path, **query):
    reply, taken = timed(requests.get, address + path, query)
    reply.raise_for_status()
    return taken


def row(name, first, times, target):
    return name, f"{first:.2f}", f"{statistics.median(times):.2f}", f"{max(times):.2f}", target


def rows(address):
    for scenario, target in TARGETS.items():
        first = seconds(address, "explore", scenario=scenario)
        times = [
            seconds(address, "explore/answer", scenario=scenario, **{name: value})
            for name, values in MOVES.items()
            for value in values
        ]
        yield row(f"A slider on `{scenario}`", first, times, f"{target} s")
    job = requests.post(f"{address}run", {"scenario": "demo", "kind": "stress"}).url
    time.sleep(5)  # until its workers are busy
    pages = "", "check", "run", "plan", "results"
    first, *times = (seconds(address, path, scenario="demo") for path in pages * 2)
    assert "Working" in requests.get(job).text
    yield row("A page, during a stress test", first, times, "")


if __name__ == "__main__":
    os.environ["no_proxy"] = "127.0.0.1"
    command = [sys.executable, "-m", "foredose", "app", "--no-browser", "--port", "0"]
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["FOREDOSE_CACHE"] = str(Path(scratch, ".cache"))
        shutil.copytree(us_folder(), Path(scratch, "us"))
        with subprocess.Popen(command, cwd=scratch, stdout=subprocess.PIPE, text=True) as app:
            try:
                address = app.stdout.readline().split()[-1]
                table(["Seconds", "First page", "Median", "Slowest", "Target"], rows(address))
            finally:
                app.send_signal(signal.SIGINT)
