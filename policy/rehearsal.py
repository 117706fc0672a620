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
    plan = solve_lookahead(problem, guess)
    if len(outlook.outlets.network.sites) == len(problem.population):
        return plan
    tried = []
    for rounds_left in reversed(range(ROUNDS)):
        delivered, windows = rehearse(plan, outlook)
        tried.append(delivered)
        as_planned, as_delivered = (problem.infections(one).mean() for one in (plan, delivered))
        if as_delivered <= as_planned * (1 + CLOSE_ENOUGH) or not rounds_left:
            break
        did_not_fit = (plan.doses - delivered.doses).max(axis=(0, 1, 2)) > 1e-5 * problem.population
        tighter = np.where(did_not_fit, np.minimum(windows, problem.windows), problem.windows)
        problem = replace(problem, windows=tighter)
        plan = solve_lookahead(problem, delivered.orders, plan.opened)
    return min(tried, key=lambda one: problem.infections(one).mean())


def rehearse(plan: Schedule, outlook: Outlook) -> tuple[Schedule, Array]:
    """Route each order of a plan to the sub-regions in turn, as the world would.

    Returns the part of the plan that fits, and the room that was found, by order, lane, lag and
    region.
    """
    network = outlook.outlets.network
    subregion_need, need = outlook.subregion_need, outlook.need
    doses, windows = np.zeros(plan.doses.shape), np.zeros(plan.doses.shape)
    for ahead, wanted in enumerate(plan.doses.sum(axis=2)):
        room = outlook.room_for(ahead, subregion_need, need)
        windows[ahead] = lanes(room)
        if not wanted.any():
            continue
        for lane in SITES, CENTER:
            doses[ahead, lane] = fill_in_turn(wanted[lane], windows[ahead, lane])
        local, at_centers = doses[ahead].sum(axis=1)
        served = room.to_subregions(local, room.by_population, soonest_first=True)
        subregion_need = np.maximum(subregion_need - served, 0)
        served = spread(at_centers, subregion_need, network.subregion_region)
        subregion_need = np.maximum(subregion_need - served, 0)
        need = np.maximum(need - local - at_centers, 0)
    return replace(plan, doses=doses), windows
