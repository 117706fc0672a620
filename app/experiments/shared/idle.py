"""Finds choices that change no result. A varied one is refused; a fixed one gets a remark.

The catalogue knows at once that no chosen policy uses a setting. Any other is judged by trial runs.
"""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from foredose.experiments.shared import trials
from foredose.experiments.shared.grid import spelled
from foredose.experiments.shared.trials import MOST_REPLICATIONS, value_of
from foredose.experiments.shared.trials import Setup as Setup
from foredose.pages.words import joined
from foredose.policy.catalogue import FORECASTERS, POLICIES, SOLVING
from foredose.policy.choices import Entry, ForecasterSpec, forecaster_name, name_of
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten, with_overrides
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import ForecastError, Rules, Settings
from foredose.sim.truth import involves_chance

DESCRIPTIONS = ("format", "name", "description", "synthetic", "notes")  # not meant to act on a run
MOST_CASES = 5  # on which a fixed setting is tried, as a remark is not worth a second experiment
TRY_OTHER_LUCK = (
    "It acts by chance: a larger value, another --seed or more replications may show it."
)
LOOK_FURTHER = (
    "Try values further apart, or see whether it needs another setting or a table's column: "
    'docs/stress.md lists these under "Settings that cannot act".'
)


class Idle(NamedTuple):
    """How a setting is known to have done nothing."""

    cause: str  # completes "It had no effect: ..."
    remedy: str  # a sentence on how to let the setting act
    by_chance: bool = False  # whether the setting is itself a source of chance
    partial: bool = False  # whether the experiment has replications that were not tried

    @property
    def certain(self) -> bool:
        """Whether the setting may be refused, as no other luck could let it act."""
        return not (self.by_chance or self.partial)


def can_reach(setting: str, entry: Entry, settings: Settings) -> bool:
    """Whether a setting could act on a policy's run, for all that the catalogue knows."""
    through_policies = _users(setting) or is_forecast_error(setting) or _solve_uses(setting)
    return not through_policies or entry.uses(setting) or _own_code_reads(setting, entry, settings)


def why_idle(setting: str, values: Sequence[object], setups: Sequence[Setup]) -> Idle | None:
    """Why giving a setting the `values` changes nothing in any of the cases, or None if it may."""
    if setting in DESCRIPTIONS:
        return Idle("it only describes the scenario", "Vary another setting.")
    if not (reached := _reached(setting, setups)):
        return _unused(setting)
    runs = [(entry, setup.settings) for setup in reached for entry in setup.entries.values()]
    tried = list(dict.fromkeys([*values, *(value_of(setting, s.settings) for s in reached)]))
    if len(tried) == 1 or reached[0].scenario.review:  # nothing to compare, or no future to run
        return None
    if any(_own_code_reads(setting, *run) for run in runs):
        return None
    # Cases that differ in this setting alone would repeat the same trial.
    distinct = {(_all_but(setting, s.settings), *s.entries): s for s in reached}
    if trials.changes_results(setting, values, list(distinct.values())):
        return None
    each = joined(["none" if value is None else spelled(value) for value in tried])
    cause = f"every policy's results are the same at {each}"
    by_chance = any(_brings_chance(setting, value, reached[0].settings) for value in tried)
    lucky = by_chance or any(trials.has_chance(*run) for run in runs)
    if partial := lucky and reached[0].replications > MOST_REPLICATIONS:
        cause += f", in the first {MOST_REPLICATIONS} replications"
    return Idle(cause, TRY_OTHER_LUCK if by_chance else LOOK_FURTHER, by_chance, partial)


def _reached(setting: str, setups: Iterable[Setup]) -> list[Setup]:
    """The cases in which a setting can reach some policy, each with only those policies."""
    narrowed = (
        replace(
            s, entries={n: e for n, e in s.entries.items() if can_reach(setting, e, s.settings)}
        )
        for s in setups
    )
    return [setup for setup in narrowed if setup.entries]


