"""Varies settings, one at a time or as a grid, and runs the policies on each case."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from foredose.experiments.shared import idle
from foredose.experiments.shared.loop import Progress, factory_for, play_entries, silent
from foredose.experiments.shared.needs import Setup
from foredose.experiments.shared.study import Study
from foredose.pages.words import joined
from foredose.policy.choices import ForecasterSpec, Policies, resolve_policies
from foredose.policy.routing import Router
from foredose.results import frames
from foredose.results.output import provenance
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.scenario import Scenario
from foredose.sim.money import cost_to_finish

POLICIES = ("pro-rata", "myopic-fair", "proactive")
SCALED = ("supply", "infection_rate", "efficacy", "capacity", "demand")
BUDGET_SHARES = (1, 0.5, 0.2)  # of the US budget, the paper's 5, 2.5 and 1 billion
FRONTIERS = {
    "planning.equity_weight": ("myopic-fair", (0, 0.05, 0.1, 0.2, 0.4, 1)),
    "planning.equity_floor": ("proactive", (0, 0.25, 0.5, 0.75, 1)),
}
MOST_CASES = 10_000


class Case(NamedTuple):
    settings: dict[str, Any]
    only: str | None = None  # the one policy that the settings matter to


def sweep(
    scenario: Source,
    vary: Mapping[str, Sequence[Any]] | None = None,
    policies: Policies = None,
    *,
    forecaster: ForecasterSpec | None = None,
    equity: str = "knapsack",
    solver: str = "highs",
    seed: int = 0,
    progress: Progress = silent,
) -> Study:
    """`vary` maps settings to their values, and every combination is run.

    Without it, the cases are those of the paper's section 5.3, and the equity frontier, less any
    that cannot act. A setting in `vary` that cannot act is refused.
    """
    from foredose.experiments.sweep import page as sweeps

    scenario, router = as_scenario(scenario), Router(equity, solver)
    entries = resolve_policies(policies or POLICIES, forecaster, scenario)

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
        offered = _default_cases(scenario)
        cases = list(filter(can_act, offered))
        setups = list(map(set_up, cases))
        remarks = _remarks_on_defaults([case for case in offered if case not in cases], scenario)
    played = {label: entry for setup in setups for label, entry in setup.entries.items()}
    remarks += [
        *idle.remarks_on_error((s.settings for s in setups), idle.forecaster_names(played)),
        *idle.remarks_on_forecaster(forecaster, played.values(), scenario),
        *idle.remarks_on_settings(scenario.overridden, setups),
    ]

    rows = []
    for number, (case, setup) in enumerate(zip(cases, setups, strict=True)):
        progress(describe(case.settings), number, len(cases))
        variant = setup.scenario
        factory = factory_for(variant, seed, router)
        for policy, ledger in play_entries(factory, setup.entries).items():
            outcome = frames.outcome(ledger, factory.truth, variant.fatality_ratio)
            budget = variant.settings.budget
            rows.append(
                {
                    "case": describe(case.settings),
                    "setting": ", ".join(case.settings),
                    "value": ", ".join(map(spelled, case.settings.values())),
                    **(case.settings if vary else {}),
                    "policy": policy,
                    **outcome,
                    "budget_used": outcome["cost"] / budget if budget else math.nan,
                }
            )
    table = pd.DataFrame(rows)
    info = provenance(scenario, seed) | {
        "varied": list(vary or ()),
        "equity": equity,
        "solver": solver,
    }
    return Study(
        "sweep",
        [*sweeps.findings(table), *remarks],
        {"summary": table},
        sweeps.overview(table),
        info,
        sweeps.page,
    )


def _refuse_bad_axes(cases: list[Case], setups: list[Setup], scenario: Scenario) -> None:
    for name in dict.fromkeys(name for case in cases for name in flatten(case.settings)):
        idle.refuse_overridden(name, scenario, "The sweep")
        idle.refuse_idle(name, setups, "The sweep")


def _remarks_on_defaults(left_out: list[Case], scenario: Scenario) -> list[str]:
    remarks = [
        f"The equity frontier tries its own values of {name}; the one set holds in the other cases."
        for name in FRONTIERS
        if name in scenario.overridden
    ]
    if left_out:
        cases = joined([describe(case.settings) for case in left_out])
        remarks.append(f"These cases could change nothing, and were left out: {cases}.")
    return remarks


def grid(vary: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    for name, values in vary.items():
        if not isinstance(values, list | tuple | range) or not values:
            raise InputError(f"'{name}' needs a list of values to try.")
        if len(set(map(spelled, values))) < len(values):
            raise InputError(f"'{name}' lists a value twice.")
    if (size := math.prod(map(len, vary.values()))) > MOST_CASES:
        raise InputError(f"The grid has {size:,} cases, past the limit of {MOST_CASES:,}.")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*vary.values())]


def spelled(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 1e6:  # 2.5e9, as it would be typed
        return np.format_float_scientific(value, 9, trim="-", exp_digits=1).replace("+", "")
    return f"{value:.10g}"


def describe(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={spelled(value)}" for name, value in settings.items()) or "baseline"


def _default_cases(scenario: Scenario) -> list[Case]:
    settings, records, what_if = scenario.settings, scenario.records, scenario.settings.what_if
    cost_of_all = (records.supply * (records.prices + cost_to_finish(settings, 0, 3))).sum()
    cases = [Case({})]
    if cost_of_all:  # or money is no object
        budget = float(cost_of_all) if settings.budget is None else settings.budget
        cases += [
            Case({"budget": amount}) for amount in dict.fromkeys(budget * s for s in BUDGET_SHARES)
        ]
    for name in SCALED:
        cases += [Case({f"what_if.{name}": getattr(what_if, name) * f}) for f in (0.8, 1.2)]
    month = max(round(30 / settings.period_days), 1)
    cases.append(Case({"what_if.delay_periods": what_if.delay_periods + month}))
    for name, (policy, values) in FRONTIERS.items():
        cases += [Case({name: value}, only=policy) for value in values]
    return cases
