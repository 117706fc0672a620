"""What those who run a campaign know at first hand, without any report of cases."""

from dataclasses import dataclass, field

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly
from foredose.sim.supply.lots import Lots
from foredose.sim.supply.outlets import Outlets


@dataclass(frozen=True, eq=False)
class Arrivals(ReadOnly):
    """The doses in transit, in batches, with the day on which each is due."""

    doses: Array  # batch, outlet
    days: Array  # batch, outlet: from now; 0 if it is overdue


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


def in_transit(lots: Lots, outlets: Outlets, period: int) -> tuple[Array, Arrivals | None]:
    """`Inventory.in_transit` and `Inventory.arrivals`, at the review that begins `period`.

    A real campaign's lots may have been ordered between reviews. They count under the nearest.
    """
    network, days, coming = outlets.network, outlets.rules.period_days, lots.rows(lots.on_the_way)

    def table(row: Array, rows: int) -> Array:
        doses = np.zeros((max(rows, row.max(initial=-1) + 1), len(network.outlet_region)))
        np.add.at(doses, (row, coming.outlet), coming.doses)
        return doses

    ordered_in = np.rint(coming.ordered / days).clip(0, outlets.rules.total_periods).astype(int)
    if not network.supplier_delay.any() and (coming.ordered == ordered_in * days).all():
        return table(ordered_in, period), None
    # A batch is all that is due as if it had left the quickest supplier on one day.
    left, batch = np.unique(coming.usable - network.outlet_lead[coming.outlet], return_inverse=True)
    due = np.maximum(left[:, None] + network.outlet_lead - period * days, 0)
    return table(ordered_in, period), Arrivals(table(batch, len(left)), due)
