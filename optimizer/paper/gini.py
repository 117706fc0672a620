"""The Gini sub-problem [5a-5e, A3-5]: a region's doses go to make coverage as even as possible.

Let `u` be the coverage of a region's n sub-regions. The paper's program has a row for each of the
n^2 pairs. This module reaches the same optimum without them:

1. Gini is `D(u) / (n * sum(u))`, where `D` sums `|u_m - u_n|` over pairs. Dinkelbach's method turns
   that ratio into a few problems `min D(u) - theta * sum(u)`, each with a better `theta`.
2. The one constraint, that `population @ u` uses the doses, moves into the objective with a
   multiplier `mu`.
3. What is left can be solved for each level of coverage apart. If the set `A` of sub-regions lies
   above a level, that level adds `|A| (n - |A|) - theta |A| - mu * population(A)`. For a given
   size, the best `A` holds the most populous sub-regions that the bounds allow, or the least
   populous if `mu < 0`. That leaves few enough sets to try them all.
"""

from typing import NamedTuple

import numpy as np

from foredose.optimizer.solvers.backends import SolveError
from foredose.scenarios.arrays import Array, ratio, totals
from foredose.scenarios.notes import InputError

MOST_SUBREGIONS = 2_000  # in one region; the tables below grow with the square


def gini(values: Array, weights: Array | None = None) -> float:
    """The Gini coefficient of `values`: 0 if all are equal, and near 1 if one has everything.

    It is half their mean absolute difference, divided by their mean. Each value counts by its
    weight.
    """
    order = np.argsort(values)
    mass = (np.ones(len(values)) if weights is None else weights)[order]
    mass = mass / mass.sum()
    below = np.cumsum(mass) - mass / 2
    return float(
        np.maximum(ratio(values[order] @ (mass * (2 * below - 1)), values[order] @ mass), 0)
    )


def gini_by_group(values: Array, group: Array) -> Array:
    """The unweighted Gini coefficient of the `values` within each group."""
    order, sizes = np.lexsort((values, group)), np.bincount(group)
    values, group = values[order], group[order]
    rank = np.arange(len(group)) - (np.cumsum(sizes) - sizes)[group]
    differences = totals(values * (2 * rank + 1 - sizes[group]), group, len(sizes))
    return np.asarray(np.maximum(ratio(differences, sizes * totals(values, group, len(sizes))), 0))


def solve_gini(
    doses: Array, room: Array, population: Array, covered: Array, region_of: Array
) -> Array:
    """The doses for each sub-region that make coverage most even within each region.

    Args:
        doses: By region, the doses to share.
        room: By sub-region, the most doses that it can take.
        population: By sub-region, people.
        covered: By sub-region, the doses that it already has. Coverage is these and the new doses,
            divided by `population`.
        region_of: By sub-region, the index of its region.
    """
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
    """A coverage `u`, described by which sub-regions lie above each level."""

    options: Array  # level: the column of the set chosen, in the tables of `_Levels`
    cost: float  # D(u) - theta * sum(u), less a constant
    mass: float  # population @ u


class _Levels:
    """The sets of sub-regions that could lie above each level of coverage.

    A level is a span between two neighbouring values of the bounds `low` and `high`. A sub-region
    is `forced` to lie above it by its lower bound, or `free` to, or kept below. The tables `size`,
    `mass` (population) and `pairs` (split by the level) are by level and candidate set. Sub-regions
    must be listed most populous first.
    """

    def __init__(self, low: Array, high: Array, people: Array) -> None:
        edges = np.unique(np.concatenate([low, high]))
        self.base, self.width, self.n = edges[0], np.diff(edges), len(low)
        self.forced = low >= edges[1:, None]
        self.free = ~self.forced & (high >= edges[1:, None])
        self.size, self.mass = self._options(np.ones(self.n)), self._options(people)
        self.pairs = self.size * (self.n - self.size)

    def _options(self, values: Array) -> Array:
        """The sum of `values` over each candidate set, by level and set.

        A set holds the forced sub-regions, and the free ones either before some position or after
        it.
        """
        prefix = np.pad(np.cumsum(self.free * values, axis=1), ((0, 0), (1, 0)))
        return np.asarray(
            (self.forced @ values)[:, None] + np.hstack([prefix, prefix[:, -1:] - prefix])
        )

    def choice(self, options: Array, costs: Array) -> _Choice:
        """The choice of these sets, one for each level, priced by the table `costs`."""
        at = np.arange(len(options)), options
        cost, mass = (float(self.width @ table[at]) for table in (costs, self.mass))
        return _Choice(options, cost, self.base + mass)

    def coverage(self, choice: _Choice) -> Array:
        """Each sub-region's coverage under a choice."""
        rank, option = np.arange(self.n), choice.options[:, None]
        taken = np.where(option <= self.n, rank < option, rank >= option - self.n - 1)
        return np.asarray(self.base + self.width @ (self.forced | (self.free & taken)))


def _most_even(low: Array, high: Array, people: Array, target: float) -> Array:
    """The coverage between `low` and `high` with the least Gini and a weighted mean of `target`."""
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
    """The coverage that minimizes `D(u) - theta * sum(u)` and has a weighted mean of `target`.

    It keeps one choice that uses too few doses and one that uses too many. `mu` is set so that the
    two tie, and the best choice at that `mu` replaces one of them. Once none is better, they are
    mixed.
    """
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
