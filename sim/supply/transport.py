"""Doses on the road: supplier to region hub, to sub-region hub, to site."""

from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from foredose.scenarios.arrays import Array, ratio, totals
from foredose.sim.chance import stream
from foredose.sim.clock import Moment, Phase
from foredose.sim.ledger import LINKS, Event, Ledger, Shipments
from foredose.sim.lots import (
    AT_SUPPLIER,
    EMPTY,
    IN_STOCK,
    TO_REGION,
    TO_SITE,
    TO_SUBREGION,
    Lots,
)
from foredose.sim.supply.clinics import Clinics
from foredose.sim.supply.outlets import Outlets
from foredose.sim.truth import Truth


class _Link(NamedTuple):
    """One stage of the way from a supplier to a site."""

    ends_at: str  # the kind of place, for the log
    destination: Array  # outlet: the index of the place at which its doses leave this link
    days: Array  # period of ordering, supplier, that place: the lead time
    cost: float  # money per dose


class Transport:
    """Moves lots along the links. A hub passes them on at once, unless they are for its center.

    All that arrives on one link on one day is a single SimPy event.
    """

    def __init__(
        self, env: simpy.Environment, truth: Truth, ledger: Ledger, lots: Lots, clinics: Clinics
    ) -> None:
        self._env, self._truth, self._ledger, self._lots = env, truth, ledger, lots
        self._clinics, self._links = clinics, _links(truth)
        luck = stream(truth.seed, "losses").random((len(truth.supply), len(truth.network.regions)))
        self._lost = luck < truth.surprises.lost_shipments  # period of ordering, region
        self._awaited: set[tuple[int, float]] = set()  # the links and days that have an event
        for link in self._links:  # a real campaign may have lots on the way already
            self._await(link, lots.next_stop[lots.stage == link])

    def ship_from_suppliers(self, bought: Array, to_outlets: Array, for_seconds: bool) -> None:
        """Send the doses `bought` from each supplier. Every outlet's doses are of the same mix."""
        network = self._truth.network
        taken = self._pick(bought, to_outlets, for_seconds)
        (sources,) = taken.nonzero()
        new = self._split(sources, np.outer(ratio(taken[sources], taken.sum()), to_outlets))
        new.for_seconds[:] = for_seconds
        new.usable += network.inbound_lead[new.supplier, network.outlet_region[new.outlet]]
        self._set_out(TO_REGION, new)

    def _pick(self, bought: Array, to_outlets: Array, for_seconds: bool) -> Array:
        """Draw a consignment from its suppliers' lots, and return the doses taken from each.

        The first to expire go first, but only as many as every outlet could give in time. If the
        others do not suffice, the rest is made up from those that last longest.
        """
        lots, network, days = self._lots, self._truth.network, self._truth.rules.period_days
        among = (lots.stage == AT_SUPPLIER) & (bought[lots.supplier] > 0)
        (at,) = (to_outlets > 1e-6 * to_outlets.sum()).nonzero()
        if np.isinf(lots.expires[among]).all() or not len(at):
            return lots.draw(among, lots.supplier, bought)
        # Second doses are given first, and first doses wait for all the rest of the order.
        queue = to_outlets if for_seconds else self._ledger.outlet_ordered[self._ledger.open_period]
        busy_for = days * ratio(queue, Outlets(network, self._truth.rules).capacity)[at]
        way = network.outlet_lead[at] + network.supplier_delay[:, network.outlet_region[at]]
        # Some doses wait for a period to begin: see `Clinics.receive`. Second doses may all do so.
        last_usable = np.ceil(way / days) * days
        begins = last_usable if for_seconds else way
        taken, left = np.zeros(len(among)), bought
        for expires in np.unique(lots.expires[among]):
            life = expires - self._env.now
            time = np.where(life > last_usable, life - begins, 0)
            in_time = (time / busy_for.clip(1e-9, days)).min(axis=1)
            wanted = np.maximum(bought * in_time.clip(0, 1) - (bought - left), 0)
            taken += lots.draw(among & (lots.expires == expires), lots.supplier, wanted)
            left = bought - totals(taken, lots.supplier, len(bought))
        return np.asarray(
            taken + lots.draw(among, lots.supplier, left * (left > EMPTY), -lots.expires)
        )

    def ship_from_hubs(self, to_sites: Array) -> None:
        """Send each site these doses out of its region hub's stock."""
        if not to_sites.any():
            return
        lots, network = self._lots, self._truth.network
        region = network.outlet_region[lots.outlet]
        leaving = totals(to_sites, network.site_region, len(network.regions))
        at_hubs = (lots.stage == IN_STOCK) & (lots.outlet >= len(network.sites)) & ~lots.for_seconds
        taken = lots.draw(at_hubs, region, leaving)
        (sources,) = taken.nonzero()
        shares = ratio(to_sites, leaving[network.site_region])
        doses = taken[sources, None] * shares * (region[sources, None] == network.site_region)
        self._set_out(TO_SUBREGION, self._split(sources, doses))

    def _split(self, sources: Array, doses: Array) -> Lots:
        """New lots like those at the indices `sources`, with `doses` by source and outlet."""
        source, outlet = (doses > 0).nonzero()
        new = self._lots.rows(sources[source])
        new.doses, new.outlet = doses[source, outlet], outlet
        new.ordered[:] = self._env.now
        new.usable = self._env.now + self._truth.network.inland_lead[outlet]
        return new

    def _set_out(self, link: int, new: Lots) -> None:
        """Enter `new` lots in the record, and put them on a link."""
        self._lots.add(new)
        self._send(link, np.arange(len(self._lots.doses) - len(new.doses), len(self._lots.doses)))

    def _send(self, link: int, at: Array) -> None:
        """Put the lots with the indices `at` on a link, charge for them and schedule arrival."""
        if not len(at):
            return
        lots, now, road = self._lots, self._env.now, self._links[link]
        outlet, supplier, doses = lots.outlet[at], lots.supplier[at], lots.doses[at]
        days = now + road.days[self._period_ordered(at), supplier, road.destination[outlet]]
        lots.stage[at], lots.next_stop[at] = link, days
        self._ledger.charge(self._ledger.open_period, "transport", road.cost * doses.sum())
        lost = self._is_lost(link, at)
        sent = Shipments(link, now, outlet, doses, days, lost, supplier, lots.expires[at])
        self._ledger.shipments.append(sent)
        self._await(link, days)

    def _await(self, link: int, days: Array) -> None:
        for day in np.unique(days).tolist():
            if (link, day) not in self._awaited:
                self._awaited.add((link, day))
                self._env.process(self._arrive(link, day))

    def _arrive(self, link: int, day: float) -> ProcessGenerator:
        """Wait for `day`, then put what arrives on `link` into stock or onto the next link."""
        yield Moment(self._env, day, Phase.ARRIVAL)
        self._awaited.remove((link, day))
        self._clinics.work_until(day)
        lots, ledger, network = self._lots, self._ledger, self._truth.network
        (at,) = ((lots.stage == link) & (lots.next_stop == day)).nonzero()
        if (lost := self._is_lost(link, at)).any():
            ledger.events.append(Event(day, "lost", lots.doses[at[lost]].sum()))
            self._clinics.write_off(at[lost])
            at = at[~lost]
        place = self._links[link].ends_at
        ledger.events.append(Event(day, f"arrival at {place}", lots.doses[at].sum()))
        goes_on = (lots.outlet[at] < len(network.sites)) & (link != TO_SITE)
        self._clinics.receive(at[~goes_on], day)
        self._send(link + 1, at[goes_on])
        self.await_expiry()

    def await_expiry(self) -> None:
        """Write off what has expired already, and schedule the rest."""
        expires = self._lots.expires
        for day in np.unique(expires[np.isfinite(expires)]).tolist():
            if day <= self._env.now:
                self._expire(day)
            elif (IN_STOCK, day) not in self._awaited:
                self._awaited.add((IN_STOCK, day))
                self._env.process(self._expire_on(day))

    def _expire_on(self, day: float) -> ProcessGenerator:
        yield Moment(self._env, day, Phase.EXPIRY)
        self._clinics.work_until(day)
        self._expire(day)

    def _expire(self, day: float) -> None:
        """Write off all that may not be given from `day` on."""
        lots, ledger = self._lots, self._ledger
        (at,) = ((lots.expires <= day) & (lots.doses > 0)).nonzero()
        if len(at):
            ledger.events.append(Event(self._env.now, "expired", lots.doses[at].sum()))
            wasted = ledger.wasted[ledger.open_period].copy()
            self._clinics.write_off(at)
            ledger.expired[ledger.open_period] += ledger.wasted[ledger.open_period] - wasted

    def _is_lost(self, link: int, at: Array) -> Array:
        """For each of some lots, whether it is lost. That happens only on the way to a region."""
        if link != TO_REGION or not self._truth.surprises.lost_shipments:
            return np.zeros(len(at), dtype=bool)
        regions = self._truth.network.outlet_region[self._lots.outlet[at]]
        return np.asarray(self._lost[self._period_ordered(at), regions])

    def _period_ordered(self, at: Array) -> Array:
        periods = (self._lots.ordered[at] / self._truth.rules.period_days).astype(int)
        return np.asarray(periods.clip(0, len(self._lost) - 1))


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
        mean = np.rint(mean * rng.gamma(spread**-2, spread**2, (rules.total_periods, 1, places)))
    return np.broadcast_to(mean, (rules.total_periods, len(truth.suppliers), places))
