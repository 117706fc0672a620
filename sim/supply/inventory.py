"""What those who run a campaign know at first hand, without any report of cases."""

from dataclasses import dataclass, field

from foredose.scenarios.arrays import Array, ReadOnly


@dataclass(frozen=True, eq=False)
class Arrivals(ReadOnly):
    """The doses in transit, as lots with the day on which each is due."""

    doses: Array  # lot, outlet
    days: Array  # lot, outlet: from now; 0 if it is overdue


@dataclass(frozen=True, eq=False)
class Inventory(ReadOnly):
    """Where the campaign's doses and money are as a period begins.

    These are the first fields of an `Observation`, which describes them in full.
    """

    period: int  # counted from 0
    given: Array  # past period of the campaign, region: doses given
    group_given: Array  # past period of the campaign, region, group: doses given
    subregion_given: Array  # past period of the campaign, sub-region: doses given
    stock: Array  # outlet (the sites, then the region hubs): doses
    in_transit: Array  # period of ordering, outlet: doses
    arrivals: Arrivals | None  # the same; None if the period of ordering tells when they are due
    center_ready: Array  # region: the first period in which its center works; inf if never opened
    at_suppliers: Array  # supplier: doses released and not yet bought
    money_left: float  # not spent, nor set aside for doses already bought; inf with no budget
    still_willing: float  # the share of the once willing who would take a dose now
    # region: doses in the last order that had any, before rounding to packs; None if there was none
    last_order: Array | None = field(default=None, kw_only=True)
    carried: Array | None = field(default=None, kw_only=True)  # region: doses owed by that rounding
    fixed: Array | None = field(default=None, kw_only=True)  # region: doses it must get, or NaN
