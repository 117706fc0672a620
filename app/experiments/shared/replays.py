"""Runs policies through windows. A run that fails gets a row that says why, and the rest go on."""

import copy
from collections.abc import Mapping, Sequence
from functools import cache, partial

import pandas as pd

from foredose.experiments.shared.figures import Figures, RunRow, attempt, figures_of
from foredose.experiments.shared.loop import factory_for
from foredose.experiments.shared.priority import BestOrder, best_order
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.windows import Window
from foredose.experiments.shared.workers import in_workers
from foredose.policy.choices import Entry
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.routing import Router
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario


def replay(
    windows: Sequence[Window],
    entries: Mapping[str, Mapping[str, Entry]],
    router: Router,
    seed: int,
    jobs: int = 1,
    progress: Progress = silent,
) -> pd.DataFrame:
    """A `RunRow` for each window and policy, in order. A failed run's figures are NaN.

    Pro-rata's row has the window's `BestOrder`. That of a policy on a user's forecaster or file has
    `covered`: the share of its regional forecasts that were not left to a stand-in.

    Args:
        windows: Where to run the policies.
        entries: The policies, by the label of a window's scenario and then by their own.
        router: Splits a region's doses among its sub-regions.
        seed: Of every window, so that each gives what `compare` would on its scenario.
        jobs: Worker processes; -1 is one for each core. The results do not depend on it.
        progress: Told of each window that is done.
    """
    for some in entries.values():
        _copied(some)  # an object that cannot be copied is refused before any work
    work = partial(_replay_window, entries, router, seed)
    rows: dict[int, list[RunRow]] = {}
    progress("windows", 0, len(windows))
    for at, found in in_workers(work, windows, jobs if len(windows) > 1 else 1):
        window = windows[at]
        died = {**_names(window), "error": "The worker process died in this window."}
        rows[at] = found or [{**died, "policy": policy} for policy in entries[window.label]]
        progress("windows", len(rows), len(windows))
    figures = [*Figures.__annotations__, "covered", *BestOrder.__annotations__]
    columns = ["scenario", "epidemic", "start", "end", "policy", *figures, "error"]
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
    entries: Mapping[str, Mapping[str, Entry]], router: Router, seed: int, window: Window
) -> list[RunRow]:
    """A row for each policy in one window. If its world cannot be made, they all say why."""
    factory = cache(partial(factory_for, window.scenario, seed, router, jobs=1))

    def run(policy: str, entry: Entry) -> RunRow:
        row: RunRow = {**figures_of(factory(), policy, entry)}
        if policy == "pro-rata":
            row |= best_order(window.scenario, seed, window.scenario.settings.planning.objective)
        if not isinstance(entry.forecaster, str | None):
            row["covered"] = _covered(factory().forecaster_of(entry), window.scenario)
        return row

    return [
        attempt(partial(run, policy, entry), **_names(window), policy=policy)
        for policy, entry in _copied(entries[window.label]).items()
    ]


def _covered(forecaster: SharedForecaster, scenario: Scenario) -> float:
    """The share of the regional forecasts at the campaign's reviews that needed no stand-in."""
    campaign = range(scenario.settings.periods)
    missed = [len(one.fallbacks) for at, one in forecaster.by_period.items() if at in campaign]
    return 1 - sum(missed) / max(len(missed) * len(scenario.regions), 1)


def _names(window: Window) -> dict[str, str]:
    """The columns that name a window. Its first and last days are ISO dates."""
    days = {"start": str(window.start), "end": str(window.end)}
    return {"scenario": window.label, "epidemic": window.epidemic, **days}
