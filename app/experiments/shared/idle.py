"""Finds choices that cannot change a result. A varied one is refused; a fixed one is noted."""

from collections.abc import Collection, Iterable, Mapping, Sequence

from foredose.experiments.shared.needs import LABEL, Need, Setup, forecasters_using, unmet_need
from foredose.pages.words import joined
from foredose.policy.choices import Entry, ForecasterSpec, forecaster_name, name_of
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import ForecastError, Settings


def why_idle(setting: str, setups: Iterable[Setup]) -> Need | None:
    """None if the setting can act in some case; otherwise what it lacks in the first case."""
    first = None
    for setup in setups:
        if (need := unmet_need(setting, setup)) is None:
            return None
        first = first or need
    return first


def refuse_idle(setting: str, setups: Iterable[Setup], varier: str) -> None:
    """Raise `InputError` if a varied setting can act in none of the cases.

    `varier` opens the message, and names what varies the setting, such as "The sweep".
    """
    if need := why_idle(setting, setups):
        raise InputError(
            f"{varier} varies {setting}, which cannot act here: {need.cause}. {need.remedy}"
        )


def refuse_overridden(setting: str, scenario: Scenario, varier: str) -> None:
    """Raise `InputError` if the user has also fixed a setting that `varier` varies."""
    if setting in scenario.overridden:
        raise InputError(
            f"{varier} varies {setting}, which is also fixed by --set (in Python, by `load` or "
            "`with_settings`). Leave out one of the two."
        )


def remarks_on_settings(fixed: Collection[str], setups: Sequence[Setup]) -> list[str]:
    """A sentence for each setting in `fixed` that is off its default, yet acts in no case.

    Forecast error that no forecaster applies is left to `remarks_on_error`.
    """
    settings, remarks = setups[0].settings, []
    usual = Settings(
        format=settings.format, name=settings.name, start=settings.start, periods=settings.periods
    )
    values, defaults = flatten(settings.model_dump()), flatten(usual.model_dump())
    noisy = any(e.uses("forecast_error") for setup in setups for e in setup.entries.values())
    for name in sorted(fixed):
        if values.get(name) == defaults.get(name) or (is_forecast_error(name) and not noisy):
            continue
        if (need := why_idle(name, setups)) and need is not LABEL:
            remarks.append(f"{name} had no effect: {need.cause}.")
    return remarks


def remarks_on_error(settings: Iterable[Settings], forecasters: Mapping[str, str]) -> list[str]:
    """A sentence if a forecast error is set in some case, yet some or all planners escape it.

    `forecasters` has the name of each planner's forecaster, by the planner's label.
    """
    if all(one.forecast_error == ForecastError() for one in settings):
        return []
    erring = forecasters_using("forecast_error")
    spared = [label for label, name in forecasters.items() if name not in erring]
    if len(spared) == len(forecasters):
        unused = " or ".join(erring)
        return [f"No forecast_error setting was applied: nothing used the forecaster {unused}."]
    if spared:
        return [f"forecast_error acts only through {joined(erring)}, so not on {joined(spared)}."]
    return []


def remarks_on_forecaster(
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
