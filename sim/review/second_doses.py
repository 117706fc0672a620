"""What a review knows by product, and what `planning.second_doses` makes of it.

A policy that orders only by region orders first doses. It is shown the supply, money and room that
are left once the rule has had its second doses.
"""

from dataclasses import replace
from typing import TypeVar

import numpy as np

from foredose.scenarios.arrays import Array, ratio, spread, totals
from foredose.sim.disease.owed import Owed
from foredose.sim.supply.inventory import Inventory
from foredose.sim.supply.money import Tariff
from foredose.sim.supply.outlets import Outlets

Seen = TypeVar("Seen", bound=Inventory)


def seconds_capacity(outlets: Outlets, inventory: Inventory, ahead: int = 0) -> Array:
    """By outlet, the doses a period that it can draw, if it is open as an order arrives.

    The order is placed so many periods `ahead` of this one.
    """
    is_open = outlets.opening(inventory.center_ready) <= inventory.period + ahead + outlets.lead
    return np.asarray(outlets.full_capacity * is_open)


def on_offer(outlets: Outlets, inventory: Inventory) -> Array:
    """By supplier, the doses not yet bought, less those that would reach no outlet unexpired."""
    stock, network = inventory.products, outlets.network
    assert stock is not None
    lots, works = stock.unordered, seconds_capacity(outlets, inventory) > 0
    if not works.any() or np.isinf(lots.expires).all():
        return stock.at_suppliers
    way = (network.outlet_lead + network.supplier_delay[:, network.outlet_region])[:, works]
    arrives = inventory.period * outlets.rules.period_days + way.min(axis=1)[lots.supplier]
    lost = totals(lots.doses * (lots.expires <= arrives), lots.supplier, len(way))
    return np.asarray(np.maximum(stock.at_suppliers - lost, 0))


def periods_ahead(outlets: Outlets, inventory: Inventory) -> Array:
    """By region, how many periods after this one the last doses of an order would be given."""
    network, ahead = outlets.network, np.zeros(len(outlets.network.regions))
    slowest = network.supplier_delay.max() / outlets.rules.period_days
    leads = (outlets.lead + slowest) * (seconds_capacity(outlets, inventory) > 0)
    np.maximum.at(ahead, network.outlet_region, np.ceil(leads))
    return ahead.astype(int)


def pressing(owed: Owed, rule: str, ahead: Array | int = 0) -> Array:
    """By region and product, the second doses that a rule gives by a period `ahead` of this one."""
    return owed.last_chance(ahead) if rule == "stretch" else owed.due(ahead)


def still_to_order(outlets: Outlets, inventory: Inventory, rule: str) -> Array:
    """By region and product, the second doses that this order must hold to keep to a rule."""
    stock, ahead = inventory.products, periods_ahead(outlets, inventory)[:, None]
    assert stock is not None
    # Where the way is longer than the interval, some whose first dose is still on it count too.
    vaccines = stock.owed.vaccines
    waits = np.maximum(ahead - (vaccines.deadline if rule == "stretch" else vaccines.due) + 1, 0)
    soon = stock.arriving[0].cumsum(axis=0)
    soon = np.concatenate([np.zeros(soon[:1].shape), soon])
    begun = np.take_along_axis(soon, np.minimum(waits, len(soon) - 1)[None], axis=0)[0]
    wanted = pressing(stock.owed, rule, ahead) / outlets.kept + begun * vaccines.comes_back
    in_time = inventory.period + ahead < outlets.rules.total_periods + 1
    return np.asarray(np.maximum(wanted - stock.arriving[1].sum(axis=0), 0) * in_time)


def by_the_rule(outlets: Outlets, inventory: Seen, prices: Array) -> Seen:
    """An inventory with the second doses that `planning.second_doses` orders and sets aside."""
    rule = outlets.rules.planning.second_doses
    wanted = still_to_order(outlets, inventory, rule)
    return with_second_doses(outlets, inventory, prices, wanted, hold=rule == "hold")


def with_second_doses(
    outlets: Outlets, inventory: Seen, prices: Array, wanted: Array, hold: bool = False
) -> Seen:
    """What is left for first doses, once the `wanted` by region and product have been ordered.

    Those are cut to each region's capacity, each product's supply and the money. They may draw on
    the reserve. With `hold`, all the other second doses are set aside too, new ones included.
    """
    stock, network = inventory.products, outlets.network
    assert stock is not None
    product, vaccines = stock.supplier_product, stock.owed.vaccines
    capacity = seconds_capacity(outlets, inventory)
    room = totals(capacity, network.outlet_region, len(wanted))
    doses = wanted * np.minimum(ratio(room, wanted.sum(axis=1)), 1)[:, None]
    offer = Tariff(outlets.rules, inventory.period, on_offer(outlets, inventory), prices)
    doses = doses * np.minimum(ratio(stock.by_product(offer.available), doses.sum(axis=0)), 1)
    unit_cost = prices + offer.handling
    cost = stock.draw(offer, doses.sum(axis=0)) @ unit_cost
    doses = doses * min(ratio(stock.money_left, cost).item() if cost else 1, 1)
    for at in np.flatnonzero(vaccines.pack_size):
        spare = stock.by_product(offer.available)[at]
        if (dearest := unit_cost[product == at].max(initial=0)) > 0:
            others = stock.draw(offer, doses.sum(axis=0)) @ (unit_cost * (product != at))
            spare = min(spare, (stock.money_left - others) / dearest)
        doses[:, at] = _rounded_up(doses[:, at], vaccines.pack_size[at], spare)
    bought = stock.draw(offer, doses.sum(axis=0))
    free, money = offer.available - bought, stock.money_left - bought @ unit_cost

    if hold:
        firsts, seconds = stock.arriving.sum(axis=1)
        owed = stock.owed.in_all / outlets.kept + firsts * vaccines.comes_back
        later = np.maximum(owed - seconds - doses, 0).sum(axis=0)
        aside = stock.draw(replace(offer, available=free), later)
        free = (free - aside) / (1 + vaccines.comes_back[product])
        money = (money - aside @ unit_cost) / (1 + vaccines.comes_back.max())
    return replace(
        inventory,
        at_suppliers=free.clip(0),
        money_left=max(float(money), 0),
        products=replace(
            stock,
            second_doses=doses,
            busy=spread(doses.sum(axis=1), capacity, network.outlet_region),
        ),
    )


def _rounded_up(doses: Array, size: int, supply: float) -> Array:
    """Doses by region in whole packs. Where the `supply` lacks some, the emptiest are left out."""
    packs = np.ceil(doses / size - 1e-6).clip(0)
    for _ in range(int(packs.sum() - max(supply + 1e-6, 0) // size)):
        packs[np.where(packs > 0, doses - packs * size, np.inf).argmin()] -= 1
    return np.asarray(packs * size)
