"""Runs tasks in worker processes, with the user's own code, and outlives a worker that dies."""

import pickle
import site
import sys
import threading
import types
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import joblib

from foredose.scenarios.notes import InputError

Task = TypeVar("Task")
Result = TypeVar("Result")

_ONE_AT_A_TIME = threading.Lock()  # a Dask worker's threads cannot use the solvers at once


def in_workers(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Iterator[tuple[int, Result | None]]:
    """Yield each task's index and result as it finishes. The result is None if it killed a worker.

    `jobs` is the number of processes, or -1 for one on each core. With one, the work is done in
    this process. Any of the user's code belongs in `work`, and not in the tasks.
    """
    workers = joblib.effective_n_jobs(jobs)
    if workers == 1:
        # Unpickling a script's class in its own process would cut it off from the script's globals.
        yield from enumerate(map(work, tasks))
        return
    packed, left = pack(work), dict(enumerate(tasks))
    while left:
        with suppress(BrokenExecutor):
            for at, result in _results(packed, dict(left), workers):
                del left[at]
                yield at, result
        # Anything left means that a worker died, which stops them all. Tasks begin in order, so the
        # culprit is among the first. Run alone, only it fails.
        for at in list(left)[:workers]:
            try:
                yield from _results(packed, {at: left.pop(at)}, workers)
            except BrokenExecutor:
                yield at, None


def _results(packed: bytes, tasks: Mapping[int, object], workers: int) -> Iterator[tuple[int, Any]]:
    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
    yield from parallel(joblib.delayed(_numbered)(at, packed, task) for at, task in tasks.items())


def _numbered(at: int, packed: bytes, task: object) -> tuple[int, Any]:
    return at, run_packed(packed, task)


def run_packed(packed: bytes, task: object) -> Any:
    """In a worker: do one task, with the function that `pack` was given."""
    with _ONE_AT_A_TIME:
        return _unpack(packed)(task)


@lru_cache(maxsize=1)  # so that what the function remembers lasts from one task to the next
def _unpack(packed: bytes) -> Any:
    return pickle.loads(packed)


def pack(work: Callable[[Task], object]) -> bytes:
    """A function as bytes, with the user's own modules as they stand now and not as on disk."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = {module for module in _own_modules() if module.__name__ not in registered}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        # If a module holds the likes of a lock, workers must import it for themselves.
        with suppress(TypeError, pickle.PicklingError):
            return bytes(cloudpickle.dumps(work))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(work))
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"A policy or forecaster cannot be sent to other processes ({error}). Use one job."
        ) from None


def _own_modules() -> Iterator[types.ModuleType]:
    """The imported modules that are not Python's, an installed library's or ours."""
    homes = [site.getusersitepackages(), *site.getsitepackages()]
    for name, module in list(sys.modules.items()):
        package = name.partition(".")[0]
        if package == "foredose" or package in sys.stdlib_module_names:
            continue
        if type(module) is not types.ModuleType or module.__name__ != name:
            continue  # an alias, or a stand-in that would import something if it were looked at
        file = vars(module).get("__file__") or ""
        if file.endswith(".py") and not any(map(Path(file).is_relative_to, homes)):
            yield module
