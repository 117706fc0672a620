"""Turns a policy's orders into what is really done: checked, cut to what exists, and routed."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from foredose.scenarios.arrays import Array, ratio, totals
from foredose.scenarios.network import Network
from foredose.scenarios.notes import InputError
from foredose.sim.centers import by_thresholds, with_centers
from foredose.sim.observation import Observation, Orders

NEGLIGIBLE = 0.01  # doses; anything less is rounding


@dataclass(frozen=True)
class Dispatch:
    """What the world does with one period's orders."""

    opened: Array  # region: whether its center is opened
    bought: Array  # supplier: doses
    ordered: Array  # region: doses bought for it
    from_suppliers: Array  # outlet: the same doses, by where they are going
    from_hubs: Array  # site: doses sent from its region hub's stock
    groups: Array | None  # region, group: its share of the doses given in the period
    cuts: list[str]  # a message for each thing that was asked for and could not be done


def dispatch(orders: Orders, observation: Observation) -> Dispatch:
    """Work out what can be done of `orders`: first open centers, then buy doses, then route them.

    Raises InputError if the orders have the wrong shape, or hold anything but numbers of 0 or more.
    """
    network, cuts = observation.network, list[str]()
    asked = _checked(orders.doses, "doses", network.regions)
    if orders.open_centers is None:
        wanted = by_thresholds(observation) & asked.any()
    else:
        wanted = _checked(orders.open_centers, "open_centers", network.regions) > 0
    opened = _affordable_centers(observation, wanted, cuts)
    observation = with_centers(observation, opened)
    bought = _purchase(observation, asked.sum(), orders.suppliers, cuts)
    share_bought = min(ratio(bought.sum(), asked.sum()).item(), 1.0)

    if orders.sites is None:
        to_sites, from_hubs = _by_population(observation, asked * share_bought)
    else:
        sites = _checked(orders.sites, "sites", network.sites)
        to_sites, from_hubs = _as_routed(observation, asked, sites, cuts)
        to_sites = to_sites * share_bought
    to_hubs = np.maximum(
        asked * share_bought - totals(to_sites, network.site_region, len(asked)), 0
    )
    from_suppliers = np.append(to_sites, to_hubs)
    groups = None if orders.groups is None else _checked_shares(orders.groups, network)
    return Dispatch(opened, bought, asked * share_bought, from_suppliers, from_hubs, groups, cuts)


def _affordable_centers(observation: Observation, wanted: Array, cuts: list[str]) -> Array:
    """The `wanted` centers that money allows, in the regions' order. Refusals go into `cuts`."""
    centers, asked = observation.rules.centers, wanted & np.isinf(observation.center_ready)
    affordable = np.cumsum(asked) * centers.opening_cost <= observation.money_left
    opened = asked & affordable & (centers.capacity > 0)
    if opened.sum() < asked.sum():
        why = "the budget is short" if centers.capacity else "the scenario has no centers"
        cuts.append(f"opened {opened.sum()} of {asked.sum()} centers: {why}")
    return np.asarray(opened)


def _purchase(
    observation: Observation, asked: float, limits: Array | None, cuts: list[str]
) -> Array:
    """The doses taken from each supplier, within its `limits`. A shortfall goes into `cuts`."""
    tariff = observation.tariff
    if limits is not None:
        names = tuple(f"supplier {at + 1}" for at in range(len(tariff.available)))
        limits = _checked(limits, "suppliers", names)
        tariff = tariff.limited_to(limits)
    most = tariff.affordable(observation.money_left)
    if asked > most * (1 + 1e-5) + NEGLIGIBLE:
        why = "supply" if most >= tariff.available.sum() - NEGLIGIBLE else "budget"
        cuts.append(f"ordered {asked:,.0f} doses, but the {why} allows {most:,.0f}")
    return tariff.draw(min(asked, most))


def _by_population(observation: Observation, doses: Array) -> tuple[Array, Array]:
    """By site: the new doses, and those from the hub. What no site has room for stays there."""
    room = observation.outlook.room
    local = room.to_subregions(doses - room.to_centers(doses), room.by_population, False)
    return room.to_sites(local), observation.outlook.forwarded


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


def _checked(values: ArrayLike, what: str, names: tuple[str, ...]) -> Array:
    """The field `what` of some orders, as one number of 0 or more for each of `names`."""
    array = _numbers(values, what)
    if array.shape != (len(names),):
        raise InputError(f"Orders.{what} needs {len(names)} numbers, not shape {array.shape}.")
    if (bad := np.flatnonzero(~np.isfinite(array) | (array < -NEGLIGIBLE))).size:
        raise InputError(f"Orders.{what} is {array[bad[0]]} for '{names[bad[0]]}'. Use 0 or more.")
    return array.clip(min=0)
