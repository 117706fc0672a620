"""Sends a job to another process, and runs its tasks there."""

import pickle
import threading
from functools import lru_cache

import cloudpickle

from foredose.experiments.stress.job import Job, Row, Task

_ONE_AT_A_TIME = threading.Lock()


def pack(job: Job) -> bytes:
    """The job as bytes, with the user's modules as they stand now, not as workers would import."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in job.own_modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(job))
    except (TypeError, pickle.PicklingError):
        pass  # a module holds the likes of a lock, so workers must import it for themselves
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(job))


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
