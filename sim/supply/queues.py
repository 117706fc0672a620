"""What the supply chain will do with the doses it holds, and how many more it could take.

This is a planner's estimate, with lead times as planned. Each outlet is a queue that works through
its *lots* of doses as they arrive. Time is in periods from now. Doses are counted as they are
*drawn* from stock, so before wastage.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, locked, ratio, totals
from foredose.sim.supply.inventory import Arrivals
from foredose.sim.supply.outlets import Outlets
from foredose.sim.supply.room import Room, fill_in_turn

ON_HAND = 0  # the lot that is in stock already


class Spans(NamedTuple):
    """When each outlet works on each of its lots."""

    begins: Array  # lot in order of arrival, outlet: periods from now
    ends: Array  # the same


@dataclass(frozen=True, eq=False)
class Queues(ReadOnly):
    """The lots of doses that each outlet holds or awaits."""

    capacity: Array  # outlet: doses a period; 0 for a center that was never opened
    opens: Array  # outlet: when it starts work
    doses: Array  # lot, outlet: doses; the lot ON_HAND is the stock, and the others are on the road
    due: Array  # lot, outlet: when the lot arrives

    @cached_property
    def spans(self) -> Spans:
        """When work on each lot begins and ends. An outlet takes its lots in order of arrival."""
        lots, arrivals = self.doses, self.due
        if (late := arrivals.clip(min=0) % 1).any():  # as in `Clinics.receive`
            lots = np.vstack([lots * (1 - late), lots * late])
            arrivals = np.vstack([arrivals, np.ceil(arrivals)])
        if len(lots) > 1:
            order = np.argsort(arrivals, axis=0, kind="stable")
            lots, arrivals = (np.take_along_axis(part, order, axis=0) for part in (lots, arrivals))
        begins, ends, free_from = [], [], self.opens
        for doses, due in zip(lots, arrivals, strict=True):
            begins.append(np.where(doses > 0, np.maximum(free_from, due), free_from))
            free_from = begins[-1] + ratio(doses, self.capacity)
            ends.append(free_from)
        return Spans(locked(np.array(begins)), locked(np.array(ends)))

    def drawn(self, start: Array | float, end: Array | float) -> Array:
        """The doses that each outlet draws between two times."""
        begins, ends = self.spans
        busy = np.maximum(np.minimum(ends, end) - np.maximum(begins, start), 0)
        return np.asarray(self.capacity * busy.sum(axis=0))

    def unused(self, start: Array, end: Array) -> Array:
        """The further doses that each outlet could draw between two times."""
        full_capacity = self.capacity * np.maximum(end - np.maximum(start, self.opens), 0)
        if self.spans.ends[-1].max() <= start.min():
            return np.asarray(full_capacity)
        return np.asarray(np.maximum(full_capacity - self.drawn(start, end), 0))


class _Free(NamedTuple):
    """The capacity that one order may use, whether anyone needs it or not."""

    sites: Array  # lag, site: doses
    subregions: Array  # lag, sub-region: doses, at all its sites
    centers: Array  # lag, region: doses
    subregions_late: Array  # as in `Room`
    centers_late: Array


class Flow(NamedTuple):
    """What becomes of the doses already bought, for each period from now."""

    drawn: Array  # period, region: doses
    drawn_at_centers: Array  # period: doses, at all centers together
    in_stock: Array  # period: doses in all regions together, as the period closes


@dataclass(frozen=True, eq=False)
class Outlook(ReadOnly):
    """The supply chain from now on, if nothing more were ordered."""

    outlets: Outlets  # their capacities and lead times
    periods_left: int  # this one included
    queues: Queues  # the doses that each outlet holds or awaits
    wanted: Array  # sub-region: the doses that would serve everyone still waiting
    forwarded: Array  # site: idle hub stock to send there now; `queues` counts it as sent
    arrivals: Arrivals | None  # if given, more exact about the doses in transit than `queues`

    @classmethod
    def of(
        cls,
        outlets: Outlets,
        period: int,
        stock: Array,
        in_transit: Array,
        arrivals: Arrivals | None,
        center_ready: Array,
        subregion_waiting: Array,
    ) -> "Outlook":
        """The outlook at a review.

        The arguments are an `Observation`'s fields of the same names.
        """
        opens, ordered = outlets.opening(center_ready), np.flatnonzero(in_transit.any(axis=1))
        due = (ordered - period)[:, None] + outlets.lead
        stock_due = np.zeros(len(stock))
        if arrivals is None:
            due = np.maximum(due, 0)  # what is overdue is expected at once
        else:  # see `_as_due`; a site's stock may be a slow supplier's, and so be from earlier too
            delay = outlets.network.supplier_delay.max(axis=0) / outlets.rules.period_days
            stock_due[outlets.sites] = -delay[outlets.network.site_region]
        queues = Queues(
            capacity=outlets.full_capacity * np.isfinite(opens),
            opens=np.where(np.isfinite(opens), opens - period, 0),
            doses=np.vstack([stock, in_transit[ordered]]),
            due=np.vstack([stock_due, due]),
        )
        left, wanted = outlets.rules.total_periods - period, subregion_waiting / outlets.kept
        return cls(
            outlets, left, queues, wanted, np.zeros(len(outlets.network.sites)), arrivals
        )._with_idle_stock_sent()

    @cached_property
    def subregion_pipeline(self) -> Array:
        """Doses in stock at each sub-region's sites, or on the way there."""
        at_sites = self.queues.doses[:, self.outlets.sites].sum(axis=0)
        return locked(self.outlets.network.by_subregion(at_sites))

    @cached_property
    def subregion_need(self) -> Array:
        """The further doses that each sub-region needs, beyond those at its sites or on the way."""
        return locked(np.maximum(self.wanted - self.subregion_pipeline, 0))

    @cached_property
    def need(self) -> Array:
        """The further doses that each region needs, beyond all those bought for it."""
        at_hubs = self.queues.doses[:, self.outlets.centers].sum(axis=0)
        return locked(np.maximum(self.outlets.network.by_region(self.subregion_need) - at_hubs, 0))

    @cached_property
    def room(self) -> Room:
        """The room for an order placed now."""
        return self.room_for(0, self.subregion_need, self.need)

    def room_for(self, ahead: int, subregion_need: Array, need: Array) -> Room:
        """The room for an order placed `ahead` periods from now, given the needs by then."""
        ahead = self.first_alike(ahead)
        if ahead not in self._free_by_order:
            self._free_by_order[ahead] = self._free(self.outlets.lead, ahead)
        return self._room(self._free_by_order[ahead], subregion_need, need)

    def first_alike(self, ahead: int) -> int:
        """The earliest order that finds the same free capacity as one `ahead` periods from now."""
        return self._quiet_orders[0] if ahead and ahead in self._quiet_orders else ahead

    @cached_property
    def _quiet_orders(self) -> range:
        """The orders, by `ahead`, that neither wait for an outlet nor are cut short by the end."""
        lead, idle_from = self.outlets.lead, self.queues.spans.ends[-1]
        first = np.clip(np.ceil((idle_from - lead).max()), 0, self.periods_left)
        return range(int(first), int(np.floor(self.periods_left - lead.max())))

    @cached_property
    def _free_by_order(self) -> dict[int, _Free]:
        """The free capacity found so far, by `ahead`. Planners ask for it again and again."""
        return {}

    @cached_property
    def flow(self) -> Flow:
        """When the doses already bought will be drawn, and how many wait in stock until then."""
        network, queues, periods = self.outlets.network, self._as_due(), self.periods_left
        drawn, at_centers = np.zeros((periods, len(network.regions))), np.zeros(periods)
        for period in range(int(min(np.ceil(queues.spans.ends.max()), periods))):
            by_outlet = queues.drawn(period, period + 1)
            drawn[period] = totals(by_outlet, network.outlet_region, drawn.shape[1])
            at_centers[period] = by_outlet[self.outlets.centers].sum()
        drawn = fill_in_turn(network.by_region(self.wanted) - self.need, drawn)
        first_close = np.clip(np.ceil(queues.due) - 1, 0, periods).astype(int)
        arrived = totals(queues.doses.ravel(), first_close.ravel(), periods + 1)[:periods]
        in_stock = np.cumsum(arrived - drawn.sum(axis=1))
        return Flow(*map(locked, (drawn, np.minimum(at_centers, drawn.sum(axis=1)), in_stock)))

    def _as_due(self) -> Queues:
        """The queues with each supplier's own lead time.

        Room is reckoned as if all came from the quickest. Otherwise a slow supplier's doses would
        count against the next order's room, though that order's own slow part comes later too.
        """
        queues, outlets = self.queues, self.outlets
        if self.arrivals is None:
            return queues
        forwarded = np.append(self.forwarded, np.zeros(len(outlets.network.regions)))
        due = self.arrivals.days / outlets.rules.period_days
        return replace(
            queues,
            doses=np.vstack([queues.doses[ON_HAND], forwarded, self.arrivals.doses]),
            due=np.vstack([np.zeros(len(forwarded)), outlets.lead_from_hub, due]),
        )

    def _free(self, lead: Array, ahead: int) -> _Free:
        """The capacity for doses that leave `ahead` periods from now and take `lead` to an outlet.

        They have an outlet's free capacity for one period from their arrival, or until the end.
        """
        outlets, network = self.outlets, self.outlets.network
        end = self.periods_left
        lead = np.minimum(lead, end)
        lag, each_outlet, arrival = lead.astype(int), np.arange(len(lead)), ahead + lead
        room, late = np.zeros((2, lag.max() + 1, len(lead)))
        unused = self.queues.unused(arrival, until := np.minimum(arrival + 1, end))
        if np.any(outlets.busy):  # second doses take room from their own order alone
            unused = (unused - outlets.busy * (until - arrival).clip(0)).clip(0)
        room[lag, each_outlet] = unused
        is_split = (lead > lag) & (arrival + 1 < end)
        late[lag, each_outlet] = np.where(self.queues.opens > arrival, 1, lead - lag) * is_split

        def by_subregion(values: Array) -> Array:
            return np.array([network.by_subregion(row) for row in values[:, outlets.sites]])

        subregions = by_subregion(room)
        mean_late = ratio(by_subregion(room * late), subregions) if late.any() else 0 * subregions
        at_sites, at_centers = room[:, outlets.sites], room[:, outlets.centers]
        return _Free(at_sites, subregions, at_centers, mean_late, late[:, outlets.centers])

    def _room(self, free: _Free, subregion_need: Array, need: Array) -> Room:
        """As much of the `free` capacity as there is need for."""
        subregions = fill_in_turn(subregion_need, free.subregions)
        centers = fill_in_turn(need, free.centers)
        return Room(
            self.outlets.network,
            free.sites,
            subregions,
            centers,
            need,
            free.subregions_late,
            free.centers_late,
        )

    def _with_idle_stock_sent(self) -> "Outlook":
        """The outlook once idle hub stock has been sent on to the sites.

        Stock is idle if the center will not have drawn it by the time next period's order arrives.
        """
        outlets, queues, network = self.outlets, self.queues, self.outlets.network
        at_hubs = queues.doses[:, outlets.centers]
        if not at_hubs[ON_HAND].any():
            return self
        used = queues.drawn(0, np.minimum(outlets.lead + 1, self.periods_left))[outlets.centers]
        idle = np.clip(at_hubs.sum(axis=0) - used, 0, at_hubs[ON_HAND])
        room = self._room(self._free(outlets.lead_from_hub, 0), self.subregion_need, idle)
        forwarded = room.to_sites(room.to_subregions(idle, room.by_population, soonest_first=False))
        doses = np.vstack([queues.doses, np.append(forwarded, np.zeros(len(idle)))])
        sent = totals(forwarded, network.site_region, len(idle))
        doses[ON_HAND, outlets.centers] = np.maximum(at_hubs[ON_HAND] - sent, 0)
        due = np.vstack([queues.due, outlets.lead_from_hub])
        queues = Queues(queues.capacity, queues.opens, doses, due)
        return Outlook(outlets, self.periods_left, queues, self.wanted, forwarded, self.arrivals)
