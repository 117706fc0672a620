"""Doses on the road: supplier to region hub, to sub-region hub, to site."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from foredose.scenarios.arrays import Array, ratio, totals
from foredose.scenarios.network import Network
from foredose.sim.chance import stream
from foredose.sim.clock import Moment, Phase
from foredose.sim.ledger import LINKS, Event, Ledger, Shipments
from foredose.sim.supply.clinics import Clinics
from foredose.sim.supply.inventory import Arrivals
from foredose.sim.supply.outlets import Outlets
from foredose.sim.truth import Truth

TO_REGION, TO_SUBREGION, TO_SITE = range(3)  # the links, in the order of LINKS


class InTransit(NamedTuple):
    """The doses on each link, by the region that they are meant for."""

    to_region_hubs: Array  # region: doses that have left a supplier
    to_subregion_hubs: Array  # region: doses that have left its hub
    to_sites: Array  # region: doses that have left its sub-regions' hubs


class _Link(NamedTuple):
    """One stage of the way from a supplier to a site."""

    ends_at: str  # the kind of place, for the log
    destination: Array  # outlet: the index of the place at which its doses leave this link
    days: Array  # period of ordering, supplier, that place: the lead time
    cost: float  # money per dose


class Parcels(NamedTuple):
    """Several lots of doses that travel together."""

    period: Array  # lot: the period in which it was ordered
    outlet: Array  # lot: the index of the outlet that it is meant for
    doses: Array  # lot: doses
    supplier: Array  # lot: the index of the first supplier with the lead times of its own

    def where(self, chosen: Array) -> "Parcels":
        """Only the lots for which `chosen` is true."""
        (at,) = chosen.nonzero()
        return self if len(at) == len(chosen) else Parcels(*[column[at] for column in self])


class Transport:
    """Moves parcels along the links. A hub passes them on at once, unless they are for its center.

    All that arrives on one link on one day is a single SimPy event.
    """

    def __init__(
        self, env: simpy.Environment, truth: Truth, ledger: Ledger, clinics: Clinics
    ) -> None:
        self._env, self._truth, self._ledger, self._clinics = env, truth, ledger, clinics
        network, periods = truth.network, truth.rules.periods
        self._outlets, self._links = Outlets(network, truth.rules), _links(truth)
        luck = stream(truth.seed, "losses").random((periods, len(network.regions)))
        self._lost = luck < truth.surprises.lost_shipments  # period of ordering, region
        self._on_the_road: dict[tuple[int, float], list[Parcels]] = {}  # by link and day of arrival

    def ship(self, period: int, new: Array, bought: Array, from_hubs: Array) -> None:
        """Send `new` doses by outlet, each mixed as `bought` by supplier, and hub stock by site.

        Suppliers with the same lead times share a shipment.
        """
        shares = totals(ratio(bought, bought.sum()), alike(self._truth.network), len(bought))
        loads = [(TO_REGION, at, new * shares[at]) for at in np.flatnonzero(shares)]
        for link, supplier, doses in [*loads, (TO_SUBREGION, 0, from_hubs)]:
            (outlets,) = (doses > 0).nonzero()
            periods, suppliers = np.full(len(outlets), period), np.full(len(outlets), supplier)
            self._send(link, Parcels(periods, outlets, doses[outlets], suppliers))

    def arrivals(self) -> Arrivals | None:
        """When the doses in transit are due, if suppliers differ in that."""
        network, period_days = self._truth.network, self._truth.rules.period_days
        if not network.supplier_delay.any():
            return None
        lots: dict[tuple[int, int], Array] = {}
        for _, parcels in self._all():
            for key in set(zip(parcels.period.tolist(), parcels.supplier.tolist(), strict=True)):
                own = parcels.where((parcels.period == key[0]) & (parcels.supplier == key[1]))
                doses = totals(own.doses, own.outlet, len(network.outlet_region))
                lots[key] = lots.get(key, 0) + doses
        lead = network.inbound_lead[:, network.outlet_region] + network.inland_lead
        keys, shape = sorted(lots), (len(lots), len(network.outlet_region))
        days = [period * period_days + lead[supplier] - self._env.now for period, supplier in keys]
        doses = np.reshape([lots[key] for key in keys], shape)
        return Arrivals(doses, np.maximum(np.reshape(days, shape), 0))

    def _send(self, link: int, parcels: Parcels) -> None:
        """Put parcels on a link, such as `TO_REGION`, charge for them and schedule arrival."""
        if not len(parcels.doses):
            return
        now, road = self._env.now, self._links[link]
        days = now + road.days[parcels.period, parcels.supplier, road.destination[parcels.outlet]]
        self._ledger.charge(self._period(), "transport", road.cost * parcels.doses.sum())
        lost = self._is_lost(link, parcels)
        self._ledger.shipments.append(
            Shipments(link, now, parcels.outlet, parcels.doses, days, lost, parcels.supplier)
        )
        first = float(days.min())
        for day in [first] if first == days.max() else np.unique(days).tolist():
            if (link, day) not in self._on_the_road:
                self._on_the_road[link, day] = []
                self._env.process(self._arrive(link, day))
            self._on_the_road[link, day].append(parcels.where(days == day))

    def by_order(self, periods: int) -> Array:
        """Doses in transit, by the period of ordering (the first `periods`) and outlet."""
        doses = np.zeros((periods, len(self._truth.network.outlet_region)))
        for _, parcels in self._all():
            np.add.at(doses, (parcels.period, parcels.outlet), parcels.doses)
        return doses

    def by_outlet(self) -> Array:
        """Doses in transit, by the outlet that they are meant for."""
        doses = np.zeros(len(self._truth.network.outlet_region))
        for _, parcels in self._all():
            doses += totals(parcels.doses, parcels.outlet, len(doses))
        return doses

    def by_link(self) -> InTransit:
        """Doses in transit, by link and region."""
        network = self._truth.network
        doses = np.zeros((len(LINKS), len(network.regions)))
        for link, parcels in self._all():
            doses[link] += totals(
                parcels.doses, network.outlet_region[parcels.outlet], doses.shape[1]
            )
        return InTransit(*doses)

    def _all(self) -> Iterator[tuple[int, Parcels]]:
        """Each group of parcels on the road, with its link."""
        for (link, _), lots in self._on_the_road.items():
            for parcels in lots:
                yield link, parcels

    def _arrive(self, link: int, day: float) -> ProcessGenerator:
        """Wait for `day`, then put what arrives on `link` into stock or onto the next link."""
        yield Moment(self._env, day, Phase.ARRIVAL)
        self._clinics.work_until(day, self._period(), self.by_outlet)
        lots = self._on_the_road.pop((link, day))
        parcels = lots[0] if len(lots) == 1 else Parcels(*map(np.hstack, zip(*lots, strict=True)))
        lost = self._is_lost(link, parcels)
        if lost.any():
            gone, parcels = parcels.where(lost), parcels.where(~lost)
            regions = self._truth.network.outlet_region[gone.outlet]
            np.add.at(self._ledger.wasted[self._period()], regions, gone.doses)
            self._ledger.events.append(Event(day, "lost", gone.doses.sum()))
        place = self._links[link].ends_at
        self._ledger.events.append(Event(day, f"arrival at {place}", parcels.doses.sum()))
        goes_on = self._outlets.is_site[parcels.outlet] & (link != TO_SITE)
        delivered = parcels.where(~goes_on)
        np.add.at(self._clinics.stock, delivered.outlet, delivered.doses)
        if link != TO_SITE:
            self._send(link + 1, parcels.where(goes_on))

    def _is_lost(self, link: int, parcels: Parcels) -> Array:
        """For each parcel, whether it is lost. That can happen only on the way from a supplier."""
        if link != TO_REGION or not self._truth.surprises.lost_shipments:
            return np.zeros(len(parcels.doses), dtype=bool)
        regions = self._truth.network.outlet_region[parcels.outlet]
        return np.asarray(self._lost[parcels.period, regions])

    def _period(self) -> int:
        """The period that is open. Arrivals on its last instant come before it closes."""
        return len(self._ledger.states) - 1


def alike(network: Network) -> Array:
    """For each supplier, the index of the first one with the same lead times."""
    same = (network.inbound_lead[:, None] == network.inbound_lead).all(axis=2)
    return np.asarray(same.argmax(axis=1))


def _links(truth: Truth) -> dict[int, _Link]:
    """The run's three links, with their lead times drawn."""
    network, costs = truth.network, truth.rules.costs.transport
    supplier_days = network.inbound_lead + np.ceil(truth.surprises.extra_lead_days)
    return {
        TO_REGION: _Link(
            ends_at="region hub",
            destination=network.outlet_region,
            days=_lead_days(truth, TO_REGION, supplier_days),
            cost=costs.supplier,
        ),
        TO_SUBREGION: _Link(
            ends_at="sub-region hub",
            destination=network.site_subregion,
            days=_lead_days(truth, TO_SUBREGION, network.subregion_lead),
            cost=costs.region,
        ),
        TO_SITE: _Link(
            ends_at="site",
            destination=np.arange(len(network.sites)),
            days=_lead_days(truth, TO_SITE, network.site_lead),
            cost=costs.subregion,
        ),
    }


def _lead_days(truth: Truth, link: int, mean: Array) -> Array:
    """Whole days by period of ordering, supplier and destination: the `mean`, or gamma draws."""
    rules, places = truth.rules, mean.shape[-1]
    spread = max(getattr(rules.logistics.lead_spread, LINKS[link]), truth.surprises.lead_spread)
    if spread >= 1e-6:
        rng = stream(truth.seed, f"lead times from {LINKS[link]}")
        mean = np.rint(mean * rng.gamma(spread**-2, spread**2, (rules.periods, 1, places)))
    return np.broadcast_to(mean, (rules.periods, len(truth.suppliers), places))
