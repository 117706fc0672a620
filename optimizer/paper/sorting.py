"""The sum of pairwise differences with n log^2 n rows instead of n^2, by a sorting network.

Once values are sorted, the sum of their pairwise differences is linear in them. A sorting network
sorts by a fixed list of comparators, each putting two *wires* in order. Here a comparator is
relaxed to linear constraints: its outputs have the same sum as its inputs, and are at least as far
apart. So the final outputs are at least as spread out as the inputs, and minimizing their spread
makes the network a true sort. This is Goemans's extended formulation of the permutahedron.
"""

from collections.abc import Iterator

import numpy as np

from foredose.optimizer.solvers.program import Expression, Program
from foredose.scenarios.arrays import Array


def pairwise_spread(program: Program, values: Expression, group: Array) -> Expression:
    """For each group, an upper bound on the sum of `|a - b|` over its pairs of `values`.

    The bound is exact once it is minimized. This adds variables and constraints to `program`.
    """
    order, count = np.argsort(group, kind="stable"), len(values)
    sizes, group = np.bincount(group), group[order]
    rank = np.arange(count) - (np.cumsum(sizes) - sizes)[group]
    wires = values[order]
    for lows, step in _batcher(sizes.max()):
        low = np.flatnonzero(np.isin(rank, lows) & (rank + step < sizes[group]))
        a, b = wires[low], wires[low + step]
        starts = a.at(program.start), b.at(program.start)
        smaller = program.variables(len(low), start=np.minimum(*starts))
        larger = program.variables(len(low), start=np.maximum(*starts))
        program.equal("Gini [5b]", smaller + larger, a + b)
        program.at_least("Gini [5b]", larger, a)
        program.at_least("Gini [5b]", larger, b)
        wires = wires + (smaller - a).totals(low, count) + (larger - b).totals(low + step, count)
        wires = wires[:]  # drops the terms that have just cancelled
    below = np.flatnonzero(rank + 1 < sizes[group])
    program.at_most("Gini [5b]", wires[below], wires[below + 1])
    signs: Array = 2 * rank + 1 - sizes[group]
    return (wires * signs).totals(group, len(sizes))


def _batcher(size: int) -> Iterator[tuple[Array, int]]:
    """The layers of Batcher's odd-even merge sort, each as some wires `i` and a `step`.

    A layer compares each wire `i` with the wire `i + step`.
    """
    wires, merged = np.arange(size), 1
    while merged < size:
        step = merged
        while step:
            first = step % merged
            in_turn = (wires >= first) & ((wires - first) % (2 * step) < step)
            same_merge = wires // (2 * merged) == (wires + step) // (2 * merged)
            yield wires[in_turn & same_merge], step
            step //= 2
        merged *= 2