def _unused(setting: str) -> Idle:
    """What to say of a setting that reaches none of the chosen policies."""
    if is_forecast_error(setting):
        erring = _erring_forecasters()
        remedy = f"Use --forecaster {erring[0]} with a planner, or --policy proactive@{erring[0]}."
        return Idle(f"no chosen policy plans on the forecaster {' or '.join(erring)}", remedy)
    if users := _users(setting):
        remedy = f"Add one that does with --policy: it is used by {joined(users)}."
        return Idle("no chosen policy uses it", remedy)
    return Idle("only `foredose solve` uses it", "Run `solve` with --set for each value.")


def _users(setting: str) -> list[str]:
    return [policy for policy in POLICIES if Entry(policy).uses(setting)]


def _solve_uses(setting: str) -> bool:
    return setting.split(".")[0] in SOLVING


def _erring_forecasters() -> list[str]:
    return [name for name, kind in FORECASTERS.items() if "forecast_error" in kind.uses]


def _own_code_reads(setting: str, entry: Entry, settings: Settings) -> bool:
    """Whether a user's code is shown the setting. It may use it in ways that no result shows."""
    is_rule = setting.split(".")[0] in Rules.model_fields
    return entry.may_read(setting) or (is_rule and trials.errs_like_own_code(entry, settings))


def _all_but(setting: str, settings: Settings) -> str:
    return repr(flatten(settings.model_dump()) | {setting: None})


def _defaults(settings: Settings) -> Settings:
    """The settings, with every one that has a default put back to it."""
    return Settings(
        format=settings.format, name=settings.name, start=settings.start, periods=settings.periods
    )


def _brings_chance(setting: str, value: object, settings: Settings) -> bool:
    """Whether this value alone would make a world random."""
    alone = with_overrides(_defaults(settings).model_dump(), {setting: value})
    return involves_chance(Settings.model_validate(alone))


def check_grid(
    points: Iterable[Mapping[str, object]], setups: Sequence[Setup], scenario: Scenario, varier: str
) -> dict[str, Idle]:
    """Raise `InputError` if a grid varies a setting that is also fixed, or that changes nothing.

    Args:
        points: The settings that each case overrides.
        setups: Those cases.
        scenario: As the user gave it.
        varier: Opens the message, and names what varies the settings, such as "The sweep".

    Returns:
        The settings that changed nothing in the trials, but may with other luck.
    """
    doubts = {}
    for setting in dict.fromkeys(name for point in points for name in flatten(point)):
        refuse_overridden(setting, scenario, varier)
        values = list(dict.fromkeys(value_of(setting, setup.settings) for setup in setups))
        values = values if len(values) > 1 else [value_of(setting, scenario.settings)]
        if found := why_idle(setting, values, setups):
            refuse_if_certain(setting, found, varier)
            doubts[setting] = found
    return doubts


def refuse_if_certain(setting: str, found: Idle, varier: str) -> None:
    """Raise `InputError` for a varied setting that did nothing, unless other luck may let it."""
    if found.certain:
        raise InputError(
            f"{varier} varies {setting}, which has no effect here: {found.cause}. {found.remedy}"
        )


def remark(setting: str, found: Idle) -> str:
    """The sentence on a varied setting that did nothing."""
    return f"{setting} had no effect: {found.cause}."


def refuse_overridden(setting: str, scenario: Scenario, varier: str) -> None:
    """Raise `InputError` if the user has also fixed a setting that `varier` varies."""
    if setting in scenario.overridden:
        raise InputError(
            f"{varier} varies {setting}, which is also fixed by --set (in Python, by `load` or "
            "`with_settings`). Leave out one of the two."
        )


def remarks_on_choices(
    scenario: Scenario,
    setups: Sequence[Setup],
    forecaster: ForecasterSpec | None,
    also_fixed: Iterable[str] = (),
) -> list[str]:
    """All the remarks on an experiment's forecast error, `forecaster` and fixed settings."""
    entries = {label: entry for setup in setups for label, entry in setup.entries.items()}
    return [
        *remarks_on_error((setup.settings for setup in setups), forecaster_names(entries)),
        *_remarks_on_generation_time([setup.settings for setup in setups]),
        *_remarks_on_refitting(scenario, [setup.settings for setup in setups]),
        *_remarks_on_forecaster(forecaster, entries.values(), scenario),
        *remarks_on_settings(scenario.overridden.union(also_fixed), setups),
    ]


