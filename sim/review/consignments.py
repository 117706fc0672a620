"""Places orders by product: second doses first, and each product in its own packs."""

from dataclasses import replace

import numpy as np

from foredose.scenarios.arrays import Array, ratio, spread
from foredose.sim.orders import Orders
from foredose.sim.review.limits import in_packs
from foredose.sim.review.observation import Observation
from foredose.sim.review.placing import NEGLIGIBLE, Consignment, PlacedOrders, checked, place
from foredose.sim.review.second_doses import (
    on_offer,
    seconds_capacity,
    still_to_order,
    with_second_doses,
)
from foredose.sim.supply.inventory import ProductStock
from foredose.sim.supply.money import Tariff


def place_by_product(orders: Orders, observation: Observation, stock: ProductStock) -> PlacedOrders:
    """Like `place`, in a scenario with products."""
    network, outlets, cuts = observation.network, observation.outlets, list[str]()
    vaccines, prices = stock.owed.vaccines, observation.prices[observation.period]
    if orders.second_doses is not None:
        asked = checked(orders.second_doses, "second_doses", network.regions, vaccines.names)
        observation = with_second_doses(outlets, observation, prices, asked)
        assert observation.products is not None
        stock = observation.products
        if (short := np.maximum(asked - stock.second_doses - vaccines.pack_size, 0).sum()) >= 1:
            cuts.append(f"{short:,.0f} second doses are beyond the supply, capacity or budget")

    unpacked = observation.rules.logistics.model_copy(update={"pack_size": None})
    rules = observation.rules.model_copy(update={"logistics": unpacked})
    if observation.rules.logistics.pack_size:
        observation = replace(observation, rules=rules)
    placed = place(orders, observation)
    planned = _by_product(orders, observation, stock, placed, cuts)
    first, carried = _in_packs(planned, observation, stock)
    second = stock.second_doses
    if orders.second_doses is None:
        second = _with_leftovers(observation, stock, first)

    offered = on_offer(outlets, observation)
    offer = Tariff(rules, observation.period, offered, prices)
    capacity, consignments = seconds_capacity(outlets, observation), []
    for for_seconds, doses, routes in (
        (True, second, capacity),
        (False, first, placed.from_suppliers),
    ):
        drawn = stock.draw(offer, doses.sum(axis=0))
        offer = replace(offer, available=offer.available - drawn)
        routes = routes + 1e-12 * capacity  # for a pack that was carried over
        for at in np.flatnonzero(doses.sum(axis=0) > 0):
            to_outlets = spread(doses[:, at], routes, network.outlet_region)
            bought = drawn * (stock.supplier_product == at)
            consignments.append(Consignment(bought, to_outlets, for_seconds))
    return replace(
        placed,
        bought=offered - offer.available,
        ordered=(first + second).sum(axis=1),
        from_suppliers=sum((one.to_outlets for one in consignments), 0 * capacity),
        cuts=placed.cuts + cuts,
        carried=carried.sum(axis=1),
        consignments=consignments,
        carried_by_product=carried,
    )


def _by_product(
    orders: Orders,
    observation: Observation,
    stock: ProductStock,
    placed: PlacedOrders,
    cuts: list[str],
) -> Array:
    """The first doses `placed`, by region and product: as asked, or else in the mix bought."""
    bought, tariff = stock.by_product(placed.bought), observation.tariff
    mix = np.tile(bought, (len(placed.ordered), 1))
    if orders.products is not None:
        names = stock.owed.vaccines.names
        asked = checked(orders.products, "products", observation.regions, names)
        mix = np.where(asked.any(axis=1, keepdims=True), asked, mix)
    doses = placed.ordered[:, None] * ratio(mix, mix.sum(axis=1, keepdims=True))
    doses *= np.minimum(ratio(stock.by_product(tariff.available), doses.sum(axis=0)), 1)
    if cost := stock.draw(tariff, doses.sum(axis=0)) @ (tariff.prices + tariff.handling):
        doses *= min(_money_for_firsts(observation, placed) / cost, 1)
    packs = stock.owed.vaccines.pack_size.sum() * len(doses)  # second doses are rounded up to those
    if (short := placed.ordered.sum() - doses.sum()) > doses.sum() * 1e-5 + NEGLIGIBLE + packs:
        cuts.append(f"{short:,.0f} first doses are beyond their product's supply or the budget")
    return np.asarray(doses)


def _money_for_firsts(observation: Observation, placed: PlacedOrders) -> float:
    centers = placed.opened.sum() * observation.rules.centers.opening_cost
    return float(max(observation.money_left - centers, 0))


def _in_packs(planned: Array, observation: Observation, stock: ProductStock) -> tuple[Array, Array]:
    """The first doses to ship and those carried over, by region and product."""
    doses, carried = planned.copy(), stock.carried.copy()
    supply = stock.by_product(observation.tariff.available)
    if np.isfinite(observation.money_left):  # no more is paid for than was planned
        supply = planned.sum(axis=0)
    sizes = stock.owed.vaccines.pack_size
    for at in np.flatnonzero(sizes):
        others = doses.sum(axis=1) - doses[:, at]
        room = np.maximum(observation.room - others + 1e-6, 0) // sizes[at] * sizes[at]
        doses[:, at], carried[:, at] = in_packs(
            planned[:, at], carried[:, at], room, supply[at], sizes[at]
        )
    return doses, carried


def _with_leftovers(observation: Observation, stock: ProductStock, first: Array) -> Array:
    """The rule's second doses, and more that are due if the regions have no room for first ones."""
    outlets, prices = observation.outlets, observation.prices[observation.period]
    if not (np.maximum(observation.room - first.sum(axis=1), 0) < 1).all():
        return stock.second_doses
    offer = replace(observation.tariff, available=on_offer(outlets, observation))
    taken = stock.draw(offer, first.sum(axis=0))
    money = stock.money_left - taken @ (prices + observation.tariff.handling)
    left = replace(stock, at_suppliers=stock.at_suppliers - taken, money_left=max(money, 0))
    wanted = np.maximum(still_to_order(outlets, observation, "release"), stock.second_doses)
    more = with_second_doses(outlets, replace(observation, products=left), prices, wanted).products
    assert more is not None
    return more.second_doses
