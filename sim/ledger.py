"""The record of a run: people, doses and money, period by period."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.settings import Objective
from foredose.sim.disease.epidemic import Infections, State
from foredose.sim.disease.owed import Owed
from foredose.sim.orders import Orders
from foredose.sim.truth import Truth

# of the supply chain, each named for the place it leaves
LINKS = ("supplier", "region", "subregion")
COSTS = ("purchase", "transport", "administration", "holding", "centers")  # what money is spent on


class Event(NamedTuple):
    """One line in the world's log, which shows the order in which things happened."""

    day: float  # since the start
    what: str  # "review", "close", "lost", "expired" or "arrival at ..."
    doses: float = 0  # released, given, lost, expired or arrived


class Shipments(NamedTuple):
    """The shipments that left together on one link."""

    link: int  # an index into LINKS
    sent_day: float  # since the start
    outlet: Array  # shipment: the index of the outlet that it is meant for
    doses: Array  # shipment: doses
    arrival_day: Array  # shipment: when it reaches the end of this link
    lost: Array  # shipment: whether it is lost on the way
    supplier: Array  # shipment: the index of its supplier
    expires: Array  # shipment: as in `Lots`


class Notice(NamedTuple):
    """Something in a period that did not go as the policy meant."""

    period: int  # in which it happened
    kind: str  # "cut" if the world reduced an order; "solver" if the policy reported a failure
    message: str  # for the user


@dataclass
class Ledger:
    """All that happened under one policy. Stocks are counted as each period closes."""

    objective: Objective  # the run's `planning.objective`
    group_infections: Array  # period, region, group: people newly infected
    group_breakthroughs: Array  # period, region, group: those of them who were protected
    group_deaths: Array  # period, region, group: those of them who die of it
    group_years_lost: Array  # period, region, group: years of life lost by those deaths
    group_given: Array  # period, region, group: first doses
    dosing: Array  # period, region: all the doses, as the epidemic step took them
    betas: Array  # period, region: as realized, behaviour and travel included
    ordered: Array  # period, region: doses bought for it
    planned: Array  # period, region: the same before they were rounded to packs
    carried: Array  # period, region: doses that it is owed from that rounding, after the order
    given: Array  # period, region: first doses
    first_doses: Array  # period, region, product: the same; without products, it has no columns
    second_doses: Array  # period, region, product: doses
    late: Array  # period, region: second doses whose last chance passed then, in the campaign
    outside: Array  # period, region: the doses that were the follow-up's recorded ones
    wasted: Array  # period, region: doses spoiled, expired, or lost on the road
    expired: Array  # period, region: those of them that expired
    hub_stock: Array  # period, region: doses at its hub
    site_stock: Array  # period, region: doses at its sites
    in_transit: Array  # period, item of LINKS, region: doses on the road
    subregion_given: Array  # period, sub-region: doses; a center's count where their takers live
    outlet_ordered: Array  # period, outlet: doses bought for it
    outlet_given: Array  # period, outlet: doses
    released: Array  # period, supplier: doses newly available
    bought: Array  # period, supplier: doses
    at_suppliers: Array  # period, supplier: doses released and not yet bought
    wasted_at_suppliers: Array  # period, supplier: doses that expired before they were bought
    opened: Array  # period, region: 1 if its center was ordered then
    spend: Array  # period, item of COSTS: money
    states: list[State]  # by region and group: the epidemic at the start, and after each period
    orders: list[Orders] = field(default_factory=list)  # for each review, as the policy gave them
    events: list[Event] = field(default_factory=list)  # in the order in which they happened
    shipments: list[Shipments] = field(default_factory=list)  # in the order in which they left
    notices: list[Notice] = field(default_factory=list)  # oldest first

    @classmethod
    def blank(cls, truth: Truth) -> "Ledger":
        """The ledger of a run that has not begun: zeros, and the truth's betas."""
        network, periods = truth.network, truth.rules.total_periods
        regions = len(network.regions)
        by_group = ["infections", "breakthroughs", "deaths", "years_lost", "given"]
        by_supplier = ["released", "bought", "at_suppliers", "wasted_at_suppliers"]
        shapes = {
            **{f"group_{name}": network.groups.population.shape for name in by_group},
            **dict.fromkeys(["ordered", "given", "outside", "wasted", "opened"], (regions,)),
            **dict.fromkeys(["hub_stock", "site_stock", "planned", "carried"], (regions,)),
            **dict.fromkeys(["outlet_ordered", "outlet_given"], network.outlet_region.shape),
            **dict.fromkeys(by_supplier, (len(truth.suppliers),)),
            **dict.fromkeys(["late", "expired"], (regions,)),
            **dict.fromkeys(["first_doses", "second_doses"], (regions, len(truth.rules.products))),
            "dosing": truth.recorded_dosing.shape[1:],
            "in_transit": (len(LINKS), regions),
            "subregion_given": (len(network.subregions),),
            "spend": (len(COSTS),),
        }
        arrays = {name: np.zeros((periods, *shape)) for name, shape in shapes.items()}
        objective = truth.rules.planning.objective
        return cls(objective, states=[truth.initial], betas=truth.betas.copy(), **arrays)  # type: ignore[arg-type]

    @property
    def infections(self) -> Array:
        """The people newly infected, by period and region."""
        return np.asarray(self.group_infections.sum(axis=2))

    @property
    def open_period(self) -> int:
        """The period under way. What arrives on its last instant comes before it closes."""
        return len(self.states) - 1

    def objective_value(self) -> float:
        """The run's total of its `objective`: infections, deaths or years lost. Less is better."""
        measures = {
            "infections": self.group_infections,
            "deaths": self.group_deaths,
            "years_lost": self.group_years_lost,
        }
        return float(measures[self.objective].sum())

    def enter_step(self, truth: Truth, doses: Array, state: State, infections: Infections) -> None:
        """Enter the next period's doses by region and group, and the epidemic step's outcome."""
        period = self.open_period
        self.dosing[period] = doses
        if not truth.owed:
            self.group_given[period] = doses
        self.group_infections[period], self.group_breakthroughs[period] = infections
        self.group_deaths[period] = truth.harm("deaths").done_by(infections)
        self.group_years_lost[period] = truth.harm("years_lost").done_by(infections)
        self.states.append(state)

    def enter_courses(self, truth: Truth, owed: Owed, dosing: Array) -> Owed:
        """With products, enter the open period's doses. Returns the second doses owed after it."""
        period, (first, second) = (
            self.open_period,
            owed.vaccines.apart(dosing, len(truth.network.groups)),
        )
        self.group_given[period] = first.sum(axis=2)
        self.first_doses[period], self.second_doses[period] = first.sum(axis=1), second.sum(axis=1)
        if period < truth.rules.periods:
            self.late[period] = owed.falling_late(self.second_doses[period])
        return owed.after(first, second)

    @property
    def doses(self) -> Array:
        """The first and second doses given, by period and region."""
        return np.asarray(self.given + self.second_doses.sum(axis=2))

    def charge(self, period: int, item: str, amount: float) -> None:
        """Enter money spent in `period` on `item`, one of `COSTS`."""
        self.spend[period, COSTS.index(item)] += amount
