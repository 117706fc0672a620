"""What the supply chain will do with the doses it holds, and how many more it could take.

This is a planner's arithmetic on an observation, with lead times as planned.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from foredose.scenarios.arrays import Array, ReadOnly, ratio, share_out, spread, totals

if TYPE_CHECKING:
    from foredose.sim.observation import Observation


@dataclass(frozen=True, eq=False)
class Outlook(ReadOnly):
    """All in doses ordered, that is before wastage."""

    committed: Array  # period from now, region: what the pipeline will give without new orders
    subregion_pipeline: Array  # in stock or on the way
    subregion_need: Array  # what the willing still need beyond the pipeline
    site_room: Array  # what a site could give in the period after this order reaches it
    subregion_room: Array
    need: Array
    room: Array


def outlet_capacity(observation: "Observation", ready_by: Array | float) -> Array:
    """Doses drawn per period at each outlet, counting the centers that work by `ready_by`."""
    rules = observation.rules
    centers = rules.centers.capacity * (observation.center_ready <= ready_by)
    capacity = np.concatenate([observation.network.site_capacity, centers])
    return np.asarray(capacity / (1 - rules.logistics.wastage))


def look_ahead(observation: "Observation") -> Outlook:
    network, rules, now = observation.network, observation.rules, observation.period
    sites = len(network.sites)
    pipeline = observation.stock + observation.in_transit.sum(axis=0)
    lead = network.outlet_lead / rules.period_days
    capacity = outlet_capacity(observation, now + lead[sites:].astype(int))
    backlog = np.maximum(pipeline - capacity * lead, 0)
    in_time = lead < observation.periods_left
    free = np.maximum(capacity - backlog, 0) * in_time

    wanted = observation.subregion_waiting / (1 - rules.logistics.wastage)
    subregion_pipeline = network.by_subregion(pipeline[:sites])
    unmet = np.maximum(wanted - subregion_pipeline, 0)
    need = np.maximum(network.by_region(unmet) - pipeline[sites:], 0)
    subregion_need = spread(need, unmet, network.subregion_region)
    subregion_room = np.minimum(network.by_subregion(free[:sites]), subregion_need)
    local_room = network.by_region(subregion_room)
    center_room = np.clip(need - local_room, 0, free[sites:])

    given = np.minimum(
        _pipeline_flow(observation, lead).cumsum(axis=0), network.by_region(wanted) - need
    )
    return Outlook(
        committed=np.maximum(np.diff(given, axis=0, prepend=0), 0),
        subregion_pipeline=subregion_pipeline,
        subregion_need=subregion_need,
        site_room=free[:sites],
        subregion_room=subregion_room,
        need=need,
        room=local_room + center_room,
    )


def _pipeline_flow(observation: "Observation", lead: Array) -> Array:
    """Doses drawn per period and region from stocks and shipments, as capacity allows."""
    network, now = observation.network, observation.period
    flow = np.zeros((observation.periods_left, len(network.regions)))
    stock = observation.stock
    due = np.maximum(np.arange(-now, 0)[:, None] + lead, 0)  # the overdue are expected at once
    for ahead in range(len(flow)):
        if not (stock.any() or observation.in_transit[due >= ahead].any()):
            break
        capacity = outlet_capacity(observation, now + ahead)
        arriving = observation.in_transit * (due.astype(int) == ahead)
        arrived = arriving.sum(axis=0)
        days_left = ratio((arriving * (ahead + 1 - due)).sum(axis=0), arrived)
        drawn = np.minimum(stock + np.minimum(arrived, capacity * days_left), capacity)
        stock = np.maximum(stock + arrived - drawn, 0)
        flow[ahead] = totals(drawn, network.outlet_region, flow.shape[1])
    return flow


def to_sites(observation: "Observation", subregion_doses: Array) -> Array:
    """Split each sub-region's doses among its sites, by the room they have."""
    return spread(
        subregion_doses, observation.outlook.site_room, observation.network.site_subregion
    )


def by_population(observation: "Observation", doses: Array) -> Array:
    """Doses per sub-region: by population as far as there is room. The rest stay at the hub."""
    network, room = observation.network, observation.outlook.subregion_room
    return share_out(doses, network.subregion_population, room, network.subregion_region)
