"""Says in a sentence where along an axis a planner beats its rival."""

import math

import numpy as np

from foredose.experiments.shared.grid import spelled
from foredose.experiments.shared.idle import is_forecast_error
from foredose.experiments.shared.paired import estimate
from foredose.experiments.stress.contests import Contest
from foredose.experiments.stress.crossings import Crossing, every_crossing
from foredose.experiments.stress.design import ERROR_AXIS, SCALE_AXIS
from foredose.pages import words

ONE_WINDOW = "No chance entered this result: it is one window, and has no interval."
ONE_REPLICATION = "This is one window, and one replication gives no interval."
REPLICATED = "This is still one window: its 95% intervals cover only the chance that was simulated."


def limit_of(chance: bool, has_interval: bool) -> str:
    """How far a result goes. Replications draw new luck, but all replay the same dates."""
    if not chance:
        return ONE_WINDOW
    return REPLICATED if has_interval else ONE_REPLICATION


def verdicts(contest: Contest) -> list[str]:
    """What to say of a contest: its `margin` if it has one, and a `verdict` if that is not all."""
    if not (
        contest.axis == SCALE_AXIS
        and 1 in contest.levels
        and contest.policy in contest.affected
        and len(contest.own)
    ):
        return [verdict(contest)]
    crossings = every_crossing(contest.levels, contest.differences)
    simple = [crossing.ahead_above for crossing in crossings] in ([], [False])
    return [margin(contest, crossings)] + ([] if simple else [verdict(contest)])


def margin(contest: Contest, crossings: list[Crossing]) -> str:
    """How much better or worse the real forecaster could be before the lead changes hands."""
    real = int(np.flatnonzero(contest.levels == 1)[0])
    mean, low, high = estimate(contest.differences[:, real])
    changes = contest.own.mean(axis=0) / contest.other.mean(axis=0) - 1
    change, tied = changes[real], abs(changes[real]) <= words.TIE
    noun = words.noun(contest.objective)
    amount = f"{_share(abs(change))} {'fewer' if change < 0 else 'more'} {noun} than"
    if tied:
        amount = f"as many {noun} as"
    doubt = ", which could be chance" if low < 0 < high else ""
    added = " and the other forecast_error settings on top" if contest.adds_errors else ""
    setting = f"With {contest.setting}, and with" if contest.setting else "With"
    now = (
        f"{setting} the real errors of {contest.like}{added}, {contest.policy} has {amount} "
        f"{contest.rival}{doubt}."
    )

    if tied:
        leads = [_number(level) for level in contest.levels[changes < -words.TIE]]
        where = f"at a scale of {words.joined(leads)}" if leads else "at no scale tried"
        return f"{now} It leads {where}.{_caveat(contest)}"
    if mean < 0:
        stops = "planning stops paying" if contest.rival == "pro-rata" else "it loses that lead"
        if turn := next((c for c in crossings if c.level >= 1), None):
            room = f"Those errors could be {_share(turn.level - 1, 0)} larger before {stops}"
        else:
            room = f"It still leads at the largest scale tried, {_number(contest.levels[-1])}"
    elif turn := next((c for c in reversed(crossings) if c.level <= 1), None):
        pays = "planning to pay" if contest.rival == "pro-rata" else "it to take the lead"
        room = f"Those errors would have to be {_share(1 - turn.level, 0)} smaller for {pays}"
    else:
        room = f"It does not lead at any smaller scale tried, down to {_number(contest.levels[0])}"
    where = f", at a scale of {_place(turn)}" if turn else ""
    return f"{now} {room}{where}.{_caveat(contest)}"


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
    return sentence + _caveat(contest)


def _caveat(contest: Contest) -> str:
    """A further sentence on how far the result goes, if there is a result."""
    if not len(contest.own):
        return ""
    return f" {limit_of(bool(contest.chance.any()), len(contest.differences) > 1)}"


def _share(value: float, digits: int = 1) -> str:
    """A positive share as a percentage, which never reads as zero."""
    least = 10.0 ** -(digits + 2)
    text = words.percent(max(value, least), digits)
    return text if value >= least / 2 else f"less than {text}"


def _whatever_the_axis(contest: Contest) -> str:
    change = float(contest.own[:, 0].mean() / contest.other[:, 0].mean() - 1)
    _, low, high = estimate(contest.differences[:, 0])
    doubt = ", which could be chance" if low < 0 < high else ""
    return (
        f"has {words.percent(change, signed=True)} {words.noun(contest.objective)} against "
        f"{contest.rival}{doubt}; {contest.axis} acts on neither"
    )


def _without_crossings(contest: Contest) -> str:
    estimates = [estimate(column) for column in contest.differences.T]
    unsure = [
        _number(level)
        for level, (_, low, high) in zip(contest.levels, estimates, strict=True)
        if low < 0 <= high
    ]
    what = (
        "size of random forecast error"
        if contest.axis == ERROR_AXIS
        else f"value of {contest.axis}"
    )
    if estimates[0].mean < 0:
        claim, doubted = f"beats {contest.rival} at every {what} tried", "the lead"
    else:
        claim, doubted = f"does not beat {contest.rival} at any {what} tried", "that"
    claim += f", {_span(contest)}"
    if unsure:
        return f"{claim}, though at {words.joined(unsure)} {doubted} could be chance"
    if len(contest.differences) == 1:
        return claim
    where = "at each" if contest.chance.all() else "wherever chance enters"
    return f"{claim}, beyond the simulated chance {where}"


def _with_crossings(contest: Contest, crossings: list[Crossing]) -> str:
    stretches = [] if crossings[0].ahead_above else [f"below {_place(crossings[0])}"]
    for crossing, following in zip(crossings, [*crossings[1:], None], strict=True):
        if crossing.ahead_above and following:
            stretches.append(f"between {_place(crossing)} and {_place(following)}")
        elif crossing.ahead_above:
            stretches.append(f"above {_place(crossing)}")
    what = "the size of random forecast errors" if contest.axis == ERROR_AXIS else contest.axis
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
    if math.isnan(low) or low == high:
        return _number(level)
    return f"{_number(level)} (95% interval {_number(low)} to {_number(high)})"


def _span(contest: Contest) -> str:
    return f"from {spelled(float(contest.levels[0]))} to {spelled(float(contest.levels[-1]))}"


def _number(value: float) -> str:
    return spelled(float(f"{value:.3g}"))
