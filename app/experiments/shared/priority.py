"""How much of a gain over pro-rata needs no targeting, but only a better order or rule.

Planners choose who gets the doses and when second doses are given, while pro-rata follows
`planning.priority` and `planning.second_doses`. So a planner can lead by far on the strength of an
order of the groups, or a rule for second doses, that pro-rata could follow too, with no forecast.
"""

from collections.abc import Iterable
from typing import TypedDict

from foredose.experiments.shared.second_doses import try_rules
from foredose.experiments.shared.who import try_orders
from foredose.pages import words
from foredose.pages.words import TIE
from foredose.results.info import TriedOrder
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Objective
from foredose.sim.chance import Seed


class BestOrder(TypedDict):
    """The order of priority, and then the rule for second doses, that serve pro-rata best."""

    best_order: str  # its label; empty if none beats the scenario's own, as without groups
    order_gain: float  # the share of pro-rata's objective that it averts
    best_rule: str  # empty if none beats the scenario's own, as without second doses
    rule_gain: float  # the further share of pro-rata's objective that it averts


def best_order(scenario: Scenario, seed: Seed, objective: Objective) -> BestOrder:
    """Run pro-rata under each order worth trying, and then each rule, with the luck of `seed`."""
    found = BestOrder(best_order="", order_gain=0.0, best_rule="", rule_gain=0.0)
    better: list[TriedOrder] = []
    if len(scenario.network.groups) > 1:
        tried = try_orders(scenario, seed)
        own = next(order[objective] for order in tried if order["is_own"])
        best = min(tried, key=lambda order: order[objective])
        if best[objective] < own * (1 - TIE):
            better = [best]
            found["best_order"], found["order_gain"] = best["label"], 1 - best[objective] / own
    if rules := try_rules(scenario, seed, better):
        own = next(rule[objective] for rule in rules if rule["is_own"])
        rule = min(rules, key=lambda rule: rule[objective])
        if rule[objective] < own * (1 - TIE):
            found["best_rule"] = rule["rule"]
            found["rule_gain"] = (1 - found["order_gain"]) * (1 - rule[objective] / own)
    return found


def named(labels: Iterable[str]) -> str:
    """The best orders or rules of several runs, for a sentence: "'release' or 'stretch'"."""
    return " or ".join(f"'{label}'" for label in dict.fromkeys(labels) if label)


def on_priority(cases: Iterable[Scenario], seed: Seed, objective: Objective) -> list[str]:
    """A sentence each on what the order and the rule alone gain in a study's cases, if anything."""
    worlds = {one.settings.model_dump_json(exclude={"forecast_error"}): one for one in cases}
    found = [best_order(scenario, seed, objective) for scenario in worlds.values()]
    noun, sentences = words.noun(objective), []
    if any(gains := [one["order_gain"] for one in found]):
        sentences.append(
            f"Pro-rata itself has {_span(gains)} fewer {noun} under the best order of priority "
            f"tried, {named(one['best_order'] for one in found)}. That much of any lead over "
            "pro-rata needs no targeting and no forecast. To judge targeting alone, set "
            "planning.priority to that order."
        )
    if any(gains := [one["rule_gain"] for one in found]):
        sentences.append(
            f"Pro-rata itself has {_span(gains)} fewer {noun}{' again' * len(sentences)} under "
            f"the best rule for second doses, {named(one['best_rule'] for one in found)}. That "
            "much of a planner's lead needs no targeting and no forecast. To judge targeting "
            "alone, set planning.second_doses to that rule."
        )
    return sentences


def _span(gains: list[float]) -> str:
    """The lowest and the highest gain, or just one if they read the same."""
    if not min(gains):
        return f"up to {words.percent(max(gains))}"
    return " to ".join(dict.fromkeys(words.percent(end(gains)) for end in (min, max)))
