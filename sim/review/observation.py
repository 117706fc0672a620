"""What a policy is shown at a review."""

import datetime
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, locked, ratio
from foredose.scenarios.groups import Groups
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Rules
from foredose.sim.disease.allotment import Takers
from foredose.sim.disease.epidemic import State, by_region, frozen
from foredose.sim.supply.inventory import Inventory
from foredose.sim.supply.money import Tariff
from foredose.sim.supply.outlets import Outlets
from foredose.sim.supply.queues import Outlook


@dataclass(frozen=True, eq=False)
class History(ReadOnly):
    """The past that forecasters learn from. Arrays list the oldest period first, and are read-only.

    It follows the recorded epidemic, with the doses really given, and not the epidemic that a
    policy has changed. So it is the same for every policy, and they can share forecasts. Only under
    `surprises.behaviour` or `surprises.travel` are its betas those of the policy's own run.

    Attributes:
        period: The first period to forecast. The campaign starts at 0.
        rules: The settings that a policy may know.
        regions: The regions' names, in the order of every region axis.
        population: People, by region.
        coordinates: Degrees, by region and (latitude, longitude); NaN where not given.
        betas: By past period and region, the infections that one infectious person would have
            caused in the period if everyone were susceptible.
        infections: People newly infected, by past period and region.
        groups: How each region's people are divided, and how they mix.
        group_states: The compartments by region and group, before the first of these periods and
            after each.
        earlier_reviews: The history at each earlier review. Read it through `earlier`.
    """

    period: int
    rules: Rules
    regions: tuple[str, ...]
    population: Array
    coordinates: Array
    betas: Array
    infections: Array
    groups: Groups
    group_states: tuple[State, ...]
    earlier_reviews: tuple["History", ...] = field(default=(), repr=False)

    @property
    def date(self) -> datetime.date:
        """The first day of the first period to forecast."""
        return self.rules.date(self.period)

    @cached_property
    def states(self) -> tuple[State, ...]:
        """The compartments by region, before the first past period and after each."""
        return tuple(frozen(by_region(state)) for state in self.group_states)

    def earlier(self, periods: int) -> "History":
        """The history as it stood at an earlier review, before later reports revised it.

        Args:
            periods: How many periods to go back. Going back past the oldest review on record gives
                that review's history without its last periods.
        """
        reviews = self.earlier_reviews
        if periods > 0 and reviews:
            at = max(len(reviews) - periods, 0)
            then = replace(reviews[at], earlier_reviews=reviews[:at])
            return then.earlier(periods - (len(reviews) - at))
        kept = max(len(self.betas) - periods, 0)
        return replace(
            self,
            period=self.period - periods,
            betas=self.betas[:kept],
            infections=self.infections[:kept],
            group_states=self.group_states[: kept + 1],
        )


