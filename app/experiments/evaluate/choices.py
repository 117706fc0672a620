"""Checks the scenarios, starts and policies of an evaluation, before any work is done."""

import datetime
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike

from foredose.experiments.shared.track_record import YARDSTICKS
from foredose.policy.catalogue import FORECASTERS
from foredose.policy.choices import Entry, ForecasterSpec, Policies, resolve_policies
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario

DEFAULT_POLICIES = ("incidence", "myopic", "proactive", "hedged")

Day = datetime.date | str  # a string is an ISO date


def labelled(sources: Source | Iterable[Source]) -> dict[str, Scenario]:
    """Each scenario under its name. Later ones of the same name get "(2)", "(3)" and so on."""
    if isinstance(sources, Scenario | str | PathLike):
        sources = [sources]
    scenarios: dict[str, Scenario] = {}
    for scenario in map(as_scenario, sources):
        identity = scenario.settings, scenario.digests
        if any((other.settings, other.digests) == identity for other in scenarios.values()):
            raise InputError(f"The scenario '{scenario.name}' is given twice.")
        label, number = scenario.name, 1
        while label in scenarios:
            number += 1
            label = f"{scenario.name} ({number})"
        scenarios[label] = scenario
    if not scenarios:
        raise InputError("There are no scenarios to evaluate.")
    return scenarios


def dates(starts: Day | Iterable[Day]) -> list[datetime.date]:
    """The starts as dates, of which there must be at least one."""
    days = [starts] if isinstance(starts, str | datetime.date) else list(starts)
    if not days:
        raise InputError("There are no starts. Give None to have them chosen.")
    return [_date(day) for day in days]


def _date(day: Day) -> datetime.date:
    if isinstance(day, datetime.datetime):
        return day.date()
    try:
        return datetime.date.fromisoformat(str(day))
    except ValueError:
        raise InputError(f"--start {day}: not a date. Write it like 2021-02-21.") from None


def entries_for(
    scenarios: Mapping[str, Scenario], policies: Policies, forecaster: ForecasterSpec | None
) -> dict[str, dict[str, Entry]]:
    """The policies to run, between the two yardsticks: by scenario's label, then by their own.

    Each scenario gets its own, because a file of forecasts is matched to a scenario's regions.
    """
    if isinstance(policies, Iterator):
        policies = list(policies)
    first, last = ({name: Entry(name)} for name in YARDSTICKS)
    entries = {}
    for label, scenario in scenarios.items():
        chosen = resolve_policies(
            DEFAULT_POLICIES if policies is None else policies, forecaster, scenario
        )
        if Entry("historical") in chosen.values():
            raise InputError(
                "The policy 'historical' cannot be moved: its doses were given once, on their own "
                "dates. Compare with it in `foredose run`."
            )
        entries[label] = first | {k: v for k, v in chosen.items() if k not in YARDSTICKS} | last
    return entries


def sees_future(entry: Entry) -> bool:
    """Whether a policy sees the future, itself or through its forecaster."""
    forecaster = entry.forecaster
    through_forecaster = isinstance(forecaster, str) and FORECASTERS[forecaster].sees_future
    return entry.kind.sees_future or through_forecaster


def is_contender(entry: Entry) -> bool:
    """Whether a policy targets doses in a way that could really have been followed."""
    return entry.kind.places_orders and entry != Entry("pro-rata") and not sees_future(entry)
