"""Sites and mass centers: their stock, and the doses they give as the days pass."""

from collections.abc import Callable

import numpy as np

from foredose.scenarios.arrays import Array, spread, totals
from foredose.sim.ledger import Ledger
from foredose.sim.outlets import Outlets
from foredose.sim.truth import Truth


class Clinics:
    """Every outlet works at a steady daily rate while it has stock and people are waiting."""

    def __init__(self, truth: Truth, ledger: Ledger) -> None:
        self._truth, self._ledger = truth, ledger
        network = truth.network
        self._outlets = Outlets(network, truth.rules)
        self.stock = np.zeros(len(network.outlet_region))
        self.center_ready = np.full(len(network.regions), np.inf)
        dosed = network.population - truth.initial.undosed
        self.dosed = spread(
            dosed, network.subregion_population * network.willing, network.subregion_region
        )
        self._worked_until = 0.0

    def waiting(self, period: int) -> Array:
        """People in each sub-region who are willing and not yet dosed."""
        network = self._truth.network
        willing = network.willing * network.subregion_population * self._truth.demand[period]
        unserved = np.maximum(willing - self.dosed, 0)
        # Only matters if more people were dosed before the start than the scenario calls willing.
        undosed = self._ledger.states[period].undosed - self._ledger.given[period]
        most = np.clip(undosed, 0, network.by_region(unserved))
        return spread(most, unserved, network.subregion_region)

    def send_from_hubs(self, doses: Array) -> None:
        """Take the doses that are leaving for each site out of its region hub's stock."""
        hubs = self.stock[self._outlets.centers]
        hubs -= np.minimum(totals(doses, self._truth.network.site_region, len(hubs)), hubs)

    def work_until(self, day: float, period: int, in_transit: Callable[[], Array]) -> None:
        """Give doses for the days since the last call. `in_transit` gives doses per outlet."""
        network, rules, ledger = self._truth.network, self._truth.rules, self._ledger
        elapsed, self._worked_until = (day - self._worked_until) / rules.period_days, day
        if elapsed == 0 or not self.stock.any():
            return
        outlets, waiting = self._outlets, self.waiting(period)
        sites, kept, is_open = (
            outlets.sites,
            outlets.kept,
            outlets.opening(self.center_ready) <= period,
        )
        able = np.minimum(self.stock, outlets.capacity * elapsed * is_open) * kept

        local = np.minimum(network.by_subregion(able[sites]), waiting)
        at_sites = spread(local, able[sites], network.site_subregion)

        # A center serves the people for whom no dose is in stock or on its way.
        spoken_for = network.by_subregion((self.stock + in_transit())[sites] * kept)
        others = np.maximum(waiting - spoken_for, 0)
        at_centers = np.minimum(able[outlets.centers], network.by_region(others))

        given = np.concatenate([at_sites, at_centers])
        by_subregion = local + spread(at_centers, others, network.subregion_region)
        by_region = network.by_region(by_subregion)
        self.stock = np.maximum(self.stock - given / kept, 0)
        self.dosed = self.dosed + by_subregion
        ledger.outlet_given[period] += given
        ledger.subregion_given[period] += by_subregion
        ledger.given[period] += by_region
        ledger.wasted[period] += by_region / kept - by_region
        ledger.charge(period, "administration", rules.costs.administration * given.sum())
