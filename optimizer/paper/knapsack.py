"""The knapsack sub-problem [10a, 7b]: a region's doses go to its sub-regions by priority."""

from functools import lru_cache

import numpy as np

from foredose.optimizer.paper.greedy import floor_then_greedy
from foredose.optimizer.paper.master import SERVED
from foredose.optimizer.solvers.backends import solve
from foredose.optimizer.solvers.program import Program
from foredose.scenarios.arrays import Array, locked, ratio, spread, totals
from foredose.scenarios.network import Network

# Regions are independent here. Solving them a few at a time keeps the cost linear in their number,
# and each program within the size that Gurobi's free licence allows.
BATCH = 300  # sub-regions in one program, roughly


@lru_cache(maxsize=2)
def priority_weights(network: Network) -> Array:
    """The reward for a dose in each sub-region: the paper's delta, from its appendix C.1.

    It grows with vulnerability, infection rate and population, each relative to the region's
    highest. A region's weights add up to `1 - access`.
    """
    group, regions = network.subregion_region, len(network.regions)
    quartile = np.clip(np.ceil(4 * network.svi), 1, 4)
    squares = np.zeros(len(group))
    for indicator in quartile, network.infection_rate, network.subregion_population:
        known = ~np.isnan(indicator)
        mean = ratio(
            totals(np.nan_to_num(indicator), group, regions), totals(known, group, regions)
        )
        values = np.where(known, indicator, mean[group])
        largest = np.zeros(regions)
        np.maximum.at(largest, group, values)
        squares += ratio(values, largest[group]) ** 2
    return locked(spread(1 - network.access, np.sqrt(squares), group))


def solve_knapsack(
    doses: Array,
    room: Array,
    population: Array,
    weights: Array,
    region_of: Array,
    floor_weight: float,
    solver: str,
) -> Array:
    """The doses for each sub-region: an equal floor per person, and the rest by priority.

    Each region maximizes `sum(weights * x) / its population + floor_weight * floor`, where `x >=
    floor * population`. Doses that no sub-region has room for are left over.

    Args:
        doses: By region, the doses to share.
        room: By sub-region, the most doses that it can take.
        population: By sub-region, people.
        weights: By sub-region, the reward for a dose.
        region_of: By sub-region, the index of its region.
        floor_weight: The reward for raising the floor by one dose per person.
        solver: "gurobi" solves the linear program. "highs", the default solver, is not called, as
            the program has a closed form.
    """
    if solver != "highs":
        return knapsack_by_program(
            doses, room, population, weights, region_of, floor_weight, solver
        )
    if len(room) == len(doses):  # each region has one sub-region
        return np.minimum(doses[region_of], room)
    shares = spread(np.ones(len(doses)), population, region_of) * (room >= SERVED)
    plan, at = np.zeros(len(room)), np.flatnonzero((room > 0) & (doses > 0)[region_of])
    plan[at] = floor_then_greedy(
        doses, room[at], shares[at], weights[at], region_of[at], floor_weight
    )
    return plan


def knapsack_by_program(
    doses: Array,
    room: Array,
    population: Array,
    weights: Array,
    region_of: Array,
    floor_weight: float,
    solver: str,
) -> Array:
    """`solve_knapsack` as the paper's linear program, on any solver."""
    regions = len(doses)
    total_room = totals(room, region_of, regions)
    plan = spread(np.minimum(doses, total_room), room, region_of)
    sizes = np.bincount(region_of, minlength=regions)
    to_choose = (sizes > 1) & (doses > 0) & (doses < total_room)
    batches = np.where(to_choose, np.cumsum(sizes * to_choose) // BATCH, -1)
    for batch in np.unique(batches[to_choose]):
        members = np.flatnonzero(batches[region_of] == batch)
        batch_regions, group = np.unique(region_of[members], return_inverse=True)
        count, amounts = len(batch_regions), doses[batch_regions]
        share = spread(np.ones(count), population[members], group)

        program = Program()
        given = program.variables(len(members), upper=room[members])
        unserved = room[members] >= SERVED
        highest_floor = ratio(amounts, totals(share * unserved, group, count))
        floor = program.variables(count, upper=highest_floor)  # times the region's population
        program.equal("the master's doses [4d]", given.totals(group, count), amounts)
        program.at_least("equity floor [7b]", given, floor[group] * (share * unserved))
        # Each region's objective is scaled by its size, to keep the weights well above tolerance.
        program.maximize(given * (weights[members] * sizes[batch_regions][group]))
        program.maximize(floor * (floor_weight * sizes[batch_regions]))
        plan[members] = given.at(solve(program, solver).values)
    return plan
