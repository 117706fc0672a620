"""What those who run a campaign know at first hand, without any report of cases."""

from dataclasses import dataclass, field

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, totals
from foredose.sim.batches import Batches
from foredose.sim.disease.owed import Owed
from foredose.sim.lots import AT_SUPPLIER, Lots
from foredose.sim.supply.money import Tariff
from foredose.sim.supply.outlets import Outlets


@dataclass(frozen=True, eq=False)
class Arrivals(ReadOnly):
    """The doses in transit, in batches, with the day on which each is due."""

    doses: Array  # batch, outlet
    days: Array  # batch, outlet: from now; 0 if it is overdue


@dataclass(frozen=True, eq=False)
class ProductStock(ReadOnly):
    """The campaign by product as a period begins, first and second doses alike."""

    owed: Owed  # the second doses owed; `owed.vaccines` has the products' figures
    dosing: Array  # past period of the campaign, region: the dosing of all the doses given
    # dose, period from now, region, product: doses bought, by when they can first be given
    arriving: Array
    at_suppliers: Array  # supplier: doses released and not yet bought
    unordered: Lots  # the same doses, with their expiry dates
    batches: Batches  # how `Observation.announced` is divided by expiry date
    money_left: float  # for first and second doses together
    carried: Array  # region, product: first doses owed from rounding to packs
    second_doses: Array  # region, product: those that this order holds, unless the policy says
    busy: Array | float = 0  # outlet: the capacity that those take up

    @property
    def supplier_product(self) -> Array:
        """For each supplier, the index of its product."""
        return self.batches.supplier_product

    def by_product(self, doses: Array) -> Array:
        """Doses by supplier, added up by product."""
        return totals(doses, self.supplier_product, len(self.owed.vaccines))

    def draw(self, offer: Tariff, doses: Array) -> Array:
        """By supplier, what is taken from an `offer` to buy `doses` by product."""
        parts = [
            offer.limited_to(np.where(self.supplier_product == at, np.inf, 0)).draw(amount)
            for at, amount in enumerate(doses)
        ]
        return np.asarray(np.sum(parts, axis=0))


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
    products: ProductStock | None = field(default=None, kw_only=True)  # None without products


def arriving(lots: Lots, outlets: Outlets, period: int, products: int) -> Array:
    """`ProductStock.arriving`. Doses that come within a period count partly for the next."""
    network, bought = outlets.network, lots.rows(lots.stage != AT_SUPPLIER)
    wait = np.maximum(bought.usable / outlets.rules.period_days - period, 0)
    doses = np.zeros((2, int(wait.max(initial=0)) + 2, len(network.regions), products))
    dose, region = bought.for_seconds.astype(int), network.outlet_region[bought.outlet]
    for lag, share in (wait.astype(int), 1 - wait % 1), (wait.astype(int) + 1, wait % 1):
        np.add.at(doses, (dose, lag, region, bought.product), bought.doses * share)
    return doses


def in_transit(lots: Lots, outlets: Outlets, period: int) -> tuple[Array, Arrivals | None]:
    """`Inventory.in_transit` and `Inventory.arrivals`, at the review that begins `period`.

    A real campaign's lots may have been ordered between reviews. They count under the nearest.
    """
    network, days = outlets.network, outlets.rules.period_days
    coming = lots.rows(lots.on_the_way & ~lots.for_seconds)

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
