"""What the supply chain will do with the doses it holds, and how many more it could take.

This is a planner's arithmetic, with lead times as planned. Each outlet is a queue that works
through its doses as they arrive. Time is in periods from now, and doses are before wastage.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, locked, ratio, totals
from foredose.sim.outlets import Outlets
from foredose.sim.room import Room, fill_in_turn


@dataclass(frozen=True, eq=False)
class Queues(ReadOnly):
    """The lots of doses that each outlet holds or awaits."""

    capacity: Array  # outlet: doses a period; 0 for a center that was never opened
    opens: Array  # outlet: when it starts work
    doses: Array  # lot, outlet; the first lot is the stock on hand
    due: Array  # lot, outlet: when the lot arrives

    @cached_property
    def spans(self) -> tuple[Array, Array]:
        """When work on each lot begins and ends, by lot in order of arrival, and outlet."""
        order = np.argsort(self.due, axis=0, kind="stable")
        begins, ends, free = [], [], self.opens
        for doses, due in zip(
            *(np.take_along_axis(lots, order, axis=0) for lots in (self.doses, self.due)),
            strict=True,
        ):
            begins.append(np.where(doses > 0, np.maximum(free, due), free))
            ends.append(free := begins[-1] + ratio(doses, self.capacity))
        return locked(np.array(begins)), locked(np.array(ends))

    def drawn(self, start: Array | float, end: Array | float) -> Array:
        """The doses that each outlet draws between two times."""
        begins, ends = self.spans
        busy = np.maximum(np.minimum(ends, end) - np.maximum(begins, start), 0)
        return np.asarray(self.capacity * busy.sum(axis=0))

    def unused(self, start: Array, end: Array) -> Array:
        """The further doses that each outlet could draw between two times."""
        able = self.capacity * np.maximum(end - np.maximum(start, self.opens), 0)
        if self.spans[1][-1].max() <= start.min():
            return np.asarray(able)
        return np.asarray(np.maximum(able - self.drawn(start, end), 0))


class Flow(NamedTuple):
    """What becomes of the doses already bought, for each period from now."""

    drawn: Array  # period, region
    drawn_at_centers: Array  # period: the nation's
    in_stock: Array  # period: the nation's, as the period closes


@dataclass(frozen=True, eq=False)
class Outlook(ReadOnly):
    """The supply chain from now on, if nothing more were ordered."""

    outlets: Outlets
    periods_left: int
    queues: Queues
    wanted: Array  # sub-region: the doses that would serve everyone still waiting
    forwarded: Array  # site: idle hub stock to send there now; `queues` counts it as sent

    @classmethod
    def of(
        cls,
        outlets: Outlets,
        period: int,
        stock: Array,
        in_transit: Array,
        center_ready: Array,
        subregion_waiting: Array,
    ) -> "Outlook":
        """The arguments are an `Observation`'s fields of the same names."""
        opens, ordered = outlets.opening(center_ready), np.flatnonzero(in_transit.any(axis=1))
        due = np.maximum((ordered - period)[:, None] + outlets.lead, 0)  # the overdue: at once
        queues = Queues(
            capacity=outlets.capacity * np.isfinite(opens),
            opens=np.where(np.isfinite(opens), np.maximum(opens - period, 0), 0),
            doses=np.vstack([stock, in_transit[ordered]]),
            due=np.vstack([np.zeros(len(stock)), due]),
        )
        left, wanted = outlets.rules.periods - period, subregion_waiting / outlets.kept
        return cls(outlets, left, queues, wanted, np.zeros(outlets.sites.stop))._forwarding()

    @cached_property
    def subregion_pipeline(self) -> Array:
        """Doses in stock at each sub-region's sites, or on the way there."""
        at_sites = self.queues.doses[:, self.outlets.sites].sum(axis=0)
        return locked(self.outlets.network.by_subregion(at_sites))

    @cached_property
    def subregion_need(self) -> Array:
        """The doses that each sub-region wants beyond its own pipeline."""
        return locked(np.maximum(self.wanted - self.subregion_pipeline, 0))

    @cached_property
    def need(self) -> Array:
        """The doses that each region wants beyond all those bought for it."""
        at_hubs = self.queues.doses[:, self.outlets.centers].sum(axis=0)
        return locked(np.maximum(self.outlets.network.by_region(self.subregion_need) - at_hubs, 0))

    @cached_property
    def room(self) -> Room:
        """The room for an order placed now."""
        return self.room_for(0, self.subregion_need, self.need)

    def room_for(self, ahead: int, subregion_need: Array, need: Array) -> Room:
        """The room for an order placed `ahead` periods from now, if this much is needed then."""
        return self._room(self.outlets.lead, ahead, subregion_need, need)

    @cached_property
    def flow(self) -> Flow:
        """When the doses in the pipeline will be drawn."""
        network, queues, periods = self.outlets.network, self.queues, self.periods_left
        drawn, at_centers = np.zeros((periods, len(network.regions))), np.zeros(periods)
        for period in range(int(min(np.ceil(queues.spans[1].max()), periods))):
            by_outlet = queues.drawn(period, period + 1)
            drawn[period] = totals(by_outlet, network.outlet_region, drawn.shape[1])
            at_centers[period] = by_outlet[self.outlets.centers].sum()
        drawn = fill_in_turn(network.by_region(self.wanted) - self.need, drawn)
        first_close = np.clip(np.ceil(queues.due) - 1, 0, periods).astype(int)
        arrived = totals(queues.doses.ravel(), first_close.ravel(), periods + 1)[:periods]
        in_stock = np.cumsum(arrived - drawn.sum(axis=1))
        return Flow(*map(locked, (drawn, np.minimum(at_centers, drawn.sum(axis=1)), in_stock)))

    def _room(self, lead: Array, ahead: int, subregion_need: Array, need: Array) -> Room:
        outlets, network = self.outlets, self.outlets.network
        lead = np.minimum(lead, self.periods_left)
        lag, everywhere = lead.astype(int), np.arange(len(lead))
        times = [np.minimum(ahead + t, self.periods_left) for t in (lead, lag + 1, lead + 1)]
        room = np.zeros((lag.max() + 2, len(lead)))
        room[lag, everywhere] = self.queues.unused(times[0], times[1])
        room[lag + 1, everywhere] = self.queues.unused(times[1], times[2])
        sites = room[:, outlets.sites]
        local = fill_in_turn(subregion_need, np.array([network.by_subregion(r) for r in sites]))
        return Room(network, sites, local, fill_in_turn(need, room[:, outlets.centers]), need)

    def _forwarding(self) -> "Outlook":
        """Send on the hub stock that a center will not have drawn by the end of the next order."""
        outlets, queues, network = self.outlets, self.queues, self.outlets.network
        at_hubs = queues.doses[:, outlets.centers]
        if not at_hubs[0].any():
            return self
        used = queues.drawn(0, np.minimum(outlets.lead + 1, self.periods_left))[outlets.centers]
        idle = np.clip(at_hubs.sum(axis=0) - used, 0, at_hubs[0])
        room = self._room(outlets.lead_from_hub, 0, self.subregion_need, idle)
        forwarded = room.to_sites(room.to_subregions(idle, room.by_population, False))
        doses = np.vstack([queues.doses, np.append(forwarded, np.zeros(len(idle)))])
        sent = totals(forwarded, network.site_region, len(idle))
        doses[0, outlets.centers] = np.maximum(at_hubs[0] - sent, 0)
        due = np.vstack([queues.due, outlets.lead_from_hub])
        queues = Queues(queues.capacity, queues.opens, doses, due)
        return Outlook(outlets, self.periods_left, queues, self.wanted, forwarded)
