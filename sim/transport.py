"""Doses on the road: supplier to region hub, to sub-region hub, to site."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import simpy
from simpy.events import ProcessGenerator

from foredose.scenarios.arrays import Array, totals
from foredose.sim.chance import stream
from foredose.sim.clinics import Clinics
from foredose.sim.clock import Moment, Phase
from foredose.sim.ledger import LINKS, Event, Ledger, Shipments
from foredose.sim.truth import Truth

TO_REGION, TO_SUBREGION, TO_SITE = range(3)


class Parcels(NamedTuple):
    """Doses, each lot marked with the period it was ordered in and the outlet it is meant for."""

    period: Array
    outlet: Array
    doses: Array

    def where(self, chosen: Array) -> "Parcels":
        return Parcels(*(column[chosen] for column in self))


class Transport:
    """Hubs pass parcels on as they arrive. All that arrives on a link on one day is one event."""

    def __init__(
        self, env: simpy.Environment, truth: Truth, ledger: Ledger, clinics: Clinics
    ) -> None:
        self._env, self._truth, self._ledger, self._clinics = env, truth, ledger, clinics
        network, periods = truth.network, truth.rules.periods
        self._sites = len(network.sites)
        self._destination = [network.outlet_region, network.site_subregion, np.arange(self._sites)]
        self._days = [self._lead_days(link) for link in range(len(LINKS))]
        luck = stream(truth.seed, "losses").random((periods, len(network.regions)))
        self._lost = luck < truth.surprises.lost_shipments
        self._on_the_road: dict[tuple[int, float], list[Parcels]] = {}

    def send(self, link: int, parcels: Parcels) -> None:
        parcels = parcels.where(parcels.doses > 0)
        if not len(parcels.doses):
            return
        now = self._env.now
        days = now + self._days[link][parcels.period, self._destination[link][parcels.outlet]]
        rate = getattr(self._truth.rules.costs.transport, LINKS[link])
        self._ledger.charge(self._period(), "transport", rate * parcels.doses.sum())
        lost = self._is_lost(link, parcels)
        self._ledger.shipments.append(
            Shipments(link, now, parcels.outlet, parcels.doses, days, lost)
        )
        for day in np.unique(days).tolist():
            if (link, day) not in self._on_the_road:
                self._on_the_road[link, day] = []
                self._env.process(self._arrive(link, day))
            self._on_the_road[link, day].append(parcels.where(days == day))

    def by_order(self, periods: int) -> Array:
        """Doses in transit, by the period they were ordered in and their outlet."""
        doses = np.zeros((periods, len(self._truth.network.outlet_region)))
        for _, parcels in self._all():
            np.add.at(doses, (parcels.period, parcels.outlet), parcels.doses)
        return doses

    def by_outlet(self) -> Array:
        doses = np.zeros(len(self._truth.network.outlet_region))
        for _, parcels in self._all():
            doses += totals(parcels.doses, parcels.outlet, len(doses))
        return doses

    def by_link(self) -> Array:
        """Doses in transit, by link and region."""
        network = self._truth.network
        doses = np.zeros((len(LINKS), len(network.regions)))
        for link, parcels in self._all():
            doses[link] += totals(
                parcels.doses, network.outlet_region[parcels.outlet], doses.shape[1]
            )
        return doses

    def _all(self) -> Iterator[tuple[int, Parcels]]:
        for (link, _), lots in self._on_the_road.items():
            for parcels in lots:
                yield link, parcels

    def _arrive(self, link: int, day: float) -> ProcessGenerator:
        yield Moment(self._env, day, Phase.ARRIVAL)
        self._clinics.work_until(day, self._period(), self.by_outlet)
        lots = self._on_the_road.pop((link, day))
        parcels = Parcels(*map(np.concatenate, zip(*lots, strict=True)))
        lost = self._is_lost(link, parcels)
        if lost.any():
            gone, parcels = parcels.where(lost), parcels.where(~lost)
            regions = self._truth.network.outlet_region[gone.outlet]
            np.add.at(self._ledger.wasted[self._period()], regions, gone.doses)
            self._ledger.events.append(Event(day, "lost", gone.doses.sum()))
        place = ("region hub", "sub-region hub", "site")[link]
        self._ledger.events.append(Event(day, f"arrival at {place}", parcels.doses.sum()))
        there = (parcels.outlet >= self._sites) | (link == TO_SITE)
        np.add.at(self._clinics.stock, parcels.outlet[there], parcels.doses[there])
        if link != TO_SITE:
            self.send(link + 1, parcels.where(~there))

    def _is_lost(self, link: int, parcels: Parcels) -> Array:
        regions = self._truth.network.outlet_region[parcels.outlet]
        return np.asarray(self._lost[parcels.period, regions] & (link == TO_REGION))

    def _period(self) -> int:
        """The period that is open. Arrivals on its last instant come before it closes."""
        return len(self._ledger.states) - 1

    def _lead_days(self, link: int) -> Array:
        """Whole days by period of ordering and destination: as planned, or gamma with that mean."""
        network, rules, surprises = self._truth.network, self._truth.rules, self._truth.surprises
        to_region = network.supplier_lead + np.ceil(surprises.extra_lead_days)
        mean = [np.full(len(network.regions), to_region), network.subregion_lead, network.site_lead]
        shape = (rules.periods, len(mean[link]))
        spread = max(getattr(rules.logistics.lead_spread, LINKS[link]), surprises.lead_spread)
        if spread < 1e-6:
            return np.broadcast_to(mean[link], shape)
        rng = stream(self._truth.seed, f"lead times from {LINKS[link]}")
        return np.asarray(np.rint(mean[link] * rng.gamma(spread**-2, spread**2, shape)))
