"""Varies settings, one at a time or as a grid, and runs the policies on each case."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from foredose.experiments.shared import idle
from foredose.experiments.shared.grid import as_cells, describe, grid, spelled
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.needs import Setup
from foredose.experiments.shared.objective import common_objective
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.study import Study
from foredose.experiments.sweep.cases import Case, default_cases, remarks_on_defaults
from foredose.experiments.sweep.findings import findings, overview
from foredose.experiments.sweep.info import SweepInfo
from foredose.experiments.sweep.page import page
from foredose.policy.choices import ForecasterSpec, Policies, notes_on_files, resolve_policies
from foredose.policy.routing import Router
from foredose.results import frames
from foredose.results.info import provenance
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.scenario import Scenario

DEFAULT_POLICIES = ("pro-rata", "myopic-fair", "proactive")


def sweep(
    scenario: Source,
    vary: Mapping[str, Sequence[object]] | None = None,
    policies: Policies = None,
    *,
    forecaster: ForecasterSpec | None = None,
    equity: str = "knapsack",
    solver: str = "highs",
    seed: int = 0,
    progress: Progress = silent,
) -> Study[SweepInfo]:
    """Run the policies once on each combination of some settings' values.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take.
        vary: The values to try for each setting, such as `{"what_if.supply": [0.5, 1]}`. By
            default, those cases of the paper's section 5.3 and of the equity frontier that can act.
        policies: As in `compare`. By default `pro-rata`, `myopic-fair` and `proactive`.
        forecaster: For every planner that names none of its own: a built-in's name, a hub's
            file, "my_file.py:MyClass" or your own object. By default each uses its usual one.
        equity: How a region's doses are split among its sub-regions: "knapsack" or "gini".
        solver: What solves the linear and mixed-integer programs: "highs" or "gurobi".
        seed: Of every random draw. All cases and policies meet the same luck.
        progress: Called with what is under way, the steps done and the steps in all.

    Returns:
        A study whose `summary` has a row for each case and policy.

    Raises:
        InputError: If a setting in `vary` can change nothing, or was also given to `load` or
            `with_settings`.
    """
    scenario, router = as_scenario(scenario), Router(equity, solver)
    entries = resolve_policies(policies or DEFAULT_POLICIES, forecaster, scenario)

    def set_up(case: Case) -> Setup:
        chosen = resolve_policies([case.only], forecaster, scenario) if case.only else entries
        return Setup(scenario.with_settings(case.settings), chosen, equity)

    def can_act(case: Case) -> bool:
        with_and_without = set_up(case), set_up(Case({}, case.only))
        return not any(idle.why_idle(name, with_and_without) for name in case.settings)

    if vary:
        cases, remarks = [Case(settings) for settings in grid(vary)], []
        setups = list(map(set_up, cases))
        _refuse_bad_axes(cases, setups, scenario)
    else:
        offered = default_cases(scenario)
        cases = list(filter(can_act, offered))
        setups = list(map(set_up, cases))
        remarks = remarks_on_defaults([case for case in offered if case not in cases], scenario)
    played = {label: entry for setup in setups for label, entry in setup.entries.items()}
    remarks += [
        *idle.remarks_on_error((s.settings for s in setups), idle.forecaster_names(played)),
        *idle.remarks_on_forecaster(forecaster, played.values(), scenario),
        *idle.remarks_on_settings(scenario.overridden, setups),
        *map(str, notes_on_files(entry.forecaster for entry in played.values())),
    ]

    objective, mixed = common_objective(scenario, (setup.settings for setup in setups))

    rows = []
    for number, (case, setup) in enumerate(zip(cases, setups, strict=True)):
        progress(describe(case.settings), number, len(cases))
        labels = {
            "case": describe(case.settings),
            "setting": ", ".join(case.settings),
            "value": ", ".join(map(spelled, case.settings.values())),
            **(as_cells(case.settings) if vary else {}),
        }
        rows += [{**labels, **result} for result in _run_case(setup, router, seed)]
    table = pd.DataFrame(rows)
    info: SweepInfo = {
        **provenance(scenario, seed),
        "varied": list(vary or ()),
        "objective": objective,
        "equity": equity,
        "solver": solver,
    }
    sentences = [*findings(table, objective, not mixed), *mixed, *remarks]
    return Study("sweep", sentences, {"summary": table}, overview(table, objective), info, page)


class PolicyResult(frames.Outcome):
    """What one policy achieved in one case."""

    policy: str  # its label
    budget_used: float  # the share of the budget that it spent; NaN without a budget


def _run_case(setup: Setup, router: Router, seed: int) -> Iterator[PolicyResult]:
    factory, budget = factory_for(setup.scenario, seed, router), setup.settings.budget
    for policy, ledger in play_entries(factory, setup.entries).items():
        outcome = frames.outcome(ledger, factory.truth)
        used = outcome["cost"] / budget if budget else math.nan
        yield {"policy": policy, **outcome, "budget_used": used}


def _refuse_bad_axes(cases: list[Case], setups: list[Setup], scenario: Scenario) -> None:
    """Refuse a varied setting that the user has also fixed, or that can act in no case."""
    for name in dict.fromkeys(name for case in cases for name in flatten(case.settings)):
        idle.refuse_overridden(name, scenario, "The sweep")
        idle.refuse_idle(name, setups, "The sweep")
