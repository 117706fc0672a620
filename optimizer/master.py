"""The one-period master [9a-9d]: doses and center openings for each region."""

from dataclasses import dataclass

import numpy as np

from foredose.optimizer.backends import solve
from foredose.optimizer.program import Program
from foredose.scenarios.arrays import Array, ratio
from foredose.sim.epidemic import Epidemic, State

SERVED = 1.0  # doses; a place with less room is done, and no longer holds the equity floor down


@dataclass(frozen=True)
class Master:
    """One period's problem. Arrays are per region."""

    gain: Array  # the objective's reward for a dose
    floor_weight: float  # its reward for raising the lowest doses per person by 1
    population: Array
    room: Array
    center_room: Array  # further room for this very order if the center opens now
    may_open: Array
    must_open: Array
    opening_cost: float
    supply: float
    money: float
    unit_cost: float = 0.0  # zero while the budget is not known to bind, as in Algorithm 1


def solve_master(master: Master, solver: str) -> tuple[Array, Array]:
    """Doses, and the centers to open."""
    count, total = len(master.population), master.population.sum()
    program, unit = Program(), max(master.supply / 1000, 1)  # solvers' tolerances are absolute
    doses = program.variables(count, upper=master.room + master.center_room, unit=unit)
    # A center that adds no room now gains nothing in one period, so it opens only if it must.
    useful = master.must_open | (master.may_open & (master.center_room > 0))
    opened = program.variables(count, master.must_open, useful, integer=True)
    unserved = master.room >= SERVED
    highest = ratio(master.supply * total, master.population @ unserved)
    floor = program.variables(1, upper=highest, unit=unit)  # zeta * total

    program.at_most("supply [4e]", doses.sum(), master.supply)
    program.at_most(
        "capacity and demand [9b, 4c]", doses, master.room + master.center_room * opened
    )
    fair_share = floor[np.zeros(count, dtype=int)] * (unserved * master.population / total)
    program.at_least("equity floor [5f]", doses, fair_share)
    if np.isfinite(master.money):
        spend = master.unit_cost * doses.sum() + master.opening_cost * opened.sum()
        program.at_most("budget [9d]", spend, master.money)

    scale = unit * (master.gain.max() or master.floor_weight / total or 1.0)
    program.maximize(doses * (master.gain / scale))
    # From 1 up, the floor outweighs any dose; a larger weight would only upset the solver.
    program.maximize(floor * (min(unit * master.floor_weight / total / scale, 1000) / unit))
    program.minimize(opened * 1e-3)  # on a tie, do not open
    values = solve(program, solver).values
    return doses.at(values), opened.at(values) > 0.5


def first_gain(
    epidemic: Epidemic, state: State, population: Array, betas: Array, committed: Array, lag: Array
) -> Array:
    """Infections averted per dose given `lag` periods from now, in the first period it can affect.

    They are linear in the dose, so one trial measures them. Zero if that period is past the end.
    """
    periods, regions = np.arange(len(betas))[:, None], len(population)
    trial = 1e-6 * population
    doses = np.stack([committed, committed + trial * (periods == lag)], axis=1)
    both = np.broadcast_to(betas[:, None], (len(betas), 2, regions))
    reach = lag.max() + epidemic.delay + 2
    _, infections = epidemic.run(state, both[:reach], doses[:reach], population)
    averted = (infections[:, 0] - infections[:, 1]) * (periods[:reach] == lag + epidemic.delay + 1)
    return np.maximum(ratio(averted.sum(axis=0), trial), 0)