@dataclass(frozen=True, eq=False)
class Observation(Inventory):
    """All that a policy knows as a period begins. It is read-only.

    An *outlet* is a place that gives doses. Arrays over outlets list the sites first, and then one
    mass center for each region. A center's stock is that of its region hub.

    Attributes:
        period: The period that is beginning, counted from 0.
        given: Doses given, by past period of the campaign and region.
        group_given: The same by past period, region and group.
        subregion_given: The same by past period and sub-region.
        stock: Doses on hand, by outlet.
        in_transit: Doses on the road, by the period in which they were ordered and their outlet.
        arrivals: Where suppliers' lead times differ, the same doses with their due days.
        center_ready: By region, the first period in which its center works; inf if never opened.
        at_suppliers: Doses released and not yet bought, by supplier. Any reserve is among them.
        money_left: Money neither spent nor set aside for doses already bought; inf with no budget.
        still_willing: The share of the once willing who would take a dose now.
        last_order: By region, the doses of the last order that had any, before they were rounded to
            packs; None if there was none.
        carried: By region, the doses that it is owed from rounding to packs, if known.
        fixed: By region, the doses that the user has fixed for this order, and NaN for the others;
            None if there is no such region.
        products: With products, the doses of each and the second doses owed. All the other fields
            then count first doses alone, and only what the rule for second doses leaves for them.
        rules: The settings that a policy may know.
        network: The regions, sub-regions and sites, with their capacities and lead times.
        history: The recorded epidemic, to pass to a forecaster.
        group_state: People in each compartment, by region and group, as the reported cases imply
            them.
        infections: People newly infected in this run, as reported, by past period and region. It
            begins with the periods before the start. Later reviews may revise its last rows.
        subregion_dosed: People who have had a dose, by sub-region.
        subregion_waiting: People who are eligible, willing and not yet dosed, by sub-region.
        group_waiting: The same people by region and group.
        announced: Doses due to become available, by period and supplier; none in the follow-up.
            Suppliers may not keep to this schedule.
        prices: Money per dose, by period and supplier.
    """

    rules: Rules
    network: Network
    history: History
    group_state: State
    infections: Array
    subregion_dosed: Array
    subregion_waiting: Array
    group_waiting: Array
    announced: Array
    prices: Array

    @property
    def date(self) -> datetime.date:
        """The first day of this period."""
        return self.rules.date(self.period)

    @property
    def periods_left(self) -> int:
        """The number of periods still to run, this one and any follow-up included."""
        return self.rules.total_periods - self.period

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions' names, in the order of every region axis."""
        return self.network.regions

    @property
    def population(self) -> Array:
        """The people in each region."""
        return self.network.population

    @property
    def groups(self) -> Groups:
        """How each region's people are divided. Without a table of groups, there is just one."""
        return self.network.groups

    @cached_property
    def state(self) -> State:
        """The people in each compartment, by region, as the reported cases imply them."""
        return frozen(by_region(self.group_state))

    @property
    def waiting(self) -> Array:
        """The people in each region who are eligible, willing and not yet dosed."""
        return self.network.by_region(self.subregion_waiting)

    @property
    def supply(self) -> float:
        """The most doses that can be bought now, as far as supply, reserve and money allow."""
        return self.tariff.affordable(self.money_left)

    @property
    def room(self) -> Array:
        """The most doses that each region could use if they were ordered now."""
        return self.outlook.room.total

    @cached_property
    def tariff(self) -> Tariff:
        """What each supplier offers now beyond the reserve, and at what price."""
        offered = self.at_suppliers * (1 - self.rules.logistics.reserve)
        return Tariff(self.rules, self.period, offered, self.prices[self.period])

    @cached_property
    def outlets(self) -> Outlets:
        """Where doses can be given: capacities, lead times and costs."""
        return Outlets(self.network, self.rules, self.products.busy if self.products else 0)

    @cached_property
    def takers(self) -> Takers:
        """Who would take a dose from now on, those who are not yet eligible included."""
        groups, rules = self.groups, self.rules
        dates = map(rules.date, range(self.period, rules.total_periods))
        eligible = np.array([groups.eligible(date) for date in dates])
        willing = self.network.willing_in_regions * self.still_willing
        later = np.maximum(willing - (groups.population - self.group_state.undosed), 0)
        people = np.where(eligible[0], self.group_waiting, later)
        return Takers(people, eligible, groups.tiers(rules.planning.priority))

    @cached_property
    def newly_eligible(self) -> Array:
        """The people who begin to wait in each period after this one.

        They are by period from now and sub-region, so the first row is zero.
        """
        network, takers = self.network, self.takers
        joining = np.diff(takers.eligible, axis=0, prepend=takers.eligible[:1])
        undosed_share = ratio(takers.people, network.willing_in_regions)
        people = network.willing_by_group * undosed_share[network.subregion_region]
        return locked(joining @ people.T)

    @cached_property
    def outlook(self) -> Outlook:
        """What the supply chain will do with the doses already bought, and its room for more."""
        return Outlook.of(
            self.outlets,
            self.period,
            self.stock,
            self.in_transit,
            self.arrivals,
            self.center_ready,
            self.subregion_waiting,
        )
