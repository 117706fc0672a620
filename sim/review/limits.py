"""The limits that make orders fit to ship: steady shares, whole packs, and orders fixed by hand.

They act on every policy's orders, in a simulated campaign and a live one alike. The reserve is not
here, as it is simply left out of `Observation.tariff`.

Where limits cannot all hold, those later in this list give way: supply, money and the reserve; room
and whole packs; fixed orders; the limit on change; the policy's own choice.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ratio, share_out
from foredose.scenarios.notes import listing
from foredose.sim.orders import ONE_DOSE
from foredose.sim.review.observation import Observation

ROUNDING = 1e-6  # doses


@dataclass(frozen=True, eq=False)
class Limits:
    """What binds one period's order, besides supply, money, room and packs. By default, nothing."""

    reserve: float = 0  # the share of the doses at the suppliers that stays there
    # how far a region's share of the order may move, as a multiple of its share of the people
    max_change: float | None = None
    last_order: Array | None = None  # region: doses; None counts as an order by population
    fixed: Array | None = None  # region: the doses that it must get; NaN if it is free

    @classmethod
    def of(cls, observation: Observation) -> "Limits":
        """The limits at a review."""
        logistics = observation.rules.logistics
        return cls(
            logistics.reserve, logistics.max_change, observation.last_order, observation.fixed
        )

    @property
    def bind(self) -> bool:
        """Whether there is any limit."""
        return bool(self.reserve) or self.max_change is not None or self.fixed is not None

    def after(self, order: Array) -> "Limits":
        """The limits in the period after this `order`."""
        last = order if order.sum() >= ONE_DOSE else self.last_order
        return replace(self, last_order=last, fixed=None)

    def last_shares(self, population: Array) -> Array:
        """Each region's share of the last order."""
        last = population if self.last_order is None else self.last_order
        return ratio(last, last.sum())

    def change_bounds(self, total: float, population: Array) -> tuple[Array, Array]:
        """The least and the most of `total` doses that `max_change` allows each region."""
        if self.max_change is None:
            return np.zeros(len(population)), np.full(len(population), np.inf)
        shares, step = self.last_shares(population), self.max_change * population / population.sum()
        return total * np.maximum(shares - step, 0), total * (shares + step)

    def applied(self, doses: Array, room: Array, population: Array) -> Array:
        """The order nearest to `doses` that keeps to the limits and to `room`, all by region.

        It has as many doses in all, if there is room for them. What one region cannot have goes to
        the others by population.
        """
        least, most = np.zeros(len(room)), room
        if self.fixed is not None:
            least = np.minimum(np.nan_to_num(self.fixed), room)
            most = np.where(np.isnan(self.fixed), room, least)
        total = float(np.clip(doses.sum(), least.sum(), most.sum()))
        low, high = np.clip(self.change_bounds(total, population), least, most)
        if low.sum() > total:
            low, high = least, low
        elif high.sum() < total:
            low, high = high, most
        return _shifted(doses, low, high, total, population)


class LimitedOrder(NamedTuple):
    """An order once the limits have acted on it."""

    doses: Array  # region: doses to ship
    planned: Array  # region: doses before they were rounded to packs
    carried: Array  # region: doses that rounding has left it short; negative if it is ahead
    conflicts: list[str]  # a message for each limit that gave way


def limited_order(observation: Observation, doses: Array, supply: float) -> LimitedOrder | None:
    """What the limits make of `doses` by region, if `supply` can be bought; None if none is set."""
    limits, size = Limits.of(observation), observation.rules.logistics.pack_size
    if size is None and limits.max_change is None and limits.fixed is None:
        return None
    room, conflicts = observation.room, _beyond_room(observation, doses)
    if size:
        room = _in_whole(room, size)
    if size == 1:  # parts of a dose go to those who get some, or they would add up to slivers
        parts = (doses - room) * (doses > room) * (doses < room + ONE_DOSE)
        free, everyone = np.maximum(room - doses, 0), np.zeros(len(room), dtype=int)
        doses = doses - parts + share_out(parts.sum(keepdims=True), doses, free, everyone)
    if limits.fixed is not None:
        wanted = np.minimum(limits.fixed, room)
        fixed = wanted * min(ratio(supply, np.nansum(wanted)).item(), 1)
        limits = replace(limits, fixed=_in_whole(fixed, size) if size else fixed)
        if short := _named(observation, observation.fixed - limits.fixed >= ONE_DOSE):  # type: ignore[operator]
            conflicts.append(f"the fixed order for {short} gave way to the room, supply or budget")
    planned = limits.applied(doses, room, observation.population)
    conflicts += _change_conflicts(observation, limits, planned, room)

    carried = np.zeros(len(room)) if observation.carried is None else observation.carried
    if size is None:
        return LimitedOrder(planned, planned, carried, conflicts)
    free = np.ones(len(room), dtype=bool) if limits.fixed is None else np.isnan(limits.fixed)
    shipped, carried = planned.copy(), carried.copy()
    shipped[free], carried[free] = in_packs(
        planned[free], carried[free], room[free], supply - planned[~free].sum(), size
    )
    return LimitedOrder(shipped, planned, carried * (size > 1), conflicts)  # no part of a dose


