"""Varies settings, one at a time or as a grid, and runs the policies on each case."""

import math
from collections.abc import Iterator, Mapping, Sequence

import pandas as pd

from foredose.experiments.shared import idle
from foredose.experiments.shared.grid import as_cells, describe, grid, spelled
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.shared.objective import common_objective
from foredose.experiments.shared.priority import on_priority
from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.study import Study
from foredose.experiments.shared.trials import Setup
from foredose.experiments.sweep import rules
from foredose.experiments.sweep.cases import Variant, default_series, remarks_on_defaults
from foredose.experiments.sweep.findings import findings, overview
from foredose.experiments.sweep.info import SweepInfo
from foredose.experiments.sweep.page import page
from foredose.policy.choices import ForecasterSpec, Policies, notes_on_files, resolve_policies
from foredose.policy.routing import Router
from foredose.results import frames
from foredose.results.info import provenance
from foredose.scenarios.loader import Source, as_scenario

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
            default, those cases of the paper's section 5.3 and of the equity frontier that act.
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
        InputError: If a setting in `vary` changes nothing, or was also given to `load` or
            `with_settings`.
    """
    scenario, router = as_scenario(scenario), Router(equity, solver)
    entries = resolve_policies(policies or DEFAULT_POLICIES, forecaster, scenario)

    def set_up(case: Variant) -> Setup:
        chosen = resolve_policies([case.only], forecaster, scenario) if case.only else entries
        return Setup(scenario.with_settings(case.settings), chosen, equity, solver, seed)

    if vary:
        cases = [Variant(settings) for settings in grid(vary)]
        setups = list(map(set_up, cases))
        doubts = idle.check_grid((case.settings for case in cases), setups, scenario, "The sweep")
        remarks = [f"{idle.remark(name, found)} {found.remedy}" for name, found in doubts.items()]
    else:
        cases, left_out = [Variant({})], list[Variant]()
        for setting, values, only in default_series(scenario):
            is_idle = idle.why_idle(setting, values, [set_up(Variant({}, only))])
            (left_out if is_idle else cases).extend(Variant({setting: v}, only) for v in values)
        setups = list(map(set_up, cases))
        remarks = remarks_on_defaults(left_out, scenario)
    remarks += idle.remarks_on_choices(scenario, setups, forecaster)
    remarks += map(str, notes_on_files(e.forecaster for s in setups for e in s.entries.values()))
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
        rows += [{**labels, **result} for result in _run_case(setup, router)]
    table = pd.DataFrame(rows)
    info: SweepInfo = {
        **provenance(scenario, seed),
        "varied": list(vary or ()),
        "objective": objective,
        "equity": equity,
        "solver": solver,
    }
    races = rules.races(table, info["varied"], objective)
    sentences = [rules.verdict(race, objective) for race in races[: rules.MOST_RACES]]
    sentences += findings(table, objective, not mixed)
    if "pro-rata" in entries and len(entries) > 1:
        sentences += on_priority(
            (s.scenario for s in setups if "pro-rata" in s.entries), seed, objective
        )
    sentences += [*mixed, *remarks]
    races_tell_all = sum(race.totals.size for race in races) == len(table)
    shown = rules.overview(races) if races_tell_all else overview(table, objective)
    return Study("sweep", sentences, {"summary": table}, shown, info, page)


class PolicyResult(frames.Outcome):
    """What one policy achieved in one case."""

    policy: str  # its label
    budget_used: float  # the share of the budget that it spent; NaN without a budget


def _run_case(setup: Setup, router: Router) -> Iterator[PolicyResult]:
    factory, budget = factory_for(setup.scenario, setup.seed, router), setup.settings.budget
    for policy, ledger in play_entries(factory, setup.entries).items():
        outcome = frames.outcome(ledger, factory.truth)
        used = outcome["cost"] / budget if budget else math.nan
        yield {"policy": policy, **outcome, "budget_used": used}
