"""Real runs that say what the order of the groups is worth, beside the choice of place and time."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from foredose.experiments.shared.loop import closed_loop
from foredose.pages.words import ALIKE
from foredose.policy.protocols import Policy
from foredose.policy.replay import Replay
from foredose.policy.rules import ProRata
from foredose.results.info import Rung, Totals, TriedOrder
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.scenario import Scenario
from foredose.sim.chance import Seed
from foredose.sim.historical import replay_history
from foredose.sim.ledger import Ledger
from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation
from foredose.sim.truth import Truth

MOST_FIRSTS = 10  # the groups, the largest ones, that are each tried in first place

Tiers = Sequence[Sequence[str]]  # as in `planning.priority`


def orders_to_try(scenario: Scenario) -> dict[str, Tiers]:
    """Orders of priority by label: none, by risk of death, each group first, and the scenario's.

    Only groups that are eligible from the start are tried in first place. Of orders that would put
    every group in the same place, the first is kept.
    """
    groups, settings = scenario.network.groups, scenario.settings
    assert groups.fatality_ratio is not None
    names, risk = np.array(groups.names), groups.fatality_ratio
    largest = np.sort(np.argsort(-groups.population.sum(axis=0), kind="stable")[:MOST_FIRSTS])
    firsts = names[largest[groups.eligible(settings.start)[largest]]].tolist()
    orders: dict[str, Tiers] = {
        ALIKE: [],
        "by risk of death": [names[risk == level].tolist() for level in np.unique(risk)[::-1]],
        **{f"{name} first": [[name]] for name in firsts},
        "the scenario's order": settings.planning.priority,
    }
    distinct: dict[bytes, str] = {}
    for label, tiers in orders.items():
        distinct.setdefault(_places(scenario, tiers).tobytes(), label)
    return {label: orders[label] for label in distinct.values()}


def try_orders(scenario: Scenario, seed: Seed) -> list[TriedOrder]:
    """What pro-rata achieves under each of `orders_to_try`, with the luck of `seed`."""
    own = _places(scenario, scenario.settings.planning.priority)
    return [
        TriedOrder(
            label=label,
            priority=[list(tier) for tier in tiers],
            is_own=bool((_places(scenario, tiers) == own).all()),
            **totals_of(closed_loop(_truth_under(tiers, scenario, seed), ProRata())),
        )
        for label, tiers in orders_to_try(scenario).items()
    ]


def ladder(scenario: Scenario, seed: Seed, tried: list[TriedOrder], oracle: Ledger) -> list[Rung]:
    """Runs that lead to the `oracle`'s, each of which changes one thing: who, where or when.

    They begin at the doses really given, or without those at pro-rata with all groups alike.
    """
    objective = scenario.settings.planning.objective
    best = min(tried, key=lambda order: order[objective])
    plain, ordered = (_truth_under(tiers, scenario, seed) for tiers in ([], best["priority"]))
    recorded = plain.recorded_doses - plain.outside_doses
    steps: list[tuple[str, str, Ledger]]
    if recorded.any():
        weights = recorded.sum(axis=(0, 2))
        steps = [
            ("", "The doses really given", replay_history(plain)),
            (
                "when",
                "Give the supply as it is released, to the same regions and groups",
                closed_loop(plain, FixedShares(weights, recorded)),
            ),
        ]
    else:
        weights = scenario.network.population
        steps = [("", f"Pro-rata, with {ALIKE}", closed_loop(plain, ProRata()))]
    changes: list[tuple[str, str, Policy]] = [
        ("who", f"Use the best order tried: {best['label']}", FixedShares(weights)),
        (
            "where",
            "Give each region the oracle's share, the same in every period",
            FixedShares((oracle.given - oracle.outside).sum(axis=0)),
        ),
        (
            "when",
            "Time each region's doses as the oracle does",
            Replay([replace(orders, groups=None) for orders in oracle.orders]),
        ),
    ]
    steps += [(source, what, closed_loop(ordered, policy)) for source, what, policy in changes]
    steps.append(("who", "Let the oracle choose the groups in each period too", oracle))
    return [Rung(source=source, what=what, **totals_of(ledger)) for source, what, ledger in steps]


@dataclass
class FixedShares(ProRata):
    """Shares every dose among the regions as soon as it is released, always by the same weights."""

    by_region: Array  # the weights
    # Period, region, group: doses. If given, a region's nth dose goes to the group that had its nth
    # dose here.
    like: Array | None = None

    def weights(self, observation: Observation) -> Array:
        """The fixed weights."""
        return self.by_region

    def decide(self, observation: Observation) -> Orders:
        """Order as pro-rata does, with any groups taking their turns as in `like`."""
        orders = super().decide(observation)
        if self.like is None:
            return orders
        had, network = observation.group_given.sum(axis=0), observation.network
        bought = observation.stock + observation.in_transit.sum(axis=0)
        coming = orders.doses + np.bincount(network.outlet_region, bought)
        so_far = np.concatenate([0 * self.like[:1], self.like.cumsum(axis=0)])
        due = [
            [np.interp(total, course.sum(axis=1), group) for group in course.T]
            for total, course in zip(had.sum(axis=1) + coming, so_far.swapaxes(0, 1), strict=True)
        ]
        owed = np.maximum(due - had, 0)
        return replace(orders, groups=ratio(owed, owed.sum(axis=1, keepdims=True)))


def _places(scenario: Scenario, priority: Tiers) -> Array:
    """Each group's place, counted so that orders with the same effect have the same places."""
    return np.unique(scenario.network.groups.tiers(priority), return_inverse=True)[1]


def _truth_under(priority: Tiers, scenario: Scenario, seed: Seed) -> Truth:
    return Truth.of(scenario.with_settings({"planning.priority": priority}), seed)


def totals_of(ledger: Ledger) -> Totals:
    """Each possible objective of a finished campaign."""
    return Totals(
        infections=float(ledger.group_infections.sum()),
        deaths=float(ledger.group_deaths.sum()),
        years_lost=float(ledger.group_years_lost.sum()),
    )
