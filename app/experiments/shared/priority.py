"""How much of a gain over pro-rata needs no targeting, but only a better order of the groups.

Planners choose who gets the doses, while pro-rata follows `planning.priority`. So a planner can
lead by far on the strength of an order that pro-rata could follow too, with no forecast.
"""

from collections.abc import Iterable
from typing import TypedDict

from foredose.experiments.shared.who import try_orders
from foredose.pages import words
from foredose.pages.words import TIE
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Objective
from foredose.sim.chance import Seed


class BestOrder(TypedDict):
    """The order of priority, among those tried, under which pro-rata does best."""

    best_order: str  # its label; empty if none beats the scenario's own, as without groups
    order_gain: float  # the share of pro-rata's objective that it averts


def best_order(scenario: Scenario, seed: Seed, objective: Objective) -> BestOrder:
    """Run pro-rata under each order worth trying, with the luck of `seed`."""
    if len(scenario.network.groups) > 1:
        tried = try_orders(scenario, seed)
        own = next(order[objective] for order in tried if order["is_own"])
        best = min(tried, key=lambda order: order[objective])
        if best[objective] < own * (1 - TIE):
            return BestOrder(best_order=best["label"], order_gain=1 - best[objective] / own)
    return BestOrder(best_order="", order_gain=0.0)


def named(labels: Iterable[str]) -> str:
    """The best orders of several runs, for a sentence: "'65+ first' or 'by risk of death'"."""
    return " or ".join(f"'{label}'" for label in dict.fromkeys(labels) if label)


def on_priority(cases: Iterable[Scenario], seed: Seed, objective: Objective) -> list[str]:
    """A sentence on what the order alone gains in a study's cases; none if it gains nothing."""
    worlds = {one.settings.model_dump_json(exclude={"forecast_error"}): one for one in cases}
    found = [best_order(scenario, seed, objective) for scenario in worlds.values()]
    gains = [one["order_gain"] for one in found]
    if not any(gains):
        return []
    size = " to ".join(dict.fromkeys(words.percent(end(gains)) for end in (min, max)))
    return [
        f"Pro-rata itself has {size} fewer {words.noun(objective)} under the best order of "
        f"priority tried, {named(one['best_order'] for one in found)}. That much of any lead over "
        "pro-rata needs no targeting and no forecast. To judge targeting alone, set "
        "planning.priority to that order."
    ]
