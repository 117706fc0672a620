"""A campaign as a Gymnasium environment. docs/learning.md describes it.

`features` and `orders` need only an `Observation`, so an agent that was trained here can decide as
a policy in any experiment.
"""

from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from foredose.experiments.simulation import Simulation
from foredose.policy.rules import share_by
from foredose.scenarios.arrays import Array, ratio, totals
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.sim.disease.harm import Harm
from foredose.sim.orders import Orders
from foredose.sim.review.centers import by_thresholds, with_centers
from foredose.sim.review.observation import Observation

try:
    import gymnasium
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        "foredose.gym needs Gymnasium. In foredose's folder, run: pip install '.[gym]'"
    ) from error

__all__ = ["AllocationEnv", "features", "orders"]

ID = "foredose/Allocation-v0"
PER_PEOPLE = 1000  # a reward is the harm for this many people

Features = dict[str, Array]


def features(observation: Observation) -> Features:
    """What an agent sees: named arrays of numbers from 0 to 1, whatever the regions' sizes.

    Args:
        observation: A review's, which holds only what was known on its day.
    """
    seen, people, everyone = observation, observation.population, observation.population.sum()
    # A history that is too short repeats its oldest period.
    oldest, before, last = (seen.infections[-back:][0] / people for back in (3, 2, 1))
    held = seen.stock + seen.in_transit.sum(axis=0)
    nothing = np.zeros(len(people))
    regions = {
        "population": people / everyone,
        "incidence": last,
        "relative_incidence": _against(last, last @ people / everyone),
        "growth": _against(last, before),
        "earlier_growth": _against(before, oldest),
        "susceptible": seen.state.susceptible / people,
        "waiting": seen.waiting / people,
        "stock": totals(held, seen.network.outlet_region, len(people)) / people,
        "room": seen.room / people,
        "second_doses": (seen.products.owed.in_all.sum(axis=1) if seen.products else nothing)
        / people,
    }
    members, harm = seen.groups.population.sum(axis=0), Harm.planned(seen.rules, seen.groups)
    groups = {
        "group_population": members / everyone,
        "group_infectious": ratio(seen.group_state.infectious.sum(axis=0), members),
        "group_waiting": ratio(seen.group_waiting.sum(axis=0), members),
        "group_harm": ratio(harm.weights, harm.weights.max()),
    }
    campaign = {
        "time_left": [seen.periods_left / seen.rules.total_periods],
        "supply": [seen.supply / everyone],
        "later_supply": [seen.announced[seen.period + 1 :].sum() / everyone],
    }
    return {
        name: np.clip(values, 0, 1).astype(np.float32)
        for name, values in {**regions, **groups, **campaign}.items()
    }


def orders(observation: Observation, action: ArrayLike) -> Orders:
    """The orders that an action stands for. Centers and second doses are as for `pro-rata`.

    Args:
        observation: The review at which the action is taken.
        action: Each region's share of the supply, on any scale. With groups, each group's share of
            the doses given may follow; what those leave of 1 goes by `planning.priority`.
    """
    shares, regions = _checked(action, observation), len(observation.regions)
    opened, by_group = by_thresholds(observation), shares[regions:]
    return Orders(
        share_by(with_centers(observation, opened), shares[:regions]),
        open_centers=opened,
        groups=by_group / max(by_group.sum(), 1) if len(by_group) else None,
    )


class AllocationEnv(gymnasium.Env[Features, Array]):
    """One campaign is an episode, and each review a step.

    The reward is minus the harm until the next review, in `planning.objective` per 1,000 people.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take.

    Attributes:
        simulation: The current episode. Once it is over, its `result` is a `Run`.
    """

    def __init__(self, scenario: Source = "demo") -> None:
        self._scenario, self._has_begun = as_scenario(scenario), False
        self.simulation = Simulation(self._scenario)
        seen = self.simulation.observe()
        self.action_space = gymnasium.spaces.Box(0, 1, (_action_length(seen),))
        boxes: dict[str, gymnasium.Space[Any]] = {
            name: gymnasium.spaces.Box(0, 1, one.shape) for name, one in features(seen).items()
        }
        self.observation_space = cast("gymnasium.Space[Features]", gymnasium.spaces.Dict(boxes))
        # With this, Gymnasium's tools can make copies of one that `gymnasium.make` did not make.
        self.spec = replace(gymnasium.spec(ID), kwargs={"scenario": scenario})

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Features, dict[str, Any]]:
        """Begin the campaign anew.

        Args:
            seed: Gives the same luck as in `compare`. Without one, the next is drawn.
            options: There are none. To change a setting, change the scenario.
        """
        if options:
            raise InputError("`reset` takes no options. Use `Scenario.with_settings` instead.")
        super().reset(seed=seed)
        luck = int(self.np_random.integers(2**31)) if seed is None else seed
        self.simulation, self._has_begun = Simulation(self._scenario, seed=luck), True
        return features(self.simulation.observe()), {}

    def step(self, action: Array) -> tuple[Features, float, bool, bool, dict[str, Any]]:
        """Place an action's orders, and play until the next review or the end.

        Args:
            action: Shares, as `orders` takes them.
        """
        simulation = self.simulation
        if not self._has_begun or simulation.done:
            raise gymnasium.error.ResetNeeded("No campaign is under way. Call `reset`.")
        seen, ledger = simulation.observe(), simulation._world.ledger
        before = ledger.objective_value()
        simulation.step(orders(seen, action))
        reward = float((before - ledger.objective_value()) * PER_PEOPLE / seen.population.sum())
        if simulation.done:  # no review is left to show
            return {name: 0 * one for name, one in features(seen).items()}, reward, True, False, {}
        return features(simulation.observe()), reward, False, False, {}


def _against(one: Array, other: Array) -> Array:
    """A ratio squeezed between 0 and 1: it is 0.5 where the two are equal, or both 0."""
    return np.where(one + other > 0, ratio(one, one + other), 0.5)


def _action_length(observation: Observation) -> int:
    groups = len(observation.groups)
    return len(observation.regions) + (groups if groups > 1 else 0)


def _checked(action: ArrayLike, observation: Observation) -> Array:
    regions, length = len(observation.regions), _action_length(observation)
    try:
        shares = np.asarray(action, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"An action must be numbers, not {action!r}.") from None
    if shares.shape not in ((regions,), (length,)):
        more = f", and then may have one for each of {length - regions} groups" * (length > regions)
        raise InputError(
            f"An action needs a share for each of {regions} regions{more}. This one has the shape "
            f"{shares.shape}."
        )
    if (bad := np.flatnonzero(~np.isfinite(shares) | (shares < 0))).size:
        name = (*observation.regions, *observation.groups.names)[bad[0]]
        raise InputError(f"The action is {shares[bad[0]]:g} for '{name}'. Use shares of 0 or more.")
    return shares


gymnasium.register(ID, entry_point="foredose.gym:AllocationEnv")
