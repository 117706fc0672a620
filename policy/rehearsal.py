"""Checks a look-ahead plan against the sub-regions, which the master does not see.

The master knows only each region's room and need. But once everyone willing in a sub-region has had
a dose, its sites' capacity is of no further use. So later orders may have less room than the master
thought.
"""

from dataclasses import replace

import numpy as np

from foredose.optimizer.horizon import CENTER, SITES, LookAhead, Schedule
from foredose.optimizer.lookahead import solve_lookahead
from foredose.policy.problems import lanes
from foredose.scenarios.arrays import Array, spread
from foredose.sim.outlook import Outlook
from foredose.sim.room import fill_in_turn

ROUNDS = 4  # the most solves for one plan
CLOSE_ENOUGH = 3e-4  # the share by which a plan may understate its infections


def deliverable_plan(problem: LookAhead, outlook: Outlook, guess: Array | None = None) -> Schedule:
    """A plan for `problem` that fits the sub-regions.

    It solves, tries the plan on the `outlook`, and solves again with less room wherever the plan
    did not fit. `guess` is orders by period and region, to start from.
    """
    plan = first = solve_lookahead(problem, guess)
    if len(outlook.outlets.network.sites) == len(problem.population):
        return plan
    delivered, windows = rehearse(plan, outlook)
    tried, narrowed = [delivered], problem
    while len(tried) < ROUNDS and _understates(problem, plan, delivered):
        did_not_fit = (plan.doses - delivered.doses).max(axis=(0, 1, 2)) > 1e-5 * problem.population
        tighter = np.where(did_not_fit, np.minimum(windows, narrowed.windows), narrowed.windows)
        narrowed = replace(narrowed, windows=tighter)
        plan = solve_lookahead(narrowed, delivered.orders, plan.opened)
        delivered, windows = rehearse(plan, outlook)
        tried.append(delivered)
    if len(tried) > 1:
        # Serving the nearest first can leave a far sub-region's capacity idle until it is too late.
        fair = problem.soonest(problem.pro_rata(), np.zeros(len(plan.opened), dtype=bool))
        tried += [rehearse(replace(one, soonest_first=False), outlook)[0] for one in (first, fair)]
    affordable = [one for one in tried if one.soonest_first or problem.money_left(one) >= 0]
    return min(affordable, key=lambda one: problem.infections(one).mean())


def _understates(problem: LookAhead, plan: Schedule, delivered: Schedule) -> bool:
    """Whether the part of a plan that fits has more infections than the whole promised."""
    promised, expected = (problem.infections(one).mean() for one in (plan, delivered))
    return bool(expected > promised * (1 + CLOSE_ENOUGH))


def rehearse(plan: Schedule, outlook: Outlook) -> tuple[Schedule, Array]:
    """Route each order of a plan to the sub-regions in turn, as the world would.

    Returns the part of the plan that fits, and the room that was found, by order, lane, lag and
    region.
    """
    network = outlook.outlets.network
    subregion_need, need = outlook.subregion_need, outlook.need
    doses, windows = np.zeros(plan.doses.shape), np.zeros(plan.doses.shape)
    waiting = np.zeros(
        (2, len(need))
    )  # by lane: doses that found no room, and go with the next order
    for ahead, planned in enumerate(plan.doses.sum(axis=2)):
        wanted = planned + waiting
        room = outlook.room_for(ahead, subregion_need, need)
        windows[ahead] = lanes(room)
        if not wanted.any():
            continue
        for lane in SITES, CENTER:
            doses[ahead, lane] = fill_in_turn(wanted[lane], windows[ahead, lane])
        local, at_centers = doses[ahead].sum(axis=1)
        if plan.bought is None:  # or moving them would upset the plan's purchases
            waiting = np.maximum(wanted - [local, at_centers], 0)
        served = room.to_subregions(local, room.by_population, plan.soonest_first)
        if not plan.soonest_first:
            by_lag = fill_in_turn(served, room.subregions)
            doses[ahead, SITES] = [network.by_region(part) for part in by_lag]
        subregion_need = np.maximum(subregion_need - served, 0)
        served = spread(at_centers, subregion_need, network.subregion_region)
        subregion_need = np.maximum(subregion_need - served, 0)
        need = np.maximum(need - local - at_centers, 0)
    return replace(plan, doses=doses), windows
