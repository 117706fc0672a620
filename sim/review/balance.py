"""Reads a real campaign's tables into lots, and checks that every dose is accounted for.

The tables leave some things open, such as whether an order came before a count or after it. Each
is settled in the way that brings the region's books nearest to balance. What is left is reported.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio, totals
from foredose.scenarios.finder import outlet_shares
from foredose.scenarios.logbook import NOWHERE
from foredose.scenarios.present import Present
from foredose.sim.disease.vaccines import Vaccines
from foredose.sim.lots import AT_SUPPLIER, EMPTY, IN_STOCK, TO_REGION, Lots
from foredose.sim.review.accounts import Account
from foredose.sim.review.suppliers import Purchases, own_period


class Balance(NamedTuple):
    """What has become of the doses released by a review.

    The arrays have a number for each region, and a last one for doses in no known region.
    """

    released: float  # doses, with any that were ordered ahead of their release
    at_suppliers: float  # doses not yet ordered
    ordered: Array  # the other doses: in all, released less at_suppliers
    on_the_way: Array  # doses
    in_stock: Array  # doses
    given: Array  # doses, since the start
    wasted: Array  # doses: `logistics.wastage` of those drawn, and the expired
    expired: Array  # doses: those of the wasted that are past their date

    @property
    def unaccounted(self) -> Array:
        """The doses ordered and found nowhere; negative where more are found than were ordered."""
        found = self.on_the_way + self.in_stock + self.given + self.wasted
        return np.asarray(self.ordered - found)


def balanced_lots(account: Account, bought: Purchases) -> tuple[Lots, Balance]:
    """Where one product's doses are at a review."""
    present, orders, counts = account.present, account.orders, account.counts
    scenario, network = present.scenario, present.scenario.network
    start, regions = scenario.settings.start.toordinal(), len(network.regions)
    today, kept = present.day - start, 1 - scenario.settings.logistics.wastage
    counts = counts.fillna({"counted": present.day})
    counts[["counted", "arrives", "expires"]] -= start  # days from the start, as in `Lots`
    counts, orders = counts[counts["outlet"] != NOWHERE], orders[orders["region"] != NOWHERE]
    released, given, at_suppliers = account.supply.sum() + bought.ahead, account.given, bought.left

    lots = _counted(account, counts, bought)
    lots.add(_ordered(account, orders, counts, bought))
    ordered = totals(orders["doses"].to_numpy(), orders["region"].to_numpy(), regions)
    unplaced = max(released - at_suppliers.doses.sum() - ordered.sum(), 0)
    ordered = _settle(account, lots, counts, ordered, unplaced, given / kept)
    _set_stages(lots, present, today)
    is_dated = np.pad(counts["expires"].notna(), (0, len(lots.doses) - len(counts)))
    _apply_site_life(lots, account, is_dated)

    region = np.append(network.outlet_region[lots.outlet], [regions] * len(at_suppliers.doses))
    lots.add(at_suppliers)
    lots.product[:] = account.product
    expired = totals(lots.doses * (lots.expires <= today), region, regions + 1)
    lots.doses[lots.expires <= today] = 0
    on_the_way = totals(lots.doses * lots.on_the_way, region, regions + 1)
    in_stock = totals(lots.doses * (lots.stage == IN_STOCK), region, regions + 1)
    lots.remove(lots.doses < EMPTY)
    waiting, given = lots.doses[lots.stage == AT_SUPPLIER].sum(), np.append(given, 0)
    ordered = np.append(ordered, released - waiting - ordered.sum())
    wasted = given / kept - given + expired
    return lots, Balance(released, waiting, ordered, on_the_way, in_stock, given, wasted, expired)


def _settle(
    account: Account,
    lots: Lots,
    counts: pd.DataFrame,
    ordered: Array,
    unplaced: float,
    drawn: Array,
) -> Array:
    """Take out of the lots what has been given, or is in them twice.

    Args:
        account: Of the product.
        lots: One for each row of `counts`, and then those of the orders.
        counts: The latest count of each outlet that has one.
        ordered: By region, the doses of its orders.
        unplaced: The doses that were shipped to no known region.
        drawn: By region, the doses given, with their wastage.

    Returns:
        `ordered`, with the `unplaced` doses shared among the regions where they are found.
    """
    present, scenario = account.present, account.present.scenario
    network, regions = scenario.network, len(ordered)
    start, on_hand = scenario.settings.start.toordinal(), counts[counts["arrives"].isna()]
    last_count = np.full(len(network.outlet_region), -np.inf)  # outlet: the day
    last_count[on_hand["outlet"]] = on_hand["counted"]
    region, counted_on = network.outlet_region[lots.outlet], last_count[lots.outlet]

    is_order = np.arange(len(lots.doses)) >= len(counts)
    before_count = is_order & (lots.ordered < counted_on)
    arrived = (lots.usable < present.day - start) & (lots.expires > counted_on)
    never_counted = is_order & arrived & np.isinf(counted_on)
    lots.doses[before_count & (lots.usable < counted_on)] = 0  # the count has any that are left
    if not scenario.records.has_vaccinations:  # there is no telling what became of these
        lots.doses[never_counted] = 0

    perhaps, surely = np.zeros((2, regions))  # the doses drawn since the count
    shares = outlet_shares(network) / (1 - scenario.settings.logistics.wastage)
    for day in np.unique(on_hand["counted"]):
        part = totals(shares * (last_count == day), network.outlet_region, regions)
        straddling, later = account.given_since(start + day)
        perhaps, surely = perhaps + part * straddling, surely + part * later
    lots.draw(arrived & ~never_counted, region, surely)

    def excess(among: Array | bool = True) -> Array:
        """By region, how many more doses were drawn or are in these lots than were ordered."""
        in_lots = totals(lots.doses * among, region, regions)
        return np.asarray(np.maximum(drawn + in_lots - ordered, 0))

    found = excess(~never_counted & ~(before_count & (lots.usable == counted_on)))
    ordered = ordered + found * (
        min(ratio(unplaced, found.sum()).item(), 1) if ordered.any() else 1
    )
    lots.draw(never_counted, region, excess(), turn=lots.usable)  # they have been given
    if unplaced < 1:  # otherwise no region's orders are known well enough to tell
        lots.draw(arrived, region, np.minimum(excess(), perhaps))  # given after the count
    lots.draw(before_count, region, excess(), turn=lots.usable)  # they came early
    return np.asarray(ordered)


