"""A plan's tables by product: the order, its lots, the second doses due and what will expire."""

from collections import Counter

import numpy as np
import pandas as pd

from foredose.experiments.plan.continuation import Continuation
from foredose.experiments.plan.info import CourseTotals
from foredose.experiments.plan.tables import by_names, whole
from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.series import day_text
from foredose.sim.lots import AT_SUPPLIER, IN_STOCK, TO_REGION, Lots
from foredose.sim.supply.inventory import ProductStock

SOON = 2  # periods; a lot that expires within so many is listed


def product_tables(own: Continuation, lots: Lots) -> dict[str, pd.DataFrame]:
    """The four tables, or none without products. `lots` are the campaign's before the order."""
    if not (stock := own.observation.products):
        return {}
    return {
        "products": _order(own, stock),
        "picks": _picks(own, stock),
        "due": _due(own, stock),
        "expiring": _expiring(own, stock, lots),
    }


def course_totals(own: Continuation, tables: dict[str, pd.DataFrame]) -> CourseTotals | None:
    """The same in all, with what is expected of the plan. None without products."""
    if not (stock := own.observation.products):
        return None
    ledger, rules, now = own.ledger, own.observation.rules, own.observation.period
    expired = ledger.expired.sum(axis=1) + ledger.wasted_at_suppliers.sum(axis=1)
    campaign = slice(now, rules.periods)
    begun = ledger.first_doses[campaign].sum(axis=(0, 1)) @ stock.owed.vaccines.comes_back
    return CourseTotals(
        rule=rules.planning.second_doses,
        due=float(stock.owed.due().sum()),
        overdue=float(stock.owed.last_chance(-1).sum()),
        planned=float(ledger.second_doses[now].sum()),
        late=own.late,
        owed_at_the_end=float(stock.owed.in_all.sum() + begun - ledger.second_doses[now:].sum()),
        expiring=float(tables["expiring"]["doses"].sum()),
        expiring_by=day_text(rules.date(now + SOON).toordinal() - 1),
        expired=float(expired[own.ahead].sum()),
    )


def _by_region_and_product(own: Continuation, stock: ProductStock) -> pd.DataFrame:
    return by_names(region=own.observation.regions, product=stock.owed.vaccines.names)


def _order(own: Continuation, stock: ProductStock) -> pd.DataFrame:
    """What each region gets of each product, in doses and in whole packs."""
    first, second = whole(own.shipped.by_region).reshape(2, -1)
    sizes = np.tile(stock.owed.vaccines.pack_size, len(own.observation.regions))
    rows = _by_region_and_product(own, stock).assign(
        doses=first + second,
        first_doses=first,
        second_doses=second,
        pack_size=sizes,
        packs=(first + second) // sizes,
    )
    return rows[rows["doses"] > 0].reset_index(drop=True)


def _picks(own: Continuation, stock: ProductStock) -> pd.DataFrame:
    """The lots that make up each region's order. The first to expire goes to the nearest region."""
    network, vaccines, lots = own.observation.network, stock.owed.vaccines, _lots_shipped(own)
    nearest_first = np.argsort(network.inbound_lead.min(axis=0), kind="stable")
    ordered, rows = whole(own.shipped.by_region)[:, nearest_first], []
    for product, name in enumerate(vaccines.names):
        (own_lots,) = (stock.supplier_product[lots.supplier] == product).nonzero()
        doses = _shared_in_turn(lots.doses[own_lots], ordered[..., product].sum(axis=0))
        for at, lot in zip(*doses.nonzero(), strict=True):
            rows.append(
                (
                    nearest_first[at],
                    name,
                    own.truth.suppliers[lots.supplier[own_lots[lot]]],
                    _last_day(own, lots.expires[own_lots[lot]]),
                    doses[at, lot],
                    doses[at, lot] / vaccines.pack_size[product],
                )
            )
    key = ["region", "product", "supplier", "expires"]
    picks = pd.DataFrame(rows, columns=[*key, "doses", "packs"]).groupby(key).sum().reset_index()
    regions = [network.regions[at] for at in picks["region"]]
    return picks.assign(region=regions, packs=picks["packs"].astype(float).round(2))


def _lots_shipped(own: Continuation) -> Lots:
    """What the world took from the suppliers for this order, the first to expire first."""
    today, doses = (
        own.observation.period * own.truth.rules.period_days,
        Counter[tuple[float, int]](),
    )
    for sent in own.ledger.shipments:
        if (sent.link, sent.sent_day) == (TO_REGION, today):
            for expires, supplier, amount in zip(
                sent.expires, sent.supplier, sent.doses, strict=True
            ):
                doses[expires, supplier] += amount
    labels = sorted(doses)
    expiry, suppliers = np.reshape(labels, (-1, 2)).T
    return Lots.of([doses[label] for label in labels], suppliers, expires=expiry)


def _shared_in_turn(lots: Array, orders: Array) -> Array:
    """Whole doses by order and lot, if each order in turn is filled from the lots in turn."""
    lot_ends = np.append(np.floor(lots.cumsum()[:-1] + 1e-6), orders.sum())[: len(lots)]
    filled = np.minimum.outer(np.append(0, orders.cumsum()), np.append(0, lot_ends))
    return whole(np.diff(np.diff(filled, axis=0), axis=1))


def _due(own: Continuation, stock: ProductStock) -> pd.DataFrame:
    """The second doses owed in each region, by how soon, and those that the plan gives now."""
    owed, overdue = stock.owed, stock.owed.last_chance(-1)
    columns = {
        "owed": owed.in_all,
        "due": owed.due(),
        "overdue": overdue,
        "last_chance": owed.last_chance() - overdue,
        "due_next_period": owed.due(1) - owed.due(),
        "planned": own.ledger.second_doses[own.observation.period],
    }
    rows = _by_region_and_product(own, stock)
    rows = rows.assign(**{name: whole(doses).ravel() for name, doses in columns.items()})
    return rows[rows["owed"] > 0].reset_index(drop=True)


def _expiring(own: Continuation, stock: ProductStock, lots: Lots) -> pd.DataFrame:
    """The lots that expire within SOON periods, wherever they are, the soonest first."""
    network, rules = own.observation.network, own.observation.rules
    lots = lots.rows(lots.expires <= (own.observation.period + SOON) * rules.period_days)
    unordered, outlets = lots.stage == AT_SUPPLIER, [*network.sites, *network.regions]
    where = np.select(
        [unordered, lots.stage == IN_STOCK], ["at the supplier", "in stock"], "on the way"
    )
    rows = pd.DataFrame(
        {
            "expires": [_last_day(own, day) for day in lots.expires],
            "product": np.array(stock.owed.vaccines.names)[lots.product],
            "region": np.where(
                unordered, "", np.array(network.regions)[network.outlet_region[lots.outlet]]
            ),
            "place": np.where(
                unordered,
                np.array(own.truth.suppliers)[lots.supplier],
                np.array(outlets)[lots.outlet],
            ),
            "where": where,
            "doses": lots.doses,
        }
    )
    rows = rows.groupby(list(rows.columns[:-1]))["doses"].sum().round().astype(int).reset_index()
    return rows[rows["doses"] > 0].reset_index(drop=True)


def _last_day(own: Continuation, expires: float) -> str:
    """The date on the label of a lot with this `Lots.expires`; blank if it has none."""
    start = own.observation.rules.start.toordinal()
    return day_text(start + np.ceil(expires) - 1) if np.isfinite(expires) else ""
