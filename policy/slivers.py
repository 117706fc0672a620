"""Clears an order of the few doses that an interior-point solver leaves where none should go."""

import numpy as np

from foredose.optimizer.lookahead.problem import LookAhead
from foredose.scenarios.arrays import Array, share_out

SLIVER = 0.002  # of a region's share of an order by population; less is not worth a shipment


def without_slivers(doses: Array, room: Array, problem: LookAhead) -> Array:
    """One order by region, with its slivers moved to the regions that get more.

    `room` is the most that each may get. The order stays as it is if they cannot take the slivers,
    or if the problem has an equity floor, which may ask for so little.
    """
    is_sliver = doses < SLIVER * doses.sum() * problem.population / problem.population.sum()
    kept, slivers = doses * ~is_sliver, doses[is_sliver].sum(keepdims=True)
    free = np.maximum(room - doses, 0) * ~is_sliver
    if problem.floor or free.sum() < slivers:
        return doses
    return np.asarray(kept + share_out(slivers, kept, free, np.zeros(len(doses), dtype=int)))