def remarks_on_settings(fixed: Collection[str], setups: Sequence[Setup]) -> list[str]:
    """A sentence for each setting in `fixed` that is off its default, yet gives the same results.

    Forecast error that no forecaster applies is left to `remarks_on_error`.
    """
    settings, remarks = setups[0].settings, []
    values, defaults = flatten(settings.model_dump()), flatten(_defaults(settings).model_dump())
    for name in sorted(defaults.keys() & set(fixed) - set(DESCRIPTIONS)):
        reached = _reached(name, setups)
        if values[name] == defaults[name] or (is_forecast_error(name) and not reached):
            continue
        some = reached[:: math.ceil(len(reached) / MOST_CASES) or 1]
        if found := why_idle(name, [defaults[name]], some):
            against = " compared with its default" if some else ""
            scope = f" ({len(some)} of {len(reached)} cases tried)" if some != reached else ""
            remarks.append(f"{name} had no effect{against}: {found.cause}{scope}.")
    return remarks


def remarks_on_error(settings: Iterable[Settings], forecasters: Mapping[str, str]) -> list[str]:
    """A sentence if a forecast error is set in some case, yet some or all planners escape it.

    `forecasters` has the name of each planner's forecaster, by the planner's label.
    """
    if all(one.forecast_error == ForecastError() for one in settings):
        return []
    erring = _erring_forecasters()
    spared = [label for label, name in forecasters.items() if name not in erring]
    if len(spared) == len(forecasters):
        unused = " or ".join(erring)
        return [f"No forecast_error setting was applied: nothing used the forecaster {unused}."]
    if spared:
        return [f"forecast_error acts only through {joined(erring)}, so not on {joined(spared)}."]
    return []


def _remarks_on_generation_time(cases: Sequence[Settings]) -> list[str]:
    """A sentence if the cases differ in generation time only because their periods do."""
    days = sorted({settings.generation_days for settings in cases})
    if len(days) == 1 or len({settings.disease.removal_rate for settings in cases}) > 1:
        return []
    return [
        f"Varying period_days also varies the generation time, from {days[0]:.3g} to "
        f"{days[-1]:.3g} days, which changes how much a dose averts. To keep it, vary "
        "disease.removal_rate in proportion."
    ]


def _remarks_on_refitting(scenario: Scenario, cases: Sequence[Settings]) -> list[str]:
    """A sentence if the cases differ in what the recorded doses did, and so in their epidemic."""
    figures = {"efficacy", "first_dose_efficacy", "first_dose_waning"}
    vaccines = {
        (
            one.disease.vaccine_efficacy,
            *(product.model_dump_json(include=figures) for product in one.products.values()),
        )
        for one in cases
    }
    if len(vaccines) == 1 or not scenario.records.has_vaccinations:
        return []
    return [
        "The epidemic is fitted anew for each vaccine's figures, so that the recorded doses give "
        "the recorded cases. A stronger vaccine then means a more contagious disease, and may show "
        "more infections. Compare policies and rules at one value, and not totals across values."
    ]


def _remarks_on_forecaster(
    asked: ForecasterSpec | None, entries: Iterable[Entry], scenario: Scenario
) -> list[str]:
    """Say so if the forecaster that was asked for served no policy."""
    if asked is None:
        return []
    name = forecaster_name(asked, scenario)
    if any(entry.forecaster and name_of(entry.forecaster) == name for entry in entries):
        return []
    return [f"The forecaster {name} was not used: no chosen policy takes its forecasts."]


def forecaster_names(entries: Mapping[str, Entry]) -> dict[str, str]:
    """The forecaster of each policy that has one, by the policy's label."""
    return {label: name_of(e.forecaster) for label, e in entries.items() if e.forecaster}


def is_forecast_error(setting: str) -> bool:
    """Whether a setting says how `noisy-truth` errs."""
    return setting.startswith("forecast_error.")
