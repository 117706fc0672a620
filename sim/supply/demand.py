"""Who has had a dose and who still wants one. The world and the observer both count with this."""

from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ratio, spread
from foredose.scenarios.network import Network


class Waiting(NamedTuple):
    """The people who are eligible, willing and not yet dosed, counted in two ways that agree."""

    subregions: Array  # sub-region: people
    groups: Array  # region, group: people


class Demand:
    """Counts the people dosed in each sub-region as a campaign goes on.

    `undosed_at_start` is by region and group. The records do not say where in a region the earlier
    doses went, so they are shared among its sub-regions in proportion to their willing people.
    `turnover` is the share of people replaced by births in each period.
    """

    def __init__(self, network: Network, undosed_at_start: Array, turnover: float) -> None:
        self._network, self._turnover = network, turnover
        earlier_doses = (network.groups.population - undosed_at_start).sum(axis=1)
        # sub-region: living people who have had a dose
        self.dosed = spread(earlier_doses, network.willing_people, network.subregion_region)

    def give(self, doses: Array) -> None:
        """Count these doses, by sub-region, as given."""
        self.dosed = self.dosed + doses

    def close_period(self) -> None:
        """Take out the dosed people who died in the period. Their replacements are not dosed."""
        self.dosed = self.dosed * (1 - self._turnover)

    def waiting(self, still_willing: float, undosed: Array, eligible: Array) -> Waiting:
        """The people who would take a dose now.

        Doses are counted by sub-region and by group, but not by both. So if one place or group has
        had more than it now wants, the other count is corrected for that.

        Args:
            still_willing: The share of the once willing who would take a dose now.
            undosed: By region and group, the people who never had one.
            eligible: By group, whether it may have one.
        """
        network, region_of = self._network, self._network.subregion_region
        once_willing = network.willing_in_regions * eligible
        dosed = network.groups.population - undosed
        wanted = once_willing * still_willing - dosed
        in_groups = np.maximum(wanted, 0)

        # What one group has had beyond its wish does not serve the others in its sub-regions.
        surplus = (in_groups - wanted).sum(axis=1) * in_groups.any(axis=1)
        served = self.dosed
        if surplus.any():
            served = served - spread(surplus, network.willing_people, region_of)
        in_places = np.maximum(network.willing_by_group.dot(eligible * still_willing) - served, 0)

        # Nor does what one sub-region has had beyond its wish serve the same groups elsewhere.
        if still_willing < 1:
            surplus = np.maximum(network.by_region(in_places) - in_groups.sum(axis=1), 0)
            doubters = np.maximum(once_willing - dosed, 0) - in_groups
            in_groups += doubters * np.minimum(ratio(surplus, doubters.sum(axis=1)), 1)[:, None]
        return Waiting(spread(in_groups.sum(axis=1), in_places, region_of), in_groups)
