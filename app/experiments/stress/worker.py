"""Sends a job to another process, and runs its tasks there."""

import pickle
import threading
from functools import lru_cache

from foredose.experiments.shared.workers import with_own_code
from foredose.experiments.stress.job import Job, Row, Task

_ONE_AT_A_TIME = threading.Lock()


def pack(job: Job) -> bytes:
    """The job as bytes, with the user's modules as they stand now, not as workers would import."""
    return with_own_code([job], job.own_modules())[0]


def work(packed: bytes, task: Task) -> list[Row]:
    """Run one task of a job that `pack` made, and return a row for each policy."""
    return _unpack(packed).replicate(*task)


def work_alone(packed: bytes, task: Task) -> list[Row]:
    """Like `work`, but in turn: a Dask worker's threads cannot use the solvers at once."""
    with _ONE_AT_A_TIME:
        return work(packed, task)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Job:
    job: Job = pickle.loads(packed)
    return job
