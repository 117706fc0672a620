"""A plain reason for each of the orders that differ most from pro-rata's."""

import numpy as np
import pandas as pd

from foredose.experiments.plan.continuation import Continuation
from foredose.pages.words import count, noun
from foredose.policy.choices import Entry
from foredose.policy.problems import first_lag
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.review.limits import Limits

EACH_WAY = 3  # regions that get a reason among those with more, and among those with less
NOTABLE = 0.01  # of a region's pro-rata doses; a smaller difference needs no reason


def reasons(own: Continuation, fair: Continuation, entry: Entry) -> pd.DataFrame:
    """The largest departures from `fair`, pro-rata's: region, difference and reason."""
    change = own.order.ordered - fair.order.ordered
    notable = abs(change) > np.maximum(NOTABLE * fair.order.ordered, 1)
    most_first = np.argsort(-abs(change), kind="stable")
    more, less = (most_first[(notable & side)[most_first]] for side in (change > 0, change < 0))
    rows = [
        (own.observation.regions[at], round(change[at]), _reason(at, own, fair, entry))
        for at in (*more[:EACH_WAY], *less[:EACH_WAY])
    ]
    return pd.DataFrame(rows, columns=["region", "difference", "reason"])


def _reason(at: int, own: Continuation, fair: Continuation, entry: Entry) -> str:
    observation, doses = own.observation, own.order.ordered
    change, size = doses[at] - fair.order.ordered[at], observation.rules.logistics.pack_size or 1
    if observation.fixed is not None and not np.isnan(observation.fixed[at]):
        return "You fixed its order."
    if observation.products and (reason := _by_courses(at, own, fair)):
        return reason
    if abs(own.order.planned[at] - fair.order.planned[at]) < abs(change) / 2:
        return "Mostly, its order was rounded to whole packs. Later orders make up for that."
    low, high = Limits.of(observation).change_bounds(doses.sum(), observation.population)
    planned = own.order.planned[at]
    if (planned <= low[at] + 1) if change > 0 else (planned >= high[at] - 1):
        return "The limit on change keeps it near its last order."
    sentence = _cause(at, own, fair, entry)
    if change > 0 and doses[at] > observation.room[at] - size:
        return f"{sentence} It gets all that it can use."
    if min(planned - low[at] if low[at] else np.inf, high[at] - planned) <= 1:
        return f"{sentence} The limit on change allows no more."
    return sentence


def _by_courses(at: int, own: Continuation, fair: Continuation) -> str:
    """The reason, if it lies less in where first doses go than in how many go at all."""
    (first, second), (usual, usual_second) = (x.shipped.by_region.sum(axis=2) for x in (own, fair))
    targeted = first[at] - own.beside(fair)[1][at]
    change = first[at] + second[at] - usual[at] - usual_second[at]
    if targeted * change >= change**2 / 2:
        return ""
    return (
        f"Mostly, that is timing: it gets {count(first[at])} first and {count(second[at])} second "
        f"doses now, where pro-rata's rule has {count(usual[at])} and {count(usual_second[at])}."
    )


def _cause(at: int, own: Continuation, fair: Continuation, entry: Entry) -> str:
    """The figure that the policy goes by, and what else weighs if that does not explain it."""
    observation, changes = own.observation, own.order.ordered - fair.order.ordered
    people, side = observation.population, np.sign(changes[at])
    if entry.policy == "pro-rata":
        return "It takes its share of what the limits and fixed orders move."
    if entry.policy == "incidence":
        level = _levels(observation.infections[-1], people)[at]
        return f"Last period, its cases per person were {level:.2f} times the average."

    first = int(first_lag(observation).min()) + observation.rules.disease.immunity_delay_periods + 1
    ahead = fair.harm[first : first + 1] if not entry.kind.plans_ahead else fair.harm[first:]
    levels = _levels(np.median(ahead.sum(axis=0), axis=0), people)
    if not levels.any():
        return "No dose can act before the end, so the forecast played no part."
    sentence = (
        f"Once these doses protect, its {noun(observation.rules.planning.objective)} per person "
        f"are forecast at {levels[at]:.2f} times the average."
    )
    if not entry.kind.planner:
        return f"Your policy chose this. {sentence}"
    if side * (levels[at] - 1) > 0:
        return sentence
    others = np.maximum(-side * changes, 0)
    theirs = ratio(others @ levels, others.sum()).item()
    if others.any() and side * (levels[at] - theirs) > 0:
        return f"{sentence} Those that get {'less' if side > 0 else 'more'} are at {theirs:.2f}."
    later = (own.ledger.ordered - fair.ledger.ordered)[own.ahead][1:, at].sum()
    if entry.kind.plans_ahead and -side * later > abs(changes[at]) / 2:
        return f"{sentence} Its turn comes {'now, with less later' if side > 0 else 'later'}."
    return f"{sentence} That does not explain it: the policy also weighs timing, room and immunity."


def _levels(amounts: Array, people: Array) -> Array:
    """Each region's amount per person, as a multiple of that of all regions together."""
    return ratio(amounts / people, amounts.sum() / people.sum())
