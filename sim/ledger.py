"""The record of a run: people, doses and money, period by period."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.sim.epidemic import State
from foredose.sim.observation import Orders
from foredose.sim.truth import Truth

LINKS = ("supplier", "region", "subregion")  # each named for the echelon that it leaves
COSTS = ("purchase", "transport", "administration", "holding", "centers")


class Event(NamedTuple):
    day: float
    what: str
    doses: float = 0


class Shipments(NamedTuple):
    """Shipments that left together on one link, by the outlet that they are meant for."""

    link: int
    sent_day: float
    outlet: Array
    doses: Array
    arrival_day: Array
    lost: Array


class Notice(NamedTuple):
    period: int
    kind: str  # "cut" by the world, or "solver" trouble reported by the policy
    message: str


@dataclass
class Ledger:
    """Arrays have a row per period. Stocks are as each period closes."""

    infections: Array  # region
    ordered: Array  # region
    given: Array  # region
    wasted: Array  # region; lost shipments included
    hub_stock: Array  # region
    site_stock: Array  # region
    in_transit: Array  # link, region
    subregion_given: Array  # sub-region; a center's doses count where their takers live
    outlet_ordered: Array  # outlet
    outlet_given: Array  # outlet
    released: Array  # supplier
    bought: Array  # supplier
    at_suppliers: Array  # supplier
    opened: Array  # region
    spend: Array  # item of COSTS
    states: list[State]
    orders: list[Orders] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    shipments: list[Shipments] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)

    @classmethod
    def blank(cls, truth: Truth) -> "Ledger":
        network, periods = truth.network, truth.rules.periods
        regions = len(network.regions)
        shapes = {
            **dict.fromkeys(["infections", "ordered", "given", "wasted", "opened"], (regions,)),
            **dict.fromkeys(["hub_stock", "site_stock"], (regions,)),
            **dict.fromkeys(["outlet_ordered", "outlet_given"], network.outlet_region.shape),
            **dict.fromkeys(["released", "bought", "at_suppliers"], (len(truth.suppliers),)),
            "in_transit": (len(LINKS), regions),
            "subregion_given": (len(network.subregions),),
            "spend": (len(COSTS),),
        }
        arrays = {name: np.zeros((periods, *shape)) for name, shape in shapes.items()}
        return cls(states=[truth.initial], **arrays)  # type: ignore[arg-type]

    def charge(self, period: int, item: str, amount: float) -> None:
        self.spend[period, COSTS.index(item)] += amount