def _counted(account: Account, counts: pd.DataFrame, bought: Purchases) -> Lots:
    """The lots in the counts. One of no known supplier is taken to be from the quickest.

    One that bears no date expires with the freshest that its supplier has shipped.
    """
    network, outlet = account.present.scenario.network, counts["outlet"].to_numpy()
    region, usable = network.outlet_region[outlet], counts["arrives"].fillna(counts["counted"] - 1)
    leads = np.where(account.suppliers[:, None], network.inbound_lead, np.inf)
    named = counts["supplier"].to_numpy()
    supplier = np.where(named == NOWHERE, leads.argmin(axis=0)[region], named)
    ordered = usable - network.inbound_lead[supplier, region] - network.inland_lead[outlet]
    shipped = bought.latest_expiry(bought.taken.sum(axis=0) > 0)[supplier]
    expires = np.where(counts["expires"].isna(), shipped, counts["expires"] + 1)
    lots = Lots.of(counts["doses"], supplier, IN_STOCK, outlet, ordered, usable, expires)
    lots.for_seconds[:] = counts["for_seconds"]
    return lots


def _ordered(
    account: Account, orders: pd.DataFrame, counts: pd.DataFrame, bought: Purchases
) -> Lots:
    """The lots in the orders, less those that the counts list as being on the way."""
    present, kinds, lots = account.present, bought.kinds, Lots.of([])
    network, start = present.scenario.network, present.scenario.settings.start.toordinal()
    shares, regions = outlet_shares(network), len(network.regions)
    for day, rows in orders.groupby("date"):
        mix, seconds = bought.mix[own_period(present, np.array(day))], rows["second_doses"]
        for for_seconds, column in (False, rows["doses"] - seconds), (True, seconds):
            by_region = totals(column.to_numpy(), rows["region"].to_numpy(), regions)
            doses = np.outer(mix, by_region[network.outlet_region] * shares)
            kind, outlet = doses.nonzero()
            supplier, expires = kinds.supplier[kind], kinds.expires[kind]
            lead = network.inbound_lead[supplier, network.outlet_region[outlet]]
            days = day - start, day - start + lead + network.inland_lead[outlet], expires
            new = Lots.of(doses[kind, outlet], supplier, IN_STOCK, outlet, *days)
            new.for_seconds[:] = for_seconds
            lots.add(new)
    for day, rows in counts.dropna(subset="arrives").groupby("counted"):
        listed = totals(rows["doses"].to_numpy(), network.outlet_region[rows["outlet"]], regions)
        under_way = (lots.ordered <= day) & (lots.usable > day)
        lots.draw(under_way, network.outlet_region[lots.outlet], listed, turn=lots.ordered)
    return lots


def _apply_site_life(lots: Lots, account: Account, is_dated: Array) -> None:
    """Stock at a site lasts `site_life_days` from its arrival, unless a count gave it a date."""
    scenario = account.present.scenario
    if vaccines := Vaccines.of(scenario.settings):
        thawed = (lots.stage == IN_STOCK) & (lots.outlet < len(scenario.network.sites)) & ~is_dated
        limit = lots.usable + vaccines.site_life[account.product]
        lots.expires = np.where(thawed, np.minimum(lots.expires, limit), lots.expires)


def _set_stages(lots: Lots, present: Present, today: int) -> None:
    """Put each lot that is not yet usable on the link where its days to go say that it is."""
    network = present.scenario.network
    last_link = np.append(network.site_lead, np.zeros(len(network.regions)))
    after_link = np.array([network.inland_lead, last_link, 0 * last_link])[:, lots.outlet]
    stops = lots.usable - after_link  # link, lot: the day on which it reaches the end of that link
    lots.stage = TO_REGION + (stops <= today).sum(axis=0)
    lots.next_stop = np.where(stops > today, stops, np.inf).min(axis=0)
