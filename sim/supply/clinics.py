"""Sites and mass centers: their stock, and the doses they give as the days pass."""

from collections.abc import Callable

import numpy as np

from foredose.scenarios.arrays import Array, spread, totals
from foredose.sim.disease.allotment import allot
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.ledger import Ledger
from foredose.sim.supply.demand import Demand, Waiting
from foredose.sim.supply.outlets import Outlets
from foredose.sim.truth import Truth


class Clinics:
    """Every outlet works at a steady daily rate while it has stock and people are waiting."""

    def __init__(self, truth: Truth, ledger: Ledger) -> None:
        self._truth, self._ledger = truth, ledger
        network = truth.network
        self._outlets = Outlets(network, truth.rules)
        self.stock = np.zeros(len(network.outlet_region))  # outlet: doses
        # region: the first period in which its center works; inf if never opened
        self.center_ready = np.full(len(network.regions), np.inf)
        self._demand = Demand(network, truth.initial.undosed, Epidemic.of(truth.rules).turnover)
        self._waiting = self._count_waiting(0)  # as the open period began
        self._worked_until = 0.0  # a day

    @property
    def at_sites(self) -> Array:
        """The doses in stock at each site."""
        return self.stock[self._outlets.sites]

    @property
    def at_hubs(self) -> Array:
        """The doses in stock at each region hub, which its center draws on."""
        return self.stock[self._outlets.centers]

    def send_from_hubs(self, doses: Array) -> None:
        """Take the doses that are leaving for each site out of its region hub's stock."""
        leaving = totals(doses, self._truth.network.site_region, len(self.at_hubs))
        self.stock[self._outlets.centers] -= np.minimum(leaving, self.at_hubs)

    def work_until(self, day: float, period: int, in_transit: Callable[[], Array]) -> None:
        """Give doses for the days from the last call until `day`, and enter them under `period`.

        `in_transit` returns the doses on their way to each outlet. It is called only if needed.
        """
        network, rules, ledger = self._truth.network, self._truth.rules, self._ledger
        elapsed, self._worked_until = (day - self._worked_until) / rules.period_days, day
        if elapsed == 0 or not self.stock.any():
            return
        waiting = np.maximum(self._waiting.subregions - ledger.subregion_given[period], 0)
        outlets = self._outlets
        sites, kept = outlets.sites, outlets.kept
        is_open = outlets.opening(self.center_ready) <= period
        can_give = np.minimum(self.stock, outlets.capacity * elapsed * is_open) * kept

        by_own_sites = np.minimum(network.by_subregion(can_give[sites]), waiting)
        given_at_sites = spread(by_own_sites, can_give[sites], network.site_subregion)

        # A center serves the people for whom no dose is in stock or on its way.
        spoken_for = network.by_subregion((self.stock + in_transit())[sites] * kept)
        left_for_center = np.maximum(waiting - spoken_for, 0)
        given_at_centers = np.minimum(can_give[outlets.centers], network.by_region(left_for_center))

        given = np.concatenate([given_at_sites, given_at_centers])
        by_subregion = by_own_sites + spread(
            given_at_centers, left_for_center, network.subregion_region
        )
        by_region = network.by_region(by_subregion)
        self.stock = np.maximum(self.stock - given / kept, 0)
        ledger.outlet_given[period] += given
        ledger.subregion_given[period] += by_subregion
        ledger.given[period] += by_region
        ledger.wasted[period] += by_region / kept - by_region
        ledger.charge(period, "administration", rules.costs.administration * given.sum())

    def doses_by_group(self, period: int, shares: Array | None) -> Array:
        """Who had the doses given in `period`, by region and group. `shares` are the policy's."""
        tiers = self._truth.network.groups.tiers(self._truth.rules.planning.priority)
        return allot(self._ledger.given[period], self._waiting.groups, tiers, shares)

    def close_period(self, period: int) -> None:
        """Count who is waiting in the next period, once the ledger has this one's epidemic step."""
        self._demand.give(self._ledger.subregion_given[period])
        self._demand.close_period()
        if period + 1 < self._truth.rules.periods:
            self._waiting = self._count_waiting(period + 1)

    def _count_waiting(self, period: int) -> Waiting:
        truth, undosed = self._truth, self._ledger.states[period].undosed
        eligible = truth.network.groups.eligible(truth.rules.date(period))
        return self._demand.waiting(truth.demand[period], undosed, eligible)
