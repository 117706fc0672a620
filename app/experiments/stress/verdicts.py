"""Says in a sentence where along an axis a planner beats its rival."""

import math

from foredose.experiments.shared.grid import spelled
from foredose.experiments.shared.idle import is_forecast_error
from foredose.experiments.shared.paired import estimate
from foredose.experiments.stress.contests import Contest
from foredose.experiments.stress.crossings import Crossing, every_crossing
from foredose.experiments.stress.design import ERROR_AXIS
from foredose.pages import words


def verdict(contest: Contest) -> str:
    """A sentence that names every crossing. If the axis acts on neither policy, it says so."""
    lead = f"With {contest.setting}, " if contest.setting else ""
    if not len(contest.own):
        claim = f"cannot be compared with {contest.rival}, as no replication is complete"
    elif not contest.affected:
        claim = _whatever_the_axis(contest)
    elif crossings := every_crossing(contest.levels, contest.differences):
        claim = _with_crossings(contest, crossings)
    else:
        claim = _without_crossings(contest)
    sentence = f"{lead}{contest.policy} {claim}."
    if is_forecast_error(contest.axis) and contest.affected == (contest.rival,):
        sentence += f" The error was applied to {contest.rival} alone."
    if len(contest.own) == 1:
        sentence += " One replication gives no interval."
    return sentence


def _whatever_the_axis(contest: Contest) -> str:
    change = float(contest.own[:, 0].mean() / contest.other[:, 0].mean() - 1)
    _, low, high = estimate(contest.differences[:, 0])
    doubt = ", which could be chance" if low < 0 < high else ""
    return (
        f"has {words.percent(change, signed=True)} infections against {contest.rival}{doubt}; "
        f"{contest.axis} acts on neither"
    )


def _without_crossings(contest: Contest) -> str:
    estimates = [estimate(column) for column in contest.differences.T]
    unsure = [
        _number(level)
        for level, (_, low, high) in zip(contest.levels, estimates, strict=True)
        if low < 0 <= high
    ]
    what = "forecast error" if contest.axis == ERROR_AXIS else f"value of {contest.axis}"
    if estimates[0].mean < 0:
        claim, doubted = f"beats {contest.rival} at every {what} tried", "the lead"
    else:
        claim, doubted = f"does not beat {contest.rival} at any {what} tried", "that"
    claim += f", {_span(contest)}"
    if unsure:
        return f"{claim}, though at {words.joined(unsure)} {doubted} could be chance"
    return f"{claim}, with 95% confidence at each" if len(contest.own) > 1 else claim


def _with_crossings(contest: Contest, crossings: list[Crossing]) -> str:
    stretches = [] if crossings[0].ahead_above else [f"below {_place(crossings[0])}"]
    for crossing, following in zip(crossings, [*crossings[1:], None], strict=True):
        if crossing.ahead_above and following:
            stretches.append(f"between {_place(crossing)} and {_place(following)}")
        elif crossing.ahead_above:
            stretches.append(f"above {_place(crossing)}")
    what = "the forecast error" if contest.axis == ERROR_AXIS else contest.axis
    return (
        f"beats {contest.rival} when {what} is {' or '.join(stretches)}, "
        f"and nowhere else {_span(contest)}"
    )


def _place(crossing: Crossing) -> str:
    level, low, high, _ = crossing
    if math.isinf(low) or math.isinf(high):
        ends = {"starts": low, "ends": high}
        known = [
            f"; its 95% interval {e} at {_number(v)}" for e, v in ends.items() if math.isfinite(v)
        ]
        return f"{_number(level)} (a crossing that could be chance{''.join(known)})"
    if math.isnan(low):
        return _number(level)
    return f"{_number(level)} (95% interval {_number(low)} to {_number(high)})"


def _span(contest: Contest) -> str:
    return f"from {spelled(float(contest.levels[0]))} to {spelled(float(contest.levels[-1]))}"


def _number(value: float) -> str:
    return spelled(float(f"{value:.3g}"))
