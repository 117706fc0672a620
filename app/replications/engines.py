"""Runs tasks on one machine or many, and yields each result as it arrives."""

import itertools
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError

import joblib

from foredose.replications.job import Row, Task, work
from foredose.scenarios.notes import InputError, WorkError

CONNECT_SECONDS = 10
RESUME = "Finished replications are saved, and the same command resumes."


def on_this_machine(packed: bytes, tasks: Iterable[Task], jobs: int) -> Iterator[list[Row]]:
    parallel = joblib.Parallel(jobs, return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(joblib.delayed(work)(packed, task) for task in tasks)
    except BrokenExecutor:
        raise WorkError(f"A worker process died. {RESUME}") from None


def on_dask(packed: bytes, tasks: Iterable[Task], address: str) -> Iterator[list[Row]]:
    """Only a few tasks per worker are out at a time. Dask reruns those of a worker that is lost."""
    try:
        import distributed
    except ImportError:
        raise InputError("Dask is not installed. Run `pip install 'dask[distributed]'`.") from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--dask {address}: no scheduler answers there ({error}).") from None

    waiting = iter(tasks)
    with client:
        running = distributed.as_completed(loop=client.loop)

        def keep_busy() -> None:
            room = 2 * max(sum(client.nthreads().values()), 1) - running.count()
            for task in itertools.islice(waiting, max(room, 0)):
                running.add(client.submit(_work_alone, packed, task, pure=False))

        try:
            keep_busy()
            for future in running:
                yield future.result()
                keep_busy()
        except (distributed.KilledWorker, CancelledError, OSError) as error:
            raise WorkError(f"Dask lost work ({type(error).__name__}). {RESUME}") from None


_ONE_AT_A_TIME = threading.Lock()


def _work_alone(packed: bytes, task: Task) -> list[Row]:
    """The solvers are not safe across threads, and a Dask worker may have several."""
    with _ONE_AT_A_TIME:
        return work(packed, task)
