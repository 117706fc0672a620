"""Checks, before any work is done, that each setting of a stress test can change a result."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from foredose.experiments.shared import idle
from foredose.experiments.shared.grid import spelled
from foredose.experiments.shared.needs import Setup
from foredose.experiments.stress.design import Design
from foredose.experiments.stress.job import Job
from foredose.policy.choices import ForecasterSpec, notes_on_files
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten


def refuse_bad_axes(design: Design, job: Job, setups: Mapping[str, Setup], default: bool) -> None:
    """Refuse a varied setting that the user has also fixed, or that can act in no case.

    `setups` has each condition's, by label. `default` says that the user gave no conditions.
    """
    varier = "The default grid" if default else "The grid"
    points = [case.point for case in design.cases().values()]
    try:
        for setting in dict.fromkeys(name for point in points for name in flatten(point)):
            idle.refuse_overridden(setting, job.scenario, varier)
            idle.refuse_idle(setting, setups.values(), varier)
    except InputError as error:
        if default:
            raise InputError(f"{error} To vary something else, give --conditions.") from None
        raise
    for setting, names in _named_settings(design).items():
        varier = f"Condition '{names[0]}'"
        idle.refuse_overridden(setting, job.scenario, varier)
        idle.refuse_idle(setting, _with_and_without(setting, names, design, job, setups), varier)


def remarks(
    written: Design, job: Job, setups: Mapping[str, Setup], forecaster: ForecasterSpec | None
) -> list[str]:
    """Sentences on the fixed choices that had no effect. `written` is the design as read."""
    scenario, cases = job.scenario, list(setups.values())
    base, values = flatten(written.base), flatten(scenario.settings.model_dump())
    found = [
        f"{name} is {spelled(values[name])} as you set it, not {spelled(base[name])} as in [base]."
        for name in sorted(scenario.overridden & base.keys() & values.keys())
        if values[name] != base[name]
    ]
    if forecaster is None and "forecaster" in written.model_fields_set:
        forecaster = written.forecaster
    found += [
        *idle.remarks_on_error((c.settings for c in cases), idle.forecaster_names(job.entries)),
        *idle.remarks_on_forecaster(forecaster, job.entries.values(), scenario),
        *idle.remarks_on_settings(scenario.overridden | base.keys(), cases),
        *map(str, notes_on_files(entry.forecaster for entry in job.entries.values())),
    ]
    for setting, names in _named_settings(written).items():
        for name in names:
            if need := idle.why_idle(
                setting, _with_and_without(setting, [name], written, job, setups)
            ):
                found.append(f"In condition '{name}', {setting} had no effect: {need.cause}.")
    return found


def _named_settings(design: Design) -> dict[str, list[str]]:
    """For each setting, the named conditions that set it."""
    found: dict[str, list[str]] = {}
    for name, settings in design.conditions.items():
        for setting in flatten(settings):
            found.setdefault(setting, []).append(name)
    return found


def _with_and_without(
    setting: str, names: list[str], design: Design, job: Job, setups: Mapping[str, Setup]
) -> Iterator[Setup]:
    """The cases of some named conditions, each also with `setting` left as it was.

    A condition may act by turning its setting down to where it does nothing.
    """
    before = flatten(job.scenario.settings.model_dump()) | flatten(design.base)
    for label, case in design.cases().items():
        if case.named in names:
            setup = setups[label]
            yield setup
            yield replace(setup, scenario=setup.scenario.with_settings({setting: before[setting]}))
