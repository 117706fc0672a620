"""The places of a scenario: regions, their sub-regions, and the sites in those."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, locked, totals
from foredose.scenarios.groups import Groups

# Where no capacity is given, a site's capacity is this many times its sub-region's population, so
# that a single day is enough to serve everyone. Infinity would turn `capacity * 0` into NaN.
UNLIMITED = 1000.0


@dataclass(frozen=True, eq=False)
class Network(ReadOnly):
    """The places that doses pass through, and the people who live there.

    Every region has at least one sub-region, and every sub-region at least one site. Each region
    and sub-region has a hub, and doses travel from a supplier through both hubs to a site.
    """

    regions: tuple[str, ...]  # names, in the order of every region axis
    population: Array  # region: people
    access: Array  # region: access to health care, 0 to 1; the lower, the higher its priority
    coordinates: Array  # region, (lat, lon): degrees; NaN where not given
    groups: Groups  # how each region's people are divided, such as by age

    subregions: tuple[str, ...]  # names, in the order of every sub-region axis
    subregion_region: Array  # sub-region: the index of its region
    subregion_population: Array  # sub-region: people
    group_willing: Array  # sub-region, group: the share of those people who would take a dose
    svi: Array  # sub-region: social vulnerability index, 0 to 1; NaN where not given
    infection_rate: Array  # sub-region: on any scale, used only for priority; NaN where not given

    sites: tuple[str, ...]  # names, in the order of every site axis
    site_subregion: Array  # site: the index of its sub-region
    site_capacity: Array  # site: doses that it can give in a period
    site_pooled: Array  # site: True if it was added to stand for a sub-region with no listed site

    supplier_lead: float  # days from supplier to region hub, where the tables give none
    inbound_lead: Array  # supplier, region: days from the one to the other's hub
    subregion_lead: Array  # sub-region: days from the region hub to its own hub
    site_lead: Array  # site: days from the sub-region hub to it

    @cached_property
    def site_region(self) -> Array:
        """For each site, the index of its region."""
        return locked(self.subregion_region[self.site_subregion])

    @cached_property
    def outlet_region(self) -> Array:
        """For each outlet, the index of its region.

        Outlets are where doses are given: all the sites, then one mass center for each region.
        """
        return locked(np.append(self.site_region, np.arange(len(self.regions))))

    @cached_property
    def outlet_lead(self) -> Array:
        """Planned days from an order to its arrival at each outlet.

        This is from the quickest supplier.
        """
        return locked(self.inbound_lead.min(axis=0)[self.outlet_region] + self.inland_lead)

    @cached_property
    def inland_lead(self) -> Array:
        """Planned days from its region hub to each outlet. A center is at the hub."""
        hub_to_site = self.subregion_lead[self.site_subregion] + self.site_lead
        return locked(np.append(hub_to_site, np.zeros(len(self.regions))))

    @cached_property
    def supplier_delay(self) -> Array:
        """The days by which each supplier is slower than the quickest, by supplier and region."""
        return locked(self.inbound_lead - self.inbound_lead.min(axis=0))

    @cached_property
    def local_capacity(self) -> Array:
        """Doses a period that each region's sites can give, without its center."""
        return locked(self.by_region(self.by_subregion(self.site_capacity)))

    @cached_property
    def willing(self) -> Array:
        """The share of each sub-region's people who would take a dose."""
        return locked((self.group_willing * self.groups.shares[self.subregion_region]).sum(axis=1))

    @cached_property
    def willing_people(self) -> Array:
        """The people in each sub-region who would take a dose, those already dosed included."""
        return locked(self.willing * self.subregion_population)

    @cached_property
    def willing_by_group(self) -> Array:
        """`willing_people` by sub-region and group. A sub-region has its region's mix of groups."""
        people = self.subregion_population[:, None] * self.groups.shares[self.subregion_region]
        return locked(self.group_willing * people)

    @cached_property
    def willing_in_regions(self) -> Array:
        """The same people by region and group."""
        return locked(self.by_region(self.willing_by_group))

    def by_region(self, per_subregion: Array) -> Array:
        """Sum an array over sub-regions into one over regions. It may have a second axis."""
        if per_subregion.ndim > 1:
            return np.column_stack([self.by_region(column) for column in per_subregion.T])
        starts, regions = self._runs
        by_run = np.add.reduceat(per_subregion.reshape(len(self.subregions)), starts, dtype=float)
        return totals(by_run, regions, len(self.regions))

    @cached_property
    def _runs(self) -> tuple[Array, Array]:
        """Where each run of one region's sub-regions starts, and that region.

        Tables usually list a region's sub-regions together, and summing by runs is then quickest.
        """
        starts = np.flatnonzero(np.diff(self.subregion_region, prepend=-1))
        return locked(starts), locked(self.subregion_region[starts])

    def by_subregion(self, per_site: Array) -> Array:
        """Sum an array over sites into one over sub-regions."""
        return totals(per_site, self.site_subregion, len(self.subregions))

    def region_level(self) -> "Network":
        """A copy with one sub-region and one site in each region.

        Capacities are summed. Shares and lead times are averaged, weighted by population.
        """
        each_region = np.arange(len(self.regions))
        site_days = self.by_subregion(self.site_lead) / np.bincount(self.site_subregion)

        def mean(per_subregion: Array) -> Array:
            """Each region's mean, weighted by population."""
            return self.by_region(per_subregion * self.subregion_population) / self.population

        return replace(
            self,
            subregions=self.regions,
            subregion_region=each_region,
            subregion_population=self.population,
            group_willing=np.column_stack([mean(shares) for shares in self.group_willing.T]),
            svi=mean(self.svi),
            infection_rate=mean(self.infection_rate),
            sites=self.regions,
            site_subregion=each_region,
            site_capacity=self.local_capacity,
            site_pooled=np.ones(len(self.regions), dtype=bool),
            subregion_lead=np.rint(mean(self.subregion_lead)),
            site_lead=np.rint(mean(site_days)),
        )
