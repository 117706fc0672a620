"""The knapsack sub-problem [10a, 7b]: a region's doses go to its sub-regions by priority."""

import numpy as np

from foredose.optimizer.backends import solve
from foredose.optimizer.master import SERVED
from foredose.optimizer.program import Program
from foredose.scenarios.arrays import Array, ratio, spread, totals
from foredose.scenarios.network import Network

# Regions are independent here. Solving them a few at a time keeps the cost linear in their number,
# and each program within the size that Gurobi's free licence allows.
BATCH = 300


def priority_weights(network: Network) -> Array:
    """Appendix C.1: delta, from each sub-region's vulnerability, infection rate and population."""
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
    return spread(1 - network.access, np.sqrt(squares), group)


def solve_knapsack(
    doses: Array,
    room: Array,
    population: Array,
    weights: Array,
    region_of: Array,
    floor_weight: float,
    solver: str,
) -> Array:
    """Doses per sub-region. What a region's sub-regions have no room for is left over.

    Each region maximizes `sum(weights * x) / N + floor_weight * nu`, with `x >= nu * population`.
    """
    regions = len(doses)
    total_room = totals(room, region_of, regions)
    plan = spread(np.minimum(doses, total_room), room, region_of)
    sizes = np.bincount(region_of, minlength=regions)
    to_choose = (sizes > 1) & (doses > 0) & (doses < total_room)
    batches = np.where(to_choose, np.cumsum(sizes * to_choose) // BATCH, -1)
    for batch in np.unique(batches[to_choose]):
        members = np.flatnonzero(batches[region_of] == batch)
        chosen, group = np.unique(region_of[members], return_inverse=True)
        share = spread(np.ones(len(chosen)), population[members], group)

        program = Program()
        given = program.variables(len(members), upper=room[members])
        unserved = room[members] >= SERVED
        highest = ratio(doses[chosen], totals(share * unserved, group, len(chosen)))
        floor = program.variables(len(chosen), upper=highest)  # nu * N
        program.equal("the master's doses [4d]", given.totals(group, len(chosen)), doses[chosen])
        program.at_least("equity floor [7b]", given, floor[group] * (share * unserved))
        # Each region's objective is scaled by its size, to keep the weights well above tolerance.
        program.maximize(given * (weights[members] * sizes[chosen][group]))
        program.maximize(floor * (floor_weight * sizes[chosen]))
        plan[members] = given.at(solve(program, solver).values)
    return plan
