"""Checks a look-ahead plan against the sub-regions, which the master does not see.

The master knows only each region's room and need. But once everyone willing in a sub-region has had
a dose, its sites' capacity is of no further use. So later orders may have less room than the master
thought.
"""

from dataclasses import replace

import numpy as np

from foredose.optimizer.lookahead.problem import SITES, Guess, LookAhead, Schedule
from foredose.optimizer.lookahead.search import solve_lookahead, with_best_groups
from foredose.policy.problems import by_kind
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.review.observation import Observation
from foredose.sim.supply.room import Room, fill_in_turn

ROUNDS = 4  # the most solves for one plan
CLOSE_ENOUGH = 1e-3  # the share by which a plan may understate its harm
CRUMBS = 1e-5  # doses per person; so few are the solver's rounding, and not worth following


def deliverable_plan(
    problem: LookAhead, widest: Observation, first: Schedule | None = None
) -> Schedule:
    """A plan for `problem` that fits the sub-regions.

    It tries the master's `first` plan on the observation `with_every_center`. Then it solves again
    with less room wherever the plan did not fit.
    """
    plan = first = first or solve_lookahead(problem)
    if len(widest.network.sites) == len(problem.population):
        return plan
    delivered, rooms = rehearse(plan, widest)
    tried, narrowed = [delivered], problem
    while len(tried) < ROUNDS and _understates(problem, plan, delivered):
        did_not_fit = _misfits(problem, plan, delivered)
        tighter = np.where(did_not_fit, np.minimum(rooms, narrowed.rooms), narrowed.rooms)
        narrowed = replace(narrowed, rooms=tighter)
        plan = solve_lookahead(narrowed, Guess(delivered.orders, plan.groups), plan.opened)
        delivered, rooms = rehearse(plan, widest)
        tried.append(delivered)
    if len(tried) > 1:
        # Serving the nearest first can leave a far sub-region's capacity idle until it is too late.
        fair = problem.soonest(problem.pro_rata(), np.zeros(len(plan.opened), dtype=bool))
        spread_out = [
            rehearse(replace(one, soonest_first=False), widest)[0]
            for one in ([first, fair] if _could_win(problem, fair, tried) else [first])
        ]
        tried += [with_best_groups(problem, one) for one in spread_out]
    affordable = [one for one in tried if one.soonest_first or problem.money_left(one) >= 0]
    if len(affordable) == 1:
        return affordable[0]
    return affordable[int(problem.harm_under_each(affordable).mean(axis=1).argmin())]


def _could_win(problem: LookAhead, plan: Schedule, rivals: list[Schedule]) -> bool:
    """Whether a plan is worth rehearsing, which can only cut or delay its doses.

    With groups it always is, as a better choice of them may yet improve it.
    """
    if problem.chooses_groups:
        return True
    promised, *others = map(problem.smooth_harm_under, [plan, *rivals])
    return bool(promised <= min(others) * (1 + CLOSE_ENOUGH))


def _misfits(problem: LookAhead, plan: Schedule, delivered: Schedule) -> Array:
    """By region, whether some of its orders did not fit as planned."""
    lacking = (plan.doses - delivered.doses).max(axis=(0, 1, 2))
    return np.asarray(lacking > CRUMBS * problem.population)


def _understates(problem: LookAhead, plan: Schedule, delivered: Schedule) -> bool:
    """Whether the part of a plan that fits does more harm than the whole promised."""
    if not _misfits(problem, plan, delivered).any():
        return False
    promised, expected = map(problem.smooth_harm_under, [plan, delivered])
    return bool(expected > promised * (1 + CLOSE_ENOUGH))


def rehearse(plan: Schedule, widest: Observation) -> tuple[Schedule, Array]:
    """Route each order of a plan to the sub-regions in turn, as the world would.

    Returns the part of the plan that fits, and the room that was found, by order, kind, lag and
    region.
    """
    network, outlook = widest.network, widest.outlook
    subregion_need, need = outlook.subregion_need, outlook.need
    doses, rooms = np.zeros(plan.doses.shape), np.zeros(plan.doses.shape)
    shifted, whole_need = np.zeros(plan.doses[:, SITES].shape), subregion_need
    waiting = np.zeros((2, len(need)))  # by kind: doses without room, which join the next order
    for ahead, planned in enumerate(plan.doses.sum(axis=2)):
        wanted = planned + waiting
        if ahead in widest.takers.joining_periods:
            joining = widest.newly_eligible[ahead] / widest.outlets.kept
            subregion_need, need = subregion_need + joining, need + network.by_region(joining)
            whole_need = whole_need + joining
        room = outlook.room_for(ahead, subregion_need, need)
        rooms[ahead] = by_kind(room)
        if not wanted.any():
            continue
        doses[ahead] = fill_in_turn(wanted, rooms[ahead].swapaxes(0, 1)).swapaxes(0, 1)
        local, at_centers = doses[ahead].sum(axis=1)
        if plan.bought is None:  # or moving them would upset the plan's purchases
            waiting = np.maximum(wanted - [local, at_centers], 0)
        routed = _without_crumbs(local, room)
        served = room.to_subregions(routed, room.by_population, plan.soonest_first)
        if not plan.soonest_first:
            by_lag = [network.by_region(part) for part in fill_in_turn(served, room.subregions)]
            doses[ahead, SITES] = np.where(routed == local, by_lag, doses[ahead, SITES])
        if room.subregions_late.any():  # the master took every sub-region to need doses still
            expected = outlook.room_for(ahead, whole_need, need).late[SITES]
            beyond = room.subregions_late - expected[:, network.subregion_region]
            shifted[ahead] = network.by_region((fill_in_turn(served, room.subregions) * beyond).T).T
        subregion_need = np.maximum(subregion_need - served, 0)
        unserved = np.maximum(1 - ratio(at_centers, network.by_region(subregion_need)), 0)
        subregion_need = subregion_need * unserved[network.subregion_region]
        need = np.maximum(need - local - at_centers, 0)
    return replace(plan, doses=doses, shifted=shifted), rooms


def _without_crumbs(doses: Array, room: Room) -> Array:
    """Doses by region, with those that nearly fill its sites, or are nearly none, made just so.

    Most of a plan's orders are of these two kinds, and need no sharing out.
    """
    crumbs, full = CRUMBS * room.network.population, room.local.sum(axis=0)
    return np.where(doses > full - crumbs, full, doses * (doses > crumbs))
