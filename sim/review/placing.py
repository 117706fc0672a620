"""Turns a policy's orders into what is really done: checked, cut to what exists, and routed."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from foredose.scenarios.arrays import Array, ratio, spread, totals
from foredose.scenarios.network import Network
from foredose.scenarios.notes import InputError
from foredose.sim.orders import Orders
from foredose.sim.review.centers import by_thresholds, with_centers
from foredose.sim.review.limits import limited_order
from foredose.sim.review.observation import Observation
from foredose.sim.supply.money import Tariff

NEGLIGIBLE = 0.01  # doses; anything less is rounding


class Consignment(NamedTuple):
    """Doses that leave the suppliers together. Every outlet's are of the same mix."""

    bought: Array  # supplier: doses
    to_outlets: Array  # outlet: doses
    for_seconds: bool = False  # whether they are kept for second doses


@dataclass(frozen=True)
class PlacedOrders:
    """What the world does with one period's orders."""

    opened: Array  # region: whether its center is opened
    bought: Array  # supplier: doses
    ordered: Array  # region: doses bought for it
    planned: Array  # region: the same before they were rounded to packs
    carried: Array  # region: doses that it is owed from that rounding, from now on
    from_suppliers: Array  # outlet: the same doses, by where they are going
    from_hubs: Array  # site: doses sent from its region hub's stock
    groups: Array | None  # region, group: its share of the doses given in the period
    cuts: list[str]  # a message for each thing that was asked for and could not be done
    consignments: list[Consignment]  # the doses `bought`, as they are shipped
    carried_by_product: Array | None = None  # region, product: `carried`, with products


def place(orders: Orders, observation: Observation) -> PlacedOrders:
    """Work out what can be done of `orders`: first open centers, then buy doses, then route them.

    The limits of limits.py then change the doses, and their routes as little as they can.

    Raises InputError if the orders have the wrong shape, or hold anything but numbers of 0 or more.
    """
    network, cuts = observation.network, list[str]()
    asked = checked(orders.doses, "doses", network.regions)
    if orders.open_centers is None:
        wanted = by_thresholds(observation) & asked.any()
    else:
        wanted = checked(orders.open_centers, "open_centers", network.regions) > 0
    opened = _affordable_centers(observation, wanted, cuts)
    observation = with_centers(observation, opened)
    tariff = _offer(observation, orders.suppliers)
    bought = _purchase(observation, tariff, asked.sum(), cuts)
    share_bought = min(ratio(bought.sum(), asked.sum()).item(), 1.0)

    if orders.sites is None:
        to_sites, from_hubs = _by_population(observation, asked * share_bought)
    else:
        sites = checked(orders.sites, "sites", network.sites)
        to_sites, from_hubs = _as_routed(observation, asked, sites, cuts)
        to_sites = to_sites * share_bought
    ordered = planned = asked * share_bought
    from_suppliers, carried = _by_outlet(network, ordered, to_sites), np.zeros(len(asked))
    if limited := limited_order(observation, ordered, tariff.affordable(observation.money_left)):
        ordered, planned, carried, conflicts = limited
        from_suppliers = _rerouted(observation, from_suppliers, ordered, orders.sites is not None)
        bought = tariff.draw(ordered.sum())
        cuts += conflicts
    groups = None if orders.groups is None else _checked_shares(orders.groups, network)
    shipped = [Consignment(bought, from_suppliers)]
    return PlacedOrders(
        opened, bought, ordered, planned, carried, from_suppliers, from_hubs, groups, cuts, shipped
    )


def _affordable_centers(observation: Observation, wanted: Array, cuts: list[str]) -> Array:
    """The `wanted` centers that money allows, in the regions' order. Refusals go into `cuts`."""
    centers, asked = observation.rules.centers, wanted & np.isinf(observation.center_ready)
    affordable = np.cumsum(asked) * centers.opening_cost <= observation.money_left
    opened = asked & affordable & (centers.capacity > 0)
    if opened.sum() < asked.sum():
        why = "the budget is short" if centers.capacity else "the scenario has no centers"
        cuts.append(f"opened {opened.sum()} of {asked.sum()} centers: {why}")
    return np.asarray(opened)


def _offer(observation: Observation, limits: Array | None) -> Tariff:
    """The suppliers' offer within a policy's `limits` on each, unless fixed orders need more."""
    tariff = observation.tariff
    if limits is None:
        return tariff
    names = tuple(f"supplier {at + 1}" for at in range(len(tariff.available)))
    limited = tariff.limited_to(checked(limits, "suppliers", names))
    fixed = 0 if observation.fixed is None else np.nansum(observation.fixed)
    return limited if limited.affordable(observation.money_left) >= fixed else tariff


