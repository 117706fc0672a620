"""The Gini sub-problem [5a-5e, A3-5]: a region's doses go to make coverage as even as possible.

The pairwise program has n^2 rows. This module reaches the same optimum without them:

1. Gini is `D(u) / (n * sum(u))`, where `D` sums `|u_m - u_n|` over pairs. Dinkelbach's method turns
   the ratio into a few problems `min D(u) - theta * sum(u)`.
2. A multiplier `mu` prices the one row that fixes the doses, `population @ u`.
3. What is left splits by level. If the set `A` of sub-regions lies above a level, the level adds
   `|A| (n - |A|) - theta |A| - mu * population(A)`. For a given size, the best `A` takes the most
   (or, if `mu < 0`, the least) populous sub-regions that the bounds allow, so all are enumerated.
"""

from typing import NamedTuple

import numpy as np

from foredose.optimizer.backends import SolveError
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.notes import InputError

MOST_SUBREGIONS = 2_000  # in one region; the tables below grow with the square


def gini(values: Array, weights: Array | None = None) -> float:
    """Half the mean absolute difference over the mean; zero if all values are zero."""
    order = np.argsort(values)
    mass = (np.ones(len(values)) if weights is None else weights)[order]
    mass = mass / mass.sum()
    below = np.cumsum(mass) - mass / 2
    return float(
        np.maximum(ratio(values[order] @ (mass * (2 * below - 1)), values[order] @ mass), 0)
    )


def gini_by_group(values: Array, group: Array) -> Array:
    order = np.argsort(group, kind="stable")
    return np.array(
        [gini(part) for part in np.split(values[order], np.cumsum(np.bincount(group))[:-1])]
    )


def solve_gini(
    doses: Array, room: Array, population: Array, covered: Array, region_of: Array
) -> Array:
    """Doses per sub-region that minimize each region's Gini of `(covered + doses) / population`."""
    plan = np.zeros(len(room))
    order = np.lexsort((-population, region_of))
    for members in np.split(order, np.flatnonzero(np.diff(region_of[order])) + 1):
        if len(members) > MOST_SUBREGIONS:
            raise InputError(f"Gini equity allows {MOST_SUBREGIONS:,} sub-regions in a region.")
        amount, people = doses[region_of[members[0]]], population[members]
        low, high = covered[members] / people, (covered + room)[members] / people
        if len(members) == 1 or not 1e-6 < amount < room[members].sum() - 1e-6:
            plan[members] = room[members] * min(ratio(amount, room[members].sum()), 1)
        else:
            target = low @ people + amount
            coverage = _most_even(low, high, people / people.sum(), target / people.sum())
            plan[members] = np.clip((coverage - low) * people, 0, room[members])
    return plan


class _Choice(NamedTuple):
    options: Array  # the option taken at each level
    cost: float  # D(u) - theta * sum(u), less a constant
    mass: float  # population @ u


class _Levels:
    """For each slab between bounds, the sets that could lie above it. Most populous come first."""

    def __init__(self, low: Array, high: Array, people: Array) -> None:
        edges = np.unique(np.concatenate([low, high]))
        self.base, self.width, self.n = edges[0], np.diff(edges), len(low)
        self.forced = low >= edges[1:, None]
        self.free = ~self.forced & (high >= edges[1:, None])
        self.size, self.mass = self._options(np.ones(self.n)), self._options(people)
        self.pairs = self.size * (self.n - self.size)

    def _options(self, values: Array) -> Array:
        """Totals over the forced and each prefix of the free, then each suffix of the free."""
        prefix = np.pad(np.cumsum(self.free * values, axis=1), ((0, 0), (1, 0)))
        return np.asarray(
            (self.forced @ values)[:, None] + np.hstack([prefix, prefix[:, -1:] - prefix])
        )

    def choice(self, options: Array, costs: Array) -> _Choice:
        at = np.arange(len(options)), options
        cost, mass = (float(self.width @ table[at]) for table in (costs, self.mass))
        return _Choice(options, cost, self.base + mass)

    def coverage(self, choice: _Choice) -> Array:
        rank, option = np.arange(self.n), choice.options[:, None]
        taken = np.where(option <= self.n, rank < option, rank >= option - self.n - 1)
        return np.asarray(self.base + self.width @ (self.forced | (self.free & taken)))


def _most_even(low: Array, high: Array, people: Array, target: float) -> Array:
    if low.max() <= target <= high.min():
        return np.full(len(low), target)
    levels, theta = _Levels(low, high, people), 0.0
    for _ in range(100):
        coverage = _least_spread(levels, theta, target)
        reached = gini(coverage) * levels.n
        if (theta and reached > theta - 1e-10) or not reached:
            return coverage
        theta = reached
    raise SolveError("the Gini sub-problem did not converge")


def _least_spread(levels: _Levels, theta: float, target: float) -> Array:
    """Find `mu` by cutting between a choice with too few doses and one with too many; mix them."""
    costs = levels.pairs - theta * levels.size
    few, many = (levels.choice(np.full(len(levels.width), k), costs) for k in (0, levels.n))
    for _ in range(200):
        mu = (many.cost - few.cost) / (many.mass - few.mass)
        best = levels.choice((costs - mu * levels.mass).argmin(axis=1), costs)
        if (few.cost - best.cost) - mu * (few.mass - best.mass) <= 1e-10 * (1 + abs(mu)):
            mix = (target - few.mass) / (many.mass - few.mass)
            return np.asarray((1 - mix) * levels.coverage(few) + mix * levels.coverage(many))
        few, many = (best, many) if best.mass < target else (few, best)
    raise SolveError("the Gini sub-problem did not converge")
