"""Checks that a file's forecasts count the same thing as the scenario's cases.

A *scale* is the forecast for a period over the recorded cases of the period before. It is judged
for all regions together and for each, as a rate may be per person in one country and per
consultation in the next.
"""

import pandas as pd

from foredose.policy.forecasters.published.source import FileSource
from foredose.policy.forecasters.published.targets import Target
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError, Notes, listing
from foredose.scenarios.scenario import Scenario

OUT_OF_SCALE = 5  # the factor between forecast and recorded cases that suggests different things
FEW = 10  # a region's count is taken as at least this, since small ones leap about by chance


def check_scale(
    firsts: Array, target: Target, source: FileSource, scenario: Scenario, notes: Notes
) -> None:
    """Warn of forecasts that are out of scale, or raise InputError if the target was only a guess.

    `firsts` has the cases forecast for the coming period, by decision and region; NaN for none.
    """
    records = scenario.records
    forecast = pd.DataFrame(firsts, columns=scenario.regions)
    recorded = (0 * forecast) + records.cases[records.history - 1 :][: len(firsts)]
    totals = [cases.sum(axis=1, min_count=1).clip(lower=1) for cases in (forecast, recorded)]
    overall = (totals[0] / totals[1]).to_frame()
    regional = forecast.clip(lower=FEW) / recorded.clip(lower=FEW)

    sizes = []
    if odd := _odd(overall, scenario):
        sizes = [f"about {_size(odd[0])} the scenario's latest cases"]
    places = _odd(regional, scenario)
    if places and (not odd or len(places) < forecast.notna().any().sum()):
        named = listing((f"{_size(scale)} those of {name}" for name, scale in places.items()), 30)
        sizes.append(f"{'and' if odd else 'out of scale with the latest cases:'} about {named}")
    if not sizes:
        return
    cause = (
        f"the forecasts of '{target.name}' are {', '.join(sizes)}, so the two may not count the "
        "same thing"
    )
    remedy = "Use a scenario whose cases are what the file forecasts."
    if places and target.per_people:
        remedy = (
            f"Where a rate is not per {target.per_people:,} people, but per consultation for "
            "instance, convert the rows or delete them."
        )
    # One region's count may truly leap, but its rate is more likely to have another denominator.
    lasting = _beyond(overall.median()) or (target.per_people and _beyond(regional.median()))
    if lasting and source.target is None and not target.says_cases:
        raise InputError(
            f"{source.file}: {cause}. {remedy} To read it as cases all the same, name "
            f"{source.with_target(target.name)}."
        )
    notes.warn(cause, source.file, remedy=remedy if target.per_people else "")


def _odd(scales: pd.DataFrame, scenario: Scenario) -> dict[object, float]:
    """The columns whose typical scale is odd, or whose scale at a real review is."""
    return _beyond(scales.median()) | (_beyond(scales.iloc[-1]) if scenario.review else {})


def _beyond(scales: pd.Series) -> dict[object, float]:
    return dict(scales[(scales > OUT_OF_SCALE) | (scales < 1 / OUT_OF_SCALE)])


def _size(scale: float) -> str:
    return f"{scale:,.0f} times" if scale > 1 else f"1/{1 / scale:,.0f} of"
