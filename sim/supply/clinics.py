"""Sites and mass centers, and the doses that they give as the days pass."""

import numpy as np

from foredose.scenarios.arrays import Array, spread
from foredose.sim.disease.allotment import allot
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.ledger import Ledger
from foredose.sim.lots import AT_SUPPLIER, EMPTY, IN_STOCK, Lots
from foredose.sim.supply.demand import Demand, Waiting
from foredose.sim.supply.outlets import Outlets
from foredose.sim.truth import Truth


class Clinics:
    """Every outlet works at a steady daily rate while it has stock and people are waiting."""

    def __init__(self, truth: Truth, ledger: Ledger, lots: Lots, day: float) -> None:
        self._truth, self._ledger, self._lots = truth, ledger, lots
        network = truth.network
        self._outlets = Outlets(network, truth.rules)
        # region: the first period in which its center works; inf if never opened
        self.center_ready = np.full(len(network.regions), np.inf)
        self._demand = Demand(network, truth.initial.undosed, Epidemic.of(truth.rules).turnover)
        self._waiting = self._count_waiting(0)  # as the open period began
        self._worked_until = day

    def stock(self, among: Array | bool = True) -> Array:
        """The doses in stock `among` some lots, by outlet. A center's are at its region's hub."""
        return self._lots.by_outlet(
            (self._lots.stage == IN_STOCK) & among, len(self._outlets.capacity)
        )

    def receive(self, at: Array, day: float) -> None:
        """Put the lots with the indices `at` into stock.

        A delivery is given evenly over one period's length. So if it comes a quarter of the way
        into a period, a quarter of it is for the next, if there is one. That is how every day of
        lead time counts.
        """
        lots, period_days = self._lots, self._truth.rules.period_days
        lots.stage[at], lots.usable[at] = IN_STOCK, day
        is_last = self._ledger.open_period + 1 == self._truth.rules.total_periods
        if len(at) and (days_in := day % period_days) and not is_last:
            later = lots.rows(at)
            later.doses *= days_in / period_days
            later.usable += period_days - days_in
            lots.doses[at] -= later.doses
            lots.add(later)

    def write_off(self, at: Array) -> None:
        """Count the lots with the indices `at` as wasted, wherever they are."""
        lots, ledger, now = self._lots, self._ledger, self._ledger.open_period
        unordered, ordered = at[lots.stage[at] == AT_SUPPLIER], at[lots.stage[at] != AT_SUPPLIER]
        regions = self._truth.network.outlet_region[lots.outlet[ordered]]
        np.add.at(ledger.wasted[now], regions, lots.doses[ordered])
        np.add.at(ledger.wasted_at_suppliers[now], lots.supplier[unordered], lots.doses[unordered])
        lots.doses[at] = 0

    def work_until(self, day: float) -> None:
        """Give doses for the days from the last call until `day`, first to expire first."""
        rules, lots, since = self._truth.rules, self._lots, self._worked_until
        elapsed, self._worked_until = (day - since) / rules.period_days, day
        if elapsed == 0 or not (usable := (lots.stage == IN_STOCK) & (lots.usable <= since)).any():
            return
        is_open = self._outlets.opening(self.center_ready) <= self._ledger.open_period
        self._give(usable, self._outlets.capacity * elapsed * is_open)
        lots.remove(lots.doses < EMPTY)

    def _give(self, usable: Array, free: Array) -> None:
        """Give from the `usable` lots, within the `free` capacity by outlet."""
        self._give_firsts(usable, free)

    def _give_firsts(self, usable: Array, free: Array) -> Array:
        """The same for first doses alone. Returns the doses drawn from each lot."""
        network, ledger, lots = self._truth.network, self._ledger, self._lots
        stock, period = lots.by_outlet(usable, len(network.outlet_region)), ledger.open_period
        waiting = np.maximum(self._waiting.subregions - ledger.subregion_given[period], 0)
        outlets = self._outlets
        sites, kept = outlets.sites, outlets.kept
        can_give = np.minimum(stock, free) * kept

        by_own_sites = np.minimum(network.by_subregion(can_give[sites]), waiting)
        given_at_sites = spread(by_own_sites, can_give[sites], network.site_subregion)

        # A center serves the people for whom no dose is in stock or on its way.
        bought = lots.by_outlet((lots.stage != AT_SUPPLIER) & ~lots.for_seconds, len(stock))
        spoken_for = network.by_subregion(bought[sites] * kept)
        left_for_center = np.maximum(waiting - spoken_for, 0)
        given_at_centers = np.minimum(can_give[outlets.centers], network.by_region(left_for_center))

        given = np.concatenate([given_at_sites, given_at_centers])
        by_subregion = by_own_sites + spread(
            given_at_centers, left_for_center, network.subregion_region
        )
        by_region = network.by_region(by_subregion)
        ledger.subregion_given[period] += by_subregion
        ledger.given[period] += by_region
        self._enter(given, by_region)
        return lots.draw(usable, lots.outlet, given / kept)

    def _enter(self, by_outlet: Array, by_region: Array) -> None:
        """Enter some doses given, with their wastage and their cost."""
        ledger, period, costs = self._ledger, self._ledger.open_period, self._truth.rules.costs
        ledger.outlet_given[period] += by_outlet
        ledger.wasted[period] += by_region / self._outlets.kept - by_region
        ledger.charge(period, "administration", costs.administration * by_outlet.sum())

    def dosing(self, period: int, shares: Array | None) -> Array:
        """All the doses given in `period`, as the epidemic step takes them."""
        doses = self.doses_by_group(period, shares)
        if self._truth.outside_doses[period].any():
            doses = doses + self.give_outside_doses(period, doses)
        return doses

    def doses_by_group(self, period: int, shares: Array | None) -> Array:
        """Who had the doses given in `period`, by region and group. `shares` are the policy's."""
        tiers = self._truth.network.groups.tiers(self._truth.rules.planning.priority)
        return allot(self._ledger.given[period].copy(), self._waiting.groups, tiers, shares)

    def give_outside_doses(self, period: int, had: Array) -> Array:
        """Give `Truth.outside_doses` to those still waiting once the chain's doses are `had`.

        Both those and the result are by region and group.
        """
        ledger, network = self._ledger, self._truth.network
        doses = np.minimum(self._truth.outside_doses[period], (self._waiting.groups - had).clip(0))
        waiting = np.maximum(self._waiting.subregions - ledger.subregion_given[period], 0)
        ledger.outside[period] = by_region = doses.sum(axis=1)
        ledger.given[period] += by_region
        ledger.subregion_given[period] += spread(by_region, waiting, network.subregion_region)
        return np.asarray(doses)

    def close_period(self, period: int) -> None:
        """Count who is waiting in the next period, once the ledger has this one's epidemic step."""
        self._demand.give(self._ledger.subregion_given[period])
        self._demand.close_period()
        if period + 1 < self._truth.rules.total_periods:
            self._waiting = self._count_waiting(period + 1)

    def _count_waiting(self, period: int) -> Waiting:
        truth, undosed = self._truth, self._ledger.states[period].undosed
        eligible = truth.network.groups.eligible(truth.rules.date(period))
        return self._demand.waiting(truth.demand[period], undosed, eligible)
