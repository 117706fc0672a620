"""Checks that each setting of a stress test changes a result: before the work, where it can."""

from collections.abc import Mapping

import pandas as pd

from foredose.experiments.shared import idle
from foredose.experiments.shared.grid import spelled
from foredose.experiments.shared.trials import Setup, same, value_of
from foredose.experiments.stress.design import Design
from foredose.policy.choices import ForecasterSpec
from foredose.results.frames import Outcome
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.scenario import Scenario


def check_grid(
    design: Design, scenario: Scenario, setups: Mapping[str, Setup], default: bool
) -> dict[str, idle.Idle]:
    """`idle.check_grid` for a design. Its result is for `settle`, once the test has run.

    `setups` has each condition's, by label. `default` says that the user gave no conditions.
    """
    cases, varier = design.cases(), "The default grid" if default else "The grid"
    points = (case.point for case in cases.values())
    try:
        return idle.check_grid(points, [setups[label] for label in cases], scenario, varier)
    except InputError as error:
        if default:
            raise InputError(f"{error} To vary something else, give --conditions.") from None
        raise


def settle(doubts: Mapping[str, idle.Idle], design: Design, rows: pd.DataFrame) -> list[str]:
    """Judge by every replication the settings of the grid that did nothing in the first few.

    One that still did nothing is refused, or gets a remark if it is itself a source of chance.
    """
    cases, remarks = design.cases(), []
    rows = rows[rows["condition"].isin(cases)]
    for setting, found in doubts.items():
        groups = {label: case.group(setting) for label, case in cases.items()}
        if len(set(groups.values())) < len(groups):  # some conditions differ in this alone
            if any(differ(group) for _, group in rows.groupby(rows["condition"].map(groups))):
                continue
            cause = "every policy's results are the same at each value, in every replication"
            found = found._replace(cause=cause, partial=False)
        idle.refuse_if_certain(setting, found, "The grid")
        remarks.append(f"{idle.remark(setting, found)} {found.remedy}")
    return remarks


def differ(rows: pd.DataFrame) -> bool:
    """Whether some policy, in some replication, has other figures in one condition than another.

    A run that failed has no figures, and so counts as differing.
    """
    runs = rows.groupby(["policy", "replication"])[list(Outcome.__annotations__)]
    return bool(rows["error"].any()) or not same(runs.min().to_numpy(), runs.max().to_numpy())


def check_named(design: Design, scenario: Scenario, setups: Mapping[str, Setup]) -> list[str]:
    """Refuse a setting that acts in none of the named conditions that set it.

    Returns a remark for each condition in which a setting did nothing.
    """
    before, remarks = scenario.with_settings(design.base).settings, []
    named = {name: flatten(settings) for name, settings in design.conditions.items()}
    for setting in dict.fromkeys(setting for settings in named.values() for setting in settings):
        names = [name for name in named if setting in named[name]]
        varier = f"Condition '{names[0]}'"
        idle.refuse_overridden(setting, scenario, varier)
        found = {}
        for name in names:
            own = [setups[label] for label, case in design.cases().items() if case.named == name]
            if why := idle.why_idle(setting, [value_of(setting, before)], own):
                found[name] = why
        if len(found) == len(names) and all(why.certain for why in found.values()):
            idle.refuse_if_certain(setting, found[names[0]], varier)
        remarks += [f"In condition '{n}', {idle.remark(setting, why)}" for n, why in found.items()]
    return remarks


def remarks(
    written: Design,
    scenario: Scenario,
    setups: Mapping[str, Setup],
    forecaster: ForecasterSpec | None,
) -> list[str]:
    """Sentences on the fixed choices that had no effect. `written` is the design as read."""
    base, values = flatten(written.base), flatten(scenario.settings.model_dump())
    found = [
        f"{name} is {spelled(values[name])} as you set it, not {spelled(base[name])} as in [base]."
        for name in sorted(scenario.overridden & base.keys() & values.keys())
        if values[name] != base[name]
    ]
    if forecaster is None and "forecaster" in written.model_fields_set:
        forecaster = written.forecaster
    return found + idle.remarks_on_choices(scenario, list(setups.values()), forecaster, base)
