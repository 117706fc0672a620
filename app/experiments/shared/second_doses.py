"""What the rule for second doses is worth, apart from who gets the doses and where they go."""

from collections.abc import Sequence
from typing import get_args

from foredose.experiments.shared.loop import closed_loop
from foredose.experiments.shared.who import totals_of
from foredose.policy.rules import ProRata
from foredose.results.info import TriedOrder, TriedRule
from foredose.scenarios.products import any_takes_two
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import SecondDoses
from foredose.sim.chance import Seed
from foredose.sim.truth import Truth


def try_rules(scenario: Scenario, seed: Seed, orders: Sequence[TriedOrder]) -> list[TriedRule]:
    """What pro-rata achieves under each rule, with the best of any `orders` of priority tried.

    There are none to try unless some product takes two doses.
    """
    settings, tried = scenario.settings, []
    if not any_takes_two(settings.products):
        return []
    if orders:
        best = min(orders, key=lambda order: order[settings.planning.objective])
        scenario = scenario.with_settings({"planning.priority": best["priority"]})
    for rule in get_args(SecondDoses):
        truth = Truth.of(scenario.with_settings({"planning.second_doses": rule}), seed)
        ledger = closed_loop(truth, ProRata())
        tried.append(
            TriedRule(
                rule=rule,
                is_own=rule == settings.planning.second_doses,
                first_doses=float(ledger.given.sum()),
                second_doses=float(ledger.second_doses.sum()),
                late_second_doses=float(ledger.late.sum()),
                **totals_of(ledger),
            )
        )
    return tried
