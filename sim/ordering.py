"""Checks a policy's orders, and fills in what it left out."""

from typing import Any

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.sim.centers import by_thresholds
from foredose.sim.observation import Observation, Orders
from foredose.sim.outlook import by_population, to_sites

NEGLIGIBLE = 0.01  # doses; anything less is rounding


def completed(orders: Orders, observation: Observation) -> Orders:
    """Checked copies of a policy's arrays, with defaults for those it left out."""
    network = observation.network
    doses = _checked(orders.doses, "doses", network.regions)
    if orders.sites is None:
        sites = to_sites(observation, by_population(observation, doses + _idle(observation)))
    else:
        sites = _checked(orders.sites, "sites", network.sites)
    if orders.open_centers is None:
        centers = by_thresholds(observation) & doses.any()
    else:
        centers = _checked(orders.open_centers, "open_centers", network.regions) > 0
    return Orders(doses, sites, centers, tuple(orders.notes))


def _idle(observation: Observation) -> Array:
    """Hub stock beyond what the region's center can draw in a period."""
    rules, hub = observation.rules, observation.stock[len(observation.network.sites) :]
    drawn = rules.centers.capacity * np.isfinite(observation.center_ready)
    return np.asarray(np.maximum(hub - drawn / (1 - rules.logistics.wastage), 0))


def _checked(values: Any, what: str, names: tuple[str, ...]) -> Array:
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"Orders.{what} must be numbers, not {type(values).__name__}.") from None
    if array.shape != (len(names),):
        raise InputError(f"Orders.{what} needs {len(names)} numbers, not shape {array.shape}.")
    if (bad := np.flatnonzero(~np.isfinite(array) | (array < -NEGLIGIBLE))).size:
        raise InputError(f"Orders.{what} is {array[bad[0]]} for '{names[bad[0]]}'. Use 0 or more.")
    return array.clip(min=0)
