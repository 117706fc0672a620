"""Clears an order of the few doses that an interior-point solver leaves where none should go."""

import numpy as np

from foredose.scenarios.arrays import Array, share_out
from foredose.sim.review.observation import Observation

SLIVER = 0.002  # of a region's share of an order by population; less is not worth a shipment
REMAINDER = 0.005  # of the supply; less is not worth keeping for a later order


def without_slivers(doses: Array, room: Array, observation: Observation, may_add: bool) -> Array:
    """An order by region, with its slivers moved to the regions that get more.

    `room` is the most that each may get without upsetting the plan's later orders. If that is too
    little, the slivers stay. So they do under an equity floor, which may ask for so little.

    An order in whole doses, as `plan` makes them, is shipped as it stands. So there the slivers go
    whatever the later orders were to be, and if it `may_add`, so does a remainder of the supply.
    """
    people, rules = observation.population, observation.rules
    in_whole_doses = rules.logistics.pack_size == 1
    is_free = np.isnan(observation.fixed) if observation.fixed is not None else people > 0
    is_sliver = is_free & (doses < SLIVER * doses.sum() * people / people.sum())
    kept = doses if rules.planning.equity_floor else doses * ~is_sliver
    free = (
        np.maximum((observation.room if in_whole_doses else room) - doses, 0) * is_free * ~is_sliver
    )
    moved = doses.sum() - kept.sum()
    if not in_whole_doses and free.sum() < moved:
        return doses
    if in_whole_doses and may_add and doses.sum() > (1 - REMAINDER) * observation.supply:
        moved = max(observation.supply - kept.sum(), 0)
    return np.asarray(kept + share_out(np.array([moved]), kept, free, np.zeros(len(doses), int)))