def _purchase(observation: Observation, tariff: Tariff, asked: float, cuts: list[str]) -> Array:
    """The doses taken from each supplier. A shortfall goes into `cuts`."""
    most = tariff.affordable(observation.money_left)
    if asked > most * (1 + 1e-5) + NEGLIGIBLE:
        why = "supply" if most >= tariff.available.sum() - NEGLIGIBLE else "budget"
        why += " beyond the reserve" * (why == "supply" and observation.rules.logistics.reserve > 0)
        cuts.append(f"ordered {asked:,.0f} doses, but the {why} allows {most:,.0f}")
    return tariff.draw(min(asked, most))


def _by_population(observation: Observation, doses: Array) -> tuple[Array, Array]:
    """By site: the new doses, and those from the hub. What no site has room for stays there."""
    room = observation.outlook.room
    local = room.to_subregions(doses - room.to_centers(doses), room.by_population, False)
    return room.to_sites(local), observation.outlook.forwarded


def _by_outlet(network: Network, doses: Array, to_sites: Array) -> Array:
    """Each region's `doses` by outlet: what does not go `to_sites` goes to its hub."""
    to_hubs = np.maximum(doses - totals(to_sites, network.site_region, len(doses)), 0)
    return np.append(to_sites, to_hubs)


def _rerouted(observation: Observation, routed: Array, doses: Array, keep_routes: bool) -> Array:
    """By outlet, other `doses` by region than those that were `routed`.

    With `keep_routes`, a smaller order shrinks evenly, and what a larger one adds goes to the
    outlets that would have had more by population.
    """
    network, region_of = observation.network, observation.network.outlet_region
    usual = _by_outlet(network, doses, _by_population(observation, doses)[0])
    if not keep_routes:
        return usual
    before = totals(routed, region_of, len(doses))
    kept = routed * np.minimum(ratio(doses, before), 1)[region_of]
    added = spread(np.maximum(doses - before, 0), np.maximum(usual - kept, 0), region_of)
    return np.asarray(kept + added)


def _as_routed(
    observation: Observation, doses: Array, sites: Array, cuts: list[str]
) -> tuple[Array, Array]:
    """The same for a policy's own routing, which draws on the new doses first."""
    region_of = observation.network.site_region
    hubs = observation.stock[observation.outlets.centers]
    routed = totals(sites, region_of, len(doses))
    if (excess := np.maximum(routed - doses - hubs, 0).sum()) > NEGLIGIBLE:
        cuts.append(f"{excess:,.0f} doses routed to sites were neither bought nor in stock")
    shares = ratio(sites, routed[region_of])
    new, from_hubs = np.minimum(routed, doses), np.clip(routed - doses, 0, hubs)
    return shares * new[region_of], shares * from_hubs[region_of]


def _checked_shares(values: ArrayLike, network: Network) -> Array:
    """`Orders.groups` by region and group. One row of shares stands for every region."""
    shares, shape = _numbers(values, "groups"), network.groups.population.shape
    if shares.shape not in (shape, shape[1:]):
        raise InputError(
            f"Orders.groups needs a share for each of {shape[1]} groups, in one row or in one for "
            f"each of {shape[0]} regions, not shape {shares.shape}."
        )
    shares = np.broadcast_to(shares, shape)
    sound = (shares > -1e-6).all(axis=1) & (shares.sum(axis=1) < 1 + 1e-6)
    if (bad := np.flatnonzero(~sound)).size:
        raise InputError(
            f"Orders.groups is {shares[bad[0]].tolist()} for '{network.regions[bad[0]]}'. Use "
            "shares of 0 or more that add up to 1 at most."
        )
    shares = shares.clip(min=0)
    return np.asarray(shares / np.maximum(shares.sum(axis=1, keepdims=True), 1))


def _numbers(values: ArrayLike, what: str) -> Array:
    try:
        return np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Orders.{what} must be numbers, not {type(values).__name__}.") from None


def checked(
    values: ArrayLike, what: str, names: tuple[str, ...], products: tuple[str, ...] = ()
) -> Array:
    """The field `what` of some orders, as one number of 0 or more for each of `names`.

    With `products`, it is a table with a column for each.
    """
    array = _numbers(values, what)
    if products:
        if array.shape != (shape := (len(names), len(products))):
            raise InputError(
                f"Orders.{what} needs shape {shape}, by region and product, not {array.shape}."
            )
        return np.column_stack([checked(column, what, names) for column in array.T])
    if array.shape != (len(names),):
        raise InputError(f"Orders.{what} needs {len(names)} numbers, not shape {array.shape}.")
    if (bad := np.flatnonzero(~np.isfinite(array) | (array < -NEGLIGIBLE))).size:
        raise InputError(f"Orders.{what} is {array[bad[0]]} for '{names[bad[0]]}'. Use 0 or more.")
    return array.clip(min=0)
