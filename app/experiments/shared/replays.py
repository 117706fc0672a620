"""Runs policies through windows. A run that fails gets a row that says why, and the rest go on."""

import copy
from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypedDict

import pandas as pd

from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.windows import Window
from foredose.experiments.shared.workers import in_workers
from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.policy.routing import Router
from foredose.results import frames
from foredose.results.info import fallbacks_of
from foredose.scenarios.notes import InputError, WorkError


class Row(TypedDict):
    """One policy's run in one window. If the run failed, its row has no more than this."""

    scenario: str  # its label
    epidemic: str  # the label of the first scenario with the same cases
    start: str  # the window's first day, as an ISO date
    end: str  # its last day
    policy: str  # its label
    error: str  # why the run failed; empty if it did not


class FinishedRow(Row, frames.Outcome):
    """The row of a run that finished."""

    fallbacks: int  # regional forecasts that a simpler method had to make


def replay(
    windows: Sequence[Window],
    entries: Mapping[str, Mapping[str, Entry]],
    router: Router,
    seed: int,
    jobs: int = 1,
    progress: Progress = silent,
) -> pd.DataFrame:
    """A `FinishedRow` for each window and policy, in order. A failed run's figures are NaN.

    Args:
        windows: Where to run the policies.
        entries: The policies, by the label of a window's scenario and then by their own.
        router: Splits a region's doses among its sub-regions.
        seed: Of every window, so that each gives what `compare` would on its scenario.
        jobs: Worker processes; -1 is one for each core. The results do not depend on it.
        progress: Told of each window that is done.
    """
    calls = [
        partial(_replay_window, window, _copied(entries[window.label]), router, seed)
        for window in windows
    ]
    rows: dict[int, list[Row]] = {}
    progress("windows", 0, len(windows))
    for at, found in in_workers(calls, jobs):
        window = windows[at]
        died = "The worker process died in this window."
        rows[at] = found or [_row(window, policy, died) for policy in entries[window.label]]
        progress("windows", len(rows), len(windows))
    columns = [*(name for name in FinishedRow.__annotations__ if name != "error"), "error"]
    return pd.DataFrame([row for at in sorted(rows) for row in rows[at]], columns=columns)


def _copied(entries: Mapping[str, Entry]) -> Mapping[str, Entry]:
    """The policies with fresh copies of a user's objects, so that no window learns from another."""
    own = {label: entry for label, entry in entries.items() if not entry.is_built_in}
    try:
        return {**entries, **copy.deepcopy(own)}
    except TypeError as error:
        raise InputError(
            f"Each window needs its own copy of your policy or forecaster, which failed ({error}). "
            "Give it as my_file.py:MyClass, to have a new one made for each."
        ) from None


def _replay_window(
    window: Window, entries: Mapping[str, Entry], router: Router, seed: int
) -> list[Row]:
    """A row for each policy in one window."""
    try:
        factory = factory_for(window.scenario, seed, router, jobs=1)
    except Exception as error:
        return [_row(window, policy, _cause(error)) for policy in entries]
    return [_run(window, factory, policy, entry) for policy, entry in entries.items()]


def _run(window: Window, factory: PolicyFactory, policy: str, entry: Entry) -> Row:
    try:
        (ledger,) = play_entries(factory, {policy: entry}).values()
    except Exception as error:
        return _row(window, policy, _cause(error))
    fallbacks = fallbacks_of(factory.forecaster(entry.forecaster)) if entry.forecaster else []
    finished: FinishedRow = {
        **_row(window, policy),
        **frames.outcome(ledger, factory.truth),
        "fallbacks": len(fallbacks),
    }
    return finished


def _row(window: Window, policy: str, error: str = "") -> Row:
    return Row(
        scenario=window.label,
        epidemic=window.epidemic,
        start=str(window.start),
        end=str(window.end),
        policy=policy,
        error=error,
    )


def _cause(error: Exception) -> str:
    """An error on one line. Ours are written for users; any other needs its type to be clear."""
    ours = isinstance(error, InputError | WorkError)
    return " ".join((str(error) if ours else f"{type(error).__name__}: {error}").split())
