"""What a policy is shown at a review, and what it answers."""

import datetime
from dataclasses import dataclass, field, replace
from functools import cached_property

from foredose.scenarios.arrays import Array, ReadOnly, locked
from foredose.scenarios.network import Network
from foredose.scenarios.settings import Rules
from foredose.sim.epidemic import State
from foredose.sim.inventory import Inventory
from foredose.sim.money import Tariff
from foredose.sim.outlets import Outlets
from foredose.sim.outlook import Outlook


def frozen(state: State) -> State:
    return state.map(locked)


@dataclass(frozen=True, eq=False)
class History(ReadOnly):
    """The past that forecasters learn from, oldest period first.

    It follows the recorded epidemic, with the doses really given, and not the one that a policy
    has steered. So it is the same for every policy, and forecasts can be shared among them.
    """

    period: int
    rules: Rules
    regions: tuple[str, ...]
    population: Array
    coordinates: Array  # region, (lat, lon); NaN where not given
    betas: Array  # period, region
    infections: Array  # period, region
    states: tuple[State, ...]  # before the first of these periods, and after each
    earlier_reviews: tuple["History", ...] = field(default=(), repr=False)  # see `earlier`

    @property
    def date(self) -> datetime.date:
        """The first day of the first period to forecast."""
        return self.rules.date(self.period)

    def earlier(self, periods: int) -> "History":
        """The history as it stood some periods ago, before later reports revised it.

        From before the oldest review on record, it is that review's history cut short.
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
            states=self.states[: kept + 1],
        )


@dataclass(frozen=True, eq=False)
class Observation(Inventory):
    """All that is known as a period begins: the inventory, and what the reports so far imply.

    Arrays are per region unless marked.
    """

    rules: Rules
    network: Network
    history: History
    state: State  # the compartments, as the reported cases imply them
    infections: Array  # past period, region: as reported in this run, history included
    subregion_dosed: Array  # sub-region
    subregion_waiting: Array  # sub-region: people willing and not yet dosed
    announced: Array  # period, supplier: the published schedule, which may not be kept
    prices: Array  # period, supplier

    @property
    def date(self) -> datetime.date:
        return self.rules.date(self.period)

    @property
    def periods_left(self) -> int:
        """This period included."""
        return self.rules.periods - self.period

    @property
    def regions(self) -> tuple[str, ...]:
        return self.network.regions

    @property
    def population(self) -> Array:
        return self.network.population

    @property
    def waiting(self) -> Array:
        return self.network.by_region(self.subregion_waiting)

    @property
    def supply(self) -> float:
        """The doses that the suppliers hold and the money left can pay for."""
        return self.tariff.affordable(self.money_left)

    @property
    def room(self) -> Array:
        """The most doses that each region could use if they were ordered now."""
        return self.outlook.room.total

    @cached_property
    def tariff(self) -> Tariff:
        return Tariff(self.rules, self.period, self.at_suppliers, self.prices[self.period])

    @cached_property
    def outlets(self) -> Outlets:
        """Where doses can be given: capacities, lead times and costs."""
        return Outlets(self.network, self.rules)

    @cached_property
    def outlook(self) -> Outlook:
        """What the supply chain will do with the doses already bought, and its room for more."""
        return Outlook.of(
            self.outlets,
            self.period,
            self.stock,
            self.in_transit,
            self.center_ready,
            self.subregion_waiting,
        )


@dataclass(frozen=True, eq=False)
class Orders:
    """A period's decisions. The world cuts them to the supply and the budget, and says so.

    `doses` are bought for each region. `sites` says how many go on to each site, from those doses
    and then from the hub's stock; the rest stay at the hub for its center. Without `sites`, a
    center gets what it can give sooner than the sites, and the rest, with any idle hub stock, is
    shared by population as far as each sub-region can use it. Without `open_centers`, centers open
    by the paper's thresholds, as they do for `pro-rata`. The cheapest supplier is drawn on first;
    `suppliers` limits the doses taken from each.
    """

    doses: Array
    sites: Array | None = None
    open_centers: Array | None = None
    notes: tuple[str, ...] = ()  # anything that went wrong in planning, for the run's record
    suppliers: Array | None = None
