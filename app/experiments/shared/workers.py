"""Runs calls in worker processes, with the user's own code, and outlives a worker that dies."""

import pickle
import site
import sys
import types
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle
import joblib

from foredose.scenarios.notes import InputError

Result = TypeVar("Result")


def in_workers(
    calls: Sequence[Callable[[], Result]], jobs: int
) -> Iterator[tuple[int, Result | None]]:
    """Yield each call's index and result as it finishes. The result is None if it killed a worker.

    `jobs` is the number of processes, or -1 for one on each core. With one job or one call, the
    work is done in this process.
    """
    workers = joblib.effective_n_jobs(jobs)
    if min(workers, len(calls)) <= 1:
        yield from enumerate(call() for call in calls)
        return
    left = dict(enumerate(with_own_code(calls, _own_modules())))
    while left:
        with suppress(BrokenExecutor):
            for at, result in _results(dict(left), workers):
                del left[at]
                yield at, result
        # Anything left means that a worker died, which stops them all. Calls begin in order, so the
        # culprit is among the first. Run alone, only it fails.
        for at in list(left)[:workers]:
            try:
                yield from _results({at: left.pop(at)}, workers)
            except BrokenExecutor:
                yield at, None


def _results(packed: Mapping[int, bytes], workers: int) -> Iterator[tuple[int, Any]]:
    parallel = joblib.Parallel(workers, return_as="generator_unordered", batch_size=1)
    yield from parallel(joblib.delayed(_work)(at, call) for at, call in packed.items())


def _work(at: int, packed: bytes) -> tuple[int, Any]:
    return at, pickle.loads(packed)()


def with_own_code(things: Sequence[object], own: Iterable[types.ModuleType]) -> list[bytes]:
    """Each thing as bytes, with the user's `own` modules as they stand now and not as on disk."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = {module for module in own if module.__name__ not in registered}
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        # If a module holds the likes of a lock, workers must import it for themselves.
        with suppress(TypeError, pickle.PicklingError):
            return [cloudpickle.dumps(thing) for thing in things]
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return [cloudpickle.dumps(thing) for thing in things]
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
