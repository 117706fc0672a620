"""Checks that a file's forecasts suit the scenario: in their dates, regions and scale."""

import datetime

import numpy as np

from foredose.policy.forecasters.published.beyond import STAND_IN
from foredose.policy.forecasters.published.rounds import Rounds
from foredose.policy.forecasters.published.scale import check_scale
from foredose.policy.forecasters.published.source import FileSource
from foredose.policy.forecasters.published.targets import Target
from foredose.scenarios.notes import InputError, Notes, listing
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Rules


def vet(
    rounds: Rounds,
    target: Target,
    source: FileSource,
    scenario: Scenario,
    decisions: int,
    notes: Notes,
) -> None:
    """Note where the forecasts fall short. Raises InputError if they serve no decision.

    `decisions` is the number of periods, from the first, at whose start a forecast is asked for.
    """
    rules, file = scenario.settings, source.file
    served, reaches = set[int](), {}
    firsts = np.full((decisions, len(scenario.regions)), np.nan)
    for period in range(decisions):
        if found := rounds.at_review(period, rules):
            served |= found.keys()
            reaches[period] = max(map(len, found.values()))
            firsts[period, list(found)] = [values[0, 0] for values in found.values()]
    if not served:
        raise InputError(f"{file}: {_why_unused(rounds, scenario, decisions)}")

    if lacking := [name for at, name in enumerate(scenario.regions) if at not in served]:
        notes.remark(f"no forecast serves {listing(lacking, 30)}, so {STAND_IN} stands in", file)
    if missed := [rules.date(period) for period in range(decisions) if period not in reaches]:
        cause = f"no forecast is current at {len(missed)} of the {decisions} decisions"
        notes.remark(f"{cause}, so {STAND_IN} stands in: {listing(missed, 4)}", file)
    if any(period + reach < rules.total_periods for period, reach in reaches.items()):
        days = max(reaches.values()) * rules.period_days
        cause = f"its forecasts serve for up to {days} days after a decision"
        notes.remark(f"{cause}; {STAND_IN} carries on from there", file)
    if scenario.review:
        tell = notes.remark if decisions - 1 in reaches else notes.warn
        tell(on_round(rounds, decisions - 1, rules), file)
    if not target.is_beta:
        check_scale(firsts, target, source, scenario, notes)


def on_round(rounds: Rounds, period: int, rules: Rules) -> str:
    """Which round the real review in `period` uses, and which later ones it leaves out."""
    today = rules.date(period)
    used = sorted({one.dated for one in rounds.current(period, rules).values()}, reverse=True)
    said = f"no round is current on {today}, so the whole forecast is {STAND_IN}'s"
    if used:
        newest, *older = map(datetime.date.fromordinal, used)
        said = f"the round used is dated {newest}"
        if newest > today:
            said += ", the coming Saturday, which is taken to be published by this review"
        if older:
            said += f"; some regions have only that of {listing(older, 3)}"
    if later := [day for day in rounds.dates if day > max([today.toordinal(), *used])]:
        said += f"; what is dated later, {_span(min(later), max(later))}, is left out"
    return said


def _why_unused(rounds: Rounds, scenario: Scenario, decisions: int) -> str:
    every = [one for region in rounds.by_region for one in region]
    made = _span(min(rounds.dates), max(rounds.dates))
    last = datetime.date.fromordinal(max(int(one.days.max()) for one in every))
    reviews = _span(*(scenario.settings.date(at).toordinal() for at in (0, decisions - 1)))
    return (
        f"no forecast serves any decision. Forecasts are dated {made} and reach {last}; decisions "
        f"are made {reviews}. Each needs a forecast dated on or before its day, and about the "
        "days that follow. Give other forecasts, or change the setting `start`."
    )


def _span(first: int, last: int) -> str:
    dates = [datetime.date.fromordinal(day) for day in (first, last)]
    return f"on {dates[0]}" if first == last else f"from {dates[0]} to {dates[1]}"
