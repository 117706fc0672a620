"""The one-period master [9a-9d]: doses for each region and group, and center openings."""

from dataclasses import dataclass

import numpy as np

from foredose.optimizer.paper.greedy import floor_then_greedy
from foredose.optimizer.solvers.backends import solve
from foredose.optimizer.solvers.program import Program
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.groups import People
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.disease.harm import Harm

SERVED = 1.0  # doses; a place with less room than this is left out of the equity floor


@dataclass(frozen=True)
class Master:
    """One period's problem: share the supply for the most gain, with a reward for fairness."""

    gain: Array  # region, group: the objective's reward for a dose
    floor_weight: float  # its reward for raising the lowest doses per person by 1
    population: Array  # region: people
    room: Array  # region: the most doses that it can use
    # region: further doses of this order that it can use if its center opens now
    center_room: Array
    may_open: Array  # region: whether it is allowed to open its center
    must_open: Array  # region: whether it has to
    opening_cost: float  # money for one center
    supply: float  # doses that can be bought
    money: float  # left to spend; inf with no budget
    # money per dose; zero until a plan has proved too dear, as in Algorithm 1
    unit_cost: float = 0.0
    takers: Array | float = np.inf  # region, group: the most doses that it can use


def solve_master(master: Master, solver: str) -> tuple[Array, Array]:
    """The doses for each region, and for each whether to open its center.

    The default solver, "highs", is called only if there are groups or centers to choose among.
    """
    undecided = master.may_open & ~master.must_open & (master.center_room > 0)
    money = master.money - master.opening_cost * master.must_open.sum()
    if solver != "highs" or undecided.any() or master.gain.shape[1] > 1 or money < 0:
        return master_by_program(master, solver)
    supply = min(master.supply, money / master.unit_cost if master.unit_cost else np.inf)
    return _in_closed_form(master, supply), master.must_open.copy()


def _in_closed_form(master: Master, supply: float) -> Array:
    """The best shares of `supply`, with one group and only the centers that must open."""
    total = master.population.sum()
    room = np.minimum(master.room + master.center_room * master.must_open, np.ravel(master.takers))
    # The doses left unbought go to a further member, which comes before any region with no gain.
    doses = floor_then_greedy(
        doses=np.array([supply]),
        room=np.append(supply, room),
        shares=np.append(0, (master.room >= SERVED) * master.population / total),
        rewards=np.append(0, master.gain),
        group=np.zeros(1 + len(room), dtype=int),
        floor_weight=master.floor_weight / total,
    )
    return doses[1:]


def master_by_program(master: Master, solver: str) -> tuple[Array, Array]:
    """`solve_master` as the paper's mixed-integer program, on any solver."""
    regions, total = len(master.population), master.population.sum()
    program, unit = Program(), max(master.supply / 1000, 1)  # solvers' tolerances are absolute
    most = np.minimum((master.room + master.center_room)[:, None], master.takers)
    most = np.broadcast_to(most, master.gain.shape)
    by_group = program.variables(most.size, upper=most.ravel(), unit=unit)
    doses = by_group.totals(np.repeat(np.arange(regions), most.shape[1]), regions)
    # A center that adds no room now gains nothing in one period, so it opens only if it must.
    useful = master.must_open | (master.may_open & (master.center_room > 0))
    opened = program.variables(regions, master.must_open, useful, integer=True)
    unserved = master.room >= SERVED
    highest_floor = ratio(master.supply * total, master.population @ unserved)
    floor = program.variables(1, upper=highest_floor, unit=unit)  # doses per person, times `total`

    program.at_most("supply [4e]", doses.sum(), master.supply)
    program.at_most(
        "capacity and demand [9b, 4c]", doses, master.room + master.center_room * opened
    )
    fair_share = floor[np.zeros(regions, dtype=int)] * (unserved * master.population / total)
    program.at_least("equity floor [5f]", doses, fair_share)
    if np.isfinite(master.money):
        spend = master.unit_cost * doses.sum() + master.opening_cost * opened.sum()
        program.at_most("budget [9d]", spend, master.money)

    scale = unit * (master.gain.max() or master.floor_weight / total or 1.0)
    program.maximize(by_group * (master.gain.ravel() / scale))
    # Any scaled weight from 1 up makes the floor outweigh every dose. So capping it at 1000
    # changes no plan, and keeps the program well conditioned.
    program.maximize(floor * (min(unit * master.floor_weight / total / scale, 1000) / unit))
    program.minimize(opened * 1e-3)  # on a tie, do not open
    values = solve(program, solver).values
    return doses.at(values), opened.at(values) > 0.5


def first_gain(
    epidemic: Epidemic,
    state: State,
    people: People,
    harm: Harm,
    betas: Array,
    committed: Array,
    lag: Array,
) -> Array:
    """By region and group, the harm that one more dose averts in the first period it can affect.

    The dose is given `lag` periods from now, by region. `betas` are by period and region, and the
    `committed` doses also by group. The effect is linear in the doses, and has not yet spread to
    other groups, so one small trial measures it. It is zero if that period is past the end.
    """
    periods, lag = np.arange(len(betas))[:, None, None], lag[:, None]
    trial = 1e-6 * people.population
    doses = np.stack([committed, committed + trial * (periods == lag)], axis=1)
    both = np.broadcast_to(betas[:, None], doses.shape[:3])
    reach = lag.max() + epidemic.delay + 2
    _, infections = epidemic.run(state, both[:reach], doses[:reach], people)
    without_trial, with_trial = harm.done_by(infections).swapaxes(0, 1)
    averted = (without_trial - with_trial) * (periods[:reach] == lag + epidemic.delay + 1)
    return np.maximum(ratio(averted.sum(axis=0), trial), 0)
