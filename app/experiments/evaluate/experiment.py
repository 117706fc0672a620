"""Replays campaigns from many start dates, and sums up each policy's record against pro-rata."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from foredose.experiments.evaluate import choices
from foredose.experiments.evaluate.choices import Day
from foredose.experiments.evaluate.findings import findings
from foredose.experiments.evaluate.info import EvaluateInfo
from foredose.experiments.evaluate.page import page
from foredose.experiments.evaluate.remarks import remarks
from foredose.experiments.evaluate.tables import overview
from foredose.experiments.shared.idle import forecaster_names
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.replays import replay
from foredose.experiments.shared.study import Study
from foredose.experiments.shared.track_record import scored, track_records
from foredose.experiments.shared.windows import (
    MIN_HISTORY,
    Skipped,
    Window,
    regular_windows,
    windows_from,
)
from foredose.pages.words import joined
from foredose.policy.choices import Entry, ForecasterSpec, Policies, notes_on_files
from foredose.policy.routing import Router
from foredose.results.formats import FORMAT
from foredose.results.info import Provenance, provenance
from foredose.scenarios.loader import Source
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario


def evaluate(
    scenarios: Source | Iterable[Source],
    policies: Policies = None,
    *,
    starts: Day | Iterable[Day] | None = None,
    every: int | None = None,
    min_history: int = MIN_HISTORY,
    forecaster: ForecasterSpec | None = None,
    equity: str = "knapsack",
    solver: str = "highs",
    region_level: bool = False,
    seed: int = 0,
    jobs: int = 1,
    progress: Progress = silent,
) -> Study[EvaluateInfo]:
    """Replay each scenario's campaign from many start dates: would targeting have beaten pro-rata?

    Each replay is a *window*. The supply moves along with the start, and recorded vaccinations are
    left out of a moved campaign. docs/evaluate.md has the details.

    Args:
        scenarios: One or several. Each is a `Scenario`, or a path or preset that `load` would take.
        policies: As in `compare`, but not `historical`. By default `incidence`, `myopic`,
            `proactive` and `hedged`. `pro-rata` and `oracle` are always run, as yardsticks.
        starts: The windows' first days, as dates or like "2021-02-21". A scenario skips those that
            its cases do not cover.
        every: In place of `starts`: the periods between windows, which then cover all the cases. By
            default, half of a campaign.
        min_history: The periods of cases that a moved campaign needs before its start.
        forecaster: As in `compare`.
        equity: How a region's doses are split among its sub-regions: "knapsack" or "gini".
        solver: What solves the linear and mixed-integer programs: "highs" or "gurobi".
        region_level: Pool each region's sub-regions, for speed.
        seed: Of every random draw. The same seed gives the same results.
        jobs: Worker processes; -1 is one for each core. The results do not depend on it.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        A study with the tables "windows", "summary" and "by_scenario". Its first finding is the
        answer. A run that failed has its cause in the `error` column of "windows".

    Raises:
        InputError: If no scenario covers one of the starts, the scenarios differ in their
            objective, or the chosen policies always fail.
    """
    if starts is not None and every is not None:
        raise InputError("Give either --start or --every, not both.")
    for name, value in ("every", every), ("min_history", min_history):
        if value is not None and not (value >= 1 and value % 1 == 0):
            raise InputError(f"`{name}` is {value}. It must be a whole number, of 1 or more.")
    if jobs == 0:
        raise InputError("There must be at least one job.")
    given, router = choices.labelled(scenarios), Router(equity, solver)
    if region_level:
        given = {label: scenario.region_level() for label, scenario in given.items()}
    entries, outcome = choices.entries_for(given, policies, forecaster), _objective(given)

    progress("making the windows", 0, 0)
    if starts is None:
        windows, skipped = regular_windows(given, every, min_history), list[Skipped]()
    else:
        windows, skipped = windows_from(given, choices.dates(starts), min_history)
    played = next(iter(entries.values()))  # every scenario has the same labels and kinds
    info: EvaluateInfo = {
        "format": FORMAT,
        "scenarios": {
            label: _provenance(
                scenario, [w for w in windows if w.label == label], entries[label], seed
            )
            for label, scenario in given.items()
        },
        "skipped": skipped,
        "min_history": min_history,
        "outcome": outcome,
        "contenders": [label for label, entry in played.items() if choices.is_contender(entry)],
        "foresighted": [label for label, entry in played.items() if choices.sees_future(entry)],
        "forecasters": forecaster_names(played),
        "equity": equity,
        "solver": solver,
        "region_level": all(scenario.pooled for scenario in given.values()),
        "seed": seed,
        "remarks": remarks(given, windows, entries, forecaster, router, seed),
    }

    rows = scored(replay(windows, entries, router, seed, jobs, progress), info["outcome"])
    _refuse_total_failure(rows, info["contenders"] or list(played))
    tables = {
        "windows": rows,
        "summary": track_records(rows, ["policy"]),
        "by_scenario": track_records(rows, ["scenario", "policy"]),
    }
    return Study("evaluate", findings(tables, info), tables, overview(tables, info), info, page)


def _objective(scenarios: Mapping[str, Scenario]) -> str:
    """The objective of all the scenarios. Raises InputError if they differ in it."""
    objectives = {one.settings.planning.objective: label for label, one in scenarios.items()}
    if len(objectives) > 1:
        each = joined([f"{objective} in {label}" for objective, label in objectives.items()])
        raise InputError(
            f"The scenarios differ in planning.objective: it is {each}. Gains in one cannot be "
            "averaged with gains in another, so give them all the same, as with --set."
        )
    return next(iter(objectives))


def _provenance(
    scenario: Scenario, windows: Sequence[Window], entries: Mapping[str, Entry], seed: int
) -> Provenance:
    """A scenario's provenance, with the repairs that its `windows` needed in place of its own.

    Any warnings about forecast files come first.
    """
    on_files = [n for n in notes_on_files(e.forecaster for e in entries.values()) if n.warning]
    notes = dict.fromkeys(note for window in windows for note in window.scenario.notes)
    return provenance(replace(scenario, notes=(*on_files, *notes)), seed)


def _refuse_total_failure(rows: pd.DataFrame, policies: list[str]) -> None:
    """Raise `InputError` if none of these policies could be scored in any window."""
    if rows.loc[rows["policy"].isin(policies), "gain"].isna().all():
        if (failed := rows[rows["error"] != ""]).empty:
            raise InputError(
                "The forecasts cover no review in any window. Choose a --start that they cover."
            )
        first = failed.iloc[0]
        raise InputError(
            f"Every window failed. The first error, in {first['scenario']} from {first['start']}: "
            f"{first['error']}"
        )