def in_packs(
    planned: Array, carried: Array, room: Array, supply: float, size: int
) -> tuple[Array, Array]:
    """The doses to ship in whole packs, and those carried over to the next period, by region.

    Each region is due its `planned` doses and those `carried` so far. It gets the whole packs in
    that, and the packs that are left go to the largest remainders. `room` must be in whole packs.
    """
    # The doses carried over are still at the suppliers, where the policy took them to be free.
    unclaimed = max(supply - carried.sum(), 0)
    due = planned * min(ratio(unclaimed, planned.sum()).item(), 1) + carried
    # A region is ahead by doses that others are owed. As far as those have no room for them, it is
    # let off, or its debt would hold back packs that are due elsewhere.
    lapsed, ahead = np.maximum(due - room, 0).sum(), np.maximum(-carried, 0)
    due = np.minimum(due + ahead * min(ratio(lapsed, ahead.sum()).item(), 1), room)
    count = max(min(due.sum() + 0.01, supply + ROUNDING), 0) // size
    packs = np.maximum(due, 0) // size
    while packs.sum() > count:
        packs[np.where(packs > 0, due - packs * size, np.inf).argmin()] -= 1
    remainders = due - packs * size
    in_line = np.argsort(-remainders.round(6), kind="stable")[: (remainders > 0).sum()]
    packs[in_line[: int(count - packs.sum())]] += 1
    return packs * size, due - packs * size


def _in_whole(doses: Array, size: int) -> Array:
    return np.asarray(np.floor((doses + ROUNDING) / size) * size)


def _shifted(doses: Array, low: Array, high: Array, total: float, population: Array) -> Array:
    """`doses` plus as many per person everywhere, clipped to the bounds, so as to make `total`."""
    if abs((clipped := np.clip(doses, low, high)).sum() - total) <= ROUNDING:
        return np.asarray(clipped)
    too_few, enough = ((low - doses) / population).min(), ((high - doses) / population).max()
    for _ in range(64):
        middle = (too_few + enough) / 2
        if np.clip(doses + middle * population, low, high).sum() > total:
            enough = middle
        else:
            too_few = middle
    return np.asarray(np.clip(doses + too_few * population, low, high))


def _beyond_room(observation: Observation, doses: Array) -> list[str]:
    """Messages on the regions whose order is more than they can use, or fits in no pack."""
    room, size, found = observation.room, observation.rules.logistics.pack_size or 0, []
    if names := _named(observation, doses - room >= ONE_DOSE):
        found.append(f"the order for {names} gave way to capacity and demand")
    if names := _named(
        observation, (np.minimum(doses, room) >= ONE_DOSE) & (room + ROUNDING < size)
    ):
        found.append(
            f"the order for {names} gave way to logistics.pack_size: there is no room for a pack"
        )
    return found


def _change_conflicts(
    observation: Observation, limits: Limits, planned: Array, room: Array
) -> list[str]:
    """A message if `planned` passes the limit on change, with what it gave way to."""
    low, high = limits.change_bounds(planned.sum(), observation.population)
    names = _named(observation, np.maximum(low - planned, planned - high) >= ONE_DOSE)
    if not names:
        return []
    no_room = (room < low).any() or np.minimum(high, room).sum() < planned.sum()
    causes = ["the room that capacity and demand leave"] * bool(no_room or limits.fixed is None)
    causes += ["the fixed orders"] * (limits.fixed is not None)
    return [f"logistics.max_change gave way in {names} to {' and '.join(causes)}"]


def _named(observation: Observation, marked: Array) -> str:
    return listing(np.array(observation.regions)[marked], 5)
