"""Shares a region's doses, or its cases, among its groups.

Doses travel without a name on them. They are allotted to groups as they are given, and within a
region as a whole, whichever of its outlets gives them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, ratio, share_out


def allot(doses: Array, waiting: Array, tiers: Array, shares: Array | None = None) -> Array:
    """One period's doses by region and group.

    Each group first gets its part under `shares`, as far as it has people waiting. The rest goes
    tier by tier, and within a tier in proportion to those still waiting.

    Args:
        doses: By region, the doses given.
        waiting: By region and group, the people who would take one.
        tiers: By group, or by region and group, its place in the order; the lowest goes first.
        shares: By region and group. A region's add up to 1 at most.
    """
    if waiting.shape[-1] == 1:
        return doses[:, None]
    chosen = np.minimum(doses[:, None] * (0 if shares is None else shares), waiting)
    doses, waiting = doses - chosen.sum(axis=1), waiting - chosen
    own, others = tiers[..., :, None], tiers[..., None, :]
    ahead, alongside = (
        (waiting[:, None] * which).sum(axis=2) for which in (others < own, others == own)
    )
    return np.asarray(chosen + waiting * np.clip(ratio(doses[:, None] - ahead, alongside), 0, 1))


def in_proportion(amounts: Array, room: Array, *weights: Array) -> Array:
    """Split each region's amount among its groups, giving none more than its `room`.

    It is split by the first `weights`. What those cannot place is split by the next, and at last by
    the room that is left. All but `amounts` are by region and group.
    """
    if room.shape[-1] == 1:
        return amounts[:, None]
    placed, region_of = np.zeros(room.size), np.repeat(np.arange(len(room)), room.shape[1])
    for by in *weights, None:
        left = np.maximum(amounts - placed.reshape(room.shape).sum(axis=1), 0)
        free = np.maximum(room.ravel() - placed, 0)
        placed += share_out(left, free if by is None else by.ravel(), free, region_of)
    return placed.reshape(room.shape)


@dataclass(frozen=True, eq=False)
class Takers(ReadOnly):
    """Who would take a dose from now on, as a planner expects it."""

    people: Array  # region, group: willing and not yet dosed, whether eligible yet or not
    eligible: Array  # period from now, group: whether it may have a dose then
    tiers: Array  # group, or region and group: its place in the order; the lowest goes first

    @cached_property
    def joining_periods(self) -> list[int]:
        """The periods from now, after this one, in which some group becomes eligible."""
        changes = (self.eligible[1:] != self.eligible[:-1]).any(axis=1)
        return [int(period) + 1 for period in np.flatnonzero(changes)]

    def allot(self, doses: Array, shares: Array | None = None) -> Array:
        """`allot` period after period. `doses`, `shares` and the result begin with that axis."""
        if self.people.shape[1] == 1:
            return doses[..., None]
        given, left = np.zeros((len(doses), *self.people.shape)), self.people
        for period, amounts in enumerate(doses):
            chosen = None if shares is None else shares[period]
            given[period] = allot(amounts, left * self.eligible[period], self.tiers, chosen)
            left = np.maximum(left - given[period], 0)
        return given
