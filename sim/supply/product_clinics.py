"""Clinics that know products: they give second doses before first ones."""

import numpy as np

from foredose.scenarios.arrays import Array, ratio, spread, totals
from foredose.sim.disease.owed import Owed
from foredose.sim.ledger import Ledger
from foredose.sim.lots import AT_SUPPLIER, Lots
from foredose.sim.supply.clinics import Clinics
from foredose.sim.truth import Truth


class ProductClinics(Clinics):
    """Gives doses in this order, as far as capacity allows:

    1. those ordered as second doses, to people whose last chance it is, then to others due;
    2. the others, to the people in `pressing` whom those do not reach;
    3. first doses;
    4. doses that find no first taker, to people who are due.

    Attributes:
        owed: The second doses owed as the open period began.
        pressing: By region and product, the second doses that go before any first in that period.
    """

    def __init__(self, truth: Truth, ledger: Ledger, lots: Lots, day: float, owed: Owed) -> None:
        super().__init__(truth, ledger, lots, day)
        self.owed, self.pressing = owed, owed.last_chance()

    def receive(self, at: Array, day: float) -> None:
        """Put the lots with the indices `at` into stock, and start the clock of their site life."""
        lots = self._lots
        life = self.owed.vaccines.site_life[lots.product[at]]
        thawed = (lots.outlet[at] < len(self._truth.network.sites)) & np.isfinite(life)
        lots.expires[at[thawed]] = np.minimum(lots.expires[at], day + life)[thawed]
        super().receive(at, day)

    def _give(self, usable: Array, free: Array) -> None:
        lots, period = self._lots, self._ledger.open_period
        given, kept = self._ledger.second_doses[period], self._outlets.kept
        for wanted in self.owed.last_chance(), self.owed.due():
            free = free - self._give_seconds(usable & lots.for_seconds, free, wanted - given)

        in_time = lots.usable < (period + 1) * self._truth.rules.period_days
        coming = self._by_product(
            lots.doses * (lots.for_seconds & in_time & (lots.stage != AT_SUPPLIER) & ~usable)
        )
        others = usable & ~lots.for_seconds
        free = free - self._give_seconds(others, free, self.pressing - given - coming * kept)

        taken = self._give_firsts(others, free.clip(0))
        self._ledger.first_doses[period] += self._by_product(taken) * kept
        free = free - totals(taken, lots.outlet, len(free))
        self._give_seconds(others, free, self.owed.due() - given)

    def _give_seconds(self, among: Array, free: Array, wanted: Array) -> Array:
        """Give `wanted` by region and product from some lots. Returns the doses drawn by outlet."""
        lots, network, ledger = self._lots, self._truth.network, self._ledger
        drawn, kept = np.zeros(len(free)), self._outlets.kept
        for product in np.flatnonzero((wanted > 0).any(axis=0)):
            own = among & (lots.product == product)
            can_draw = np.minimum(lots.by_outlet(own, len(free)), np.maximum(free - drawn, 0))
            most = totals(can_draw, network.outlet_region, len(wanted))
            by_region = np.clip(wanted[:, product] / kept, 0, most)
            by_outlet = spread(by_region, can_draw, network.outlet_region)
            lots.draw(own, lots.outlet, by_outlet)
            ledger.second_doses[ledger.open_period, :, product] += by_region * kept
            self._enter(by_outlet * kept, by_region * kept)
            drawn += by_outlet
        return drawn

    def _by_product(self, doses: Array) -> Array:
        """Doses by lot, added up by region and product."""
        network, table = self._truth.network, np.zeros(self.pressing.shape)
        np.add.at(table, (network.outlet_region[self._lots.outlet], self._lots.product), doses)
        return table

    def dosing(self, period: int, shares: Array | None) -> Array:
        """All the doses given in `period`, as the epidemic step takes them."""
        ledger, owed, truth = self._ledger, self.owed, self._truth
        had, mix = self.doses_by_group(period, shares), ledger.first_doses[period]
        first = had[..., None] * ratio(mix, mix.sum(axis=1, keepdims=True))[:, None]
        if period >= truth.rules.periods:
            recorded, seconds = owed.vaccines.apart(truth.recorded_dosing[period], had.shape[1])
            mix = ratio(recorded, recorded.sum(axis=-1, keepdims=True))
            first = first + self.give_outside_doses(period, had)[..., None] * mix
            more = np.clip(owed.due() - ledger.second_doses[period], 0, seconds.sum(axis=1))
            ledger.second_doses[period] += more
            ledger.outside[period] += more.sum(axis=1)
        dosing = owed.vaccines.dosing(first, owed.by_group(ledger.second_doses[period]))
        self.owed = ledger.enter_courses(truth, owed, dosing)
        return dosing
