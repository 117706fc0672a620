"""Who has had a dose and who still wants one. The world and the observer both count with this."""

import numpy as np

from foredose.scenarios.arrays import Array, spread
from foredose.scenarios.network import Network


class Demand:
    """Counts the people dosed in each sub-region as a campaign goes on.

    `undosed_at_start` is by region. The records do not say where in a region the earlier doses
    went, so they are shared among its sub-regions in proportion to their willing people.
    `turnover` is the share of people replaced by births in each period.
    """

    def __init__(self, network: Network, undosed_at_start: Array, turnover: float) -> None:
        self._network, self._turnover = network, turnover
        earlier_doses = network.population - undosed_at_start
        # sub-region: living people who have had a dose
        self.dosed = spread(earlier_doses, network.willing_people, network.subregion_region)

    def give(self, doses: Array) -> None:
        """Count these doses, by sub-region, as given."""
        self.dosed = self.dosed + doses

    def close_period(self) -> None:
        """Take out the dosed people who died in the period. Their replacements are not dosed."""
        self.dosed = self.dosed * (1 - self._turnover)

    def waiting(self, still_willing: float, undosed: Array) -> Array:
        """The people in each sub-region who are willing and not yet dosed.

        `still_willing` is the share of the once willing who would take a dose now. A region's
        total is capped at its `undosed` people, which matters only if more were dosed before the
        start than the scenario calls willing.
        """
        network = self._network
        unserved = np.maximum(network.willing_people * still_willing - self.dosed, 0)
        by_region = np.clip(undosed, 0, network.by_region(unserved))
        return spread(by_region, unserved, network.subregion_region)
