"""Runs tasks on one machine or many, and yields each result as it arrives."""

import itertools
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from typing import Any

from foredose._version import __version__
from foredose.experiments.shared.figures import RunRow
from foredose.experiments.shared.workers import in_workers, pack
from foredose.experiments.stress.job import Job, Task
from foredose.experiments.stress.source import source_digest
from foredose.scenarios.notes import InputError, WorkError

CONNECT_SECONDS = 10
WORKERLESS_SECONDS = 5  # long enough for Dask to restart a worker that died
POLL_SECONDS = 0.05
RESUME = "Finished replications are saved, and the same command resumes."


def on_this_machine(job: Job, tasks: Iterable[Task], jobs: int) -> Iterator[list[RunRow]]:
    """Run the tasks in `jobs` processes; with one, in this process."""
    for _, rows in in_workers(job.replicate, list(tasks), jobs):
        if rows is None:
            raise WorkError(f"A worker process died. {RESUME}")
        yield rows


def on_dask(job: Job, tasks: Iterable[Task], address: str) -> Iterator[list[RunRow]]:
    """Run the tasks on a Dask cluster, which reruns those of a worker that is lost."""
    try:
        import distributed
    except ImportError:
        raise InputError("Dask is not installed. Run `pip install 'dask[distributed]'`.") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask {address}: no scheduler answers there ({error}).") from None
    with client:
        try:
            yield from _results(client, pack(job.replicate), iter(tasks), address)
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise WorkError(f"Dask lost work ({type(error).__name__}). {RESUME}") from None


def _results(
    client: Any, packed: bytes, tasks: Iterator[Task], address: str
) -> Iterator[list[RunRow]]:
    """Keep two tasks out for each worker thread, and give up when no worker is left."""
    errand, last_had_workers = _errand(__version__, source_digest()), time.monotonic()
    running: list[Any] = []
    while True:
        if client.status != "running":
            raise WorkError(f"--dask {address}: the scheduler is gone. {RESUME}")
        if threads := sum(client.nthreads().values()):
            last_had_workers = time.monotonic()
        elif time.monotonic() - last_had_workers > WORKERLESS_SECONDS:
            raise WorkError(
                f"--dask {address}: the scheduler has had no workers for {WORKERLESS_SECONDS} s. "
                f"Start some with `dask worker {address}`. {RESUME}"
            )
        for task in itertools.islice(tasks, max(2 * max(threads, 1) - len(running), 0)):
            running.append(client.submit(errand, packed, task, pure=False))
        if not running:
            return
        finished = [future for future in running if future.done()]
        for future in finished:
            running.remove(future)
            if isinstance(answer := future.result(), str):
                raise WorkError(f"--dask {address}: {answer} {RESUME}")
            yield answer
        if not finished:
            time.sleep(POLL_SECONDS)


def _errand(version: str, digest: str) -> Callable[[bytes, Task], list[RunRow] | str]:
    """What a Dask worker is asked to do. It answers with a task's rows, or with why it cannot.

    A nested function travels as code, not by name, so the scheduler and a worker can load it
    without foredose. It must therefore use no global of this module, which is why its annotations
    are strings. Every task checks its worker, as workers may join at any time.
    """

    def replicate(packed: bytes, task: "Task") -> "list[RunRow] | str":
        import importlib

        import distributed

        worker = f"the worker at {distributed.get_worker().address}"
        remedy = "Install the same foredose on every worker, and restart them."
        try:
            theirs = importlib.import_module("foredose").__version__
        except (ImportError, AttributeError):
            return f"{worker} has no foredose. {remedy}"
        if theirs != version:
            return f"{worker} has foredose {theirs}, and this is {version}. {remedy}"
        source = "foredose.experiments.stress.source"
        try:
            same = importlib.import_module(source).source_digest() == digest
        except ImportError:
            same = False
        if not same:
            return f"{worker} has another build of foredose {version}. {remedy}"
        try:
            from foredose.experiments.shared.workers import run_packed

            rows: list[RunRow] = run_packed(packed, task)
            return rows
        except ImportError as error:
            return f"{worker} lacks a module ({error}). Install it there."

    return replicate
