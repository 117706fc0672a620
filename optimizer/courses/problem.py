"""What a planner with products expects of the coming periods, and the harm under any doses."""

from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.groups import People
from foredose.sim.disease.allotment import Takers
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.disease.harm import Harm
from foredose.sim.disease.owed import Owed

NUDGE = 1e-5  # doses per person, by which slopes are measured


@dataclass(frozen=True, eq=False)
class CourseProblem:
    """Periods count from now. Doses are those drawn from stock, before wastage."""

    epidemic: Epidemic
    state: State  # by region and group, now
    people: People
    takers: Takers  # who would take a first dose
    owed: Owed  # who is owed a second
    harm: Harm  # what to minimize
    betas: Array  # period, region; harm counts in these periods alone
    kept: float  # the share of the doses drawn that reach a person

    committed: Array  # dose, period, region, product: doses bought already, by when they are usable
    lags: Array  # lag, region: the share of an order's first doses that is given so much later
    ahead: Array  # region: the periods from an order until all its second doses are given
    capacity: Array  # period, region: doses of one order
    room: Array  # region: first doses of this period's order
    need: Array  # period, region: first doses of all the orders until then

    released: Array  # period, product: doses newly on offer; at first, all that are at suppliers
    expiring: Array  # period, product: those of them that must be ordered by then, or expire
    reserve: float  # the share of the doses on offer for first doses that each order leaves
    unit_cost: Array  # product: money to buy, move and give a dose
    money: float  # inf with no budget
    deadlines: int  # the periods, from now, in which a second dose can count as late
    margin: int = 0  # periods whose second doses must be in hand, in case deliveries fail

    def harm_under(self, doses: Array) -> Array:
        """The harm by plan and region, of `doses` by plan, dose, period, region and product."""
        return self._harm(doses, self._groups(doses.mean(axis=0)))

    def slopes(self, doses: Array) -> Array:
        """The harm that one more dose adds, for each cell of one plan's `doses`.

        Regions do not affect each other here, so one run nudges the same cell in all of them.
        """
        kinds, periods, _, products = doses.shape
        cells = np.eye(kinds * periods * products).reshape(-1, kinds, periods, 1, products)
        matters = np.ones((kinds, periods, products), dtype=bool)
        matters[1] = self.owed.vaccines.comes_back > 0
        matters[:, len(self.betas) :] = False
        at = np.flatnonzero(matters)
        nudge = NUDGE * self.people.population.sum(axis=1)
        plans = doses + np.concatenate([0 * cells[:1], cells[at]]) * nudge[:, None]
        harm, slopes = self._harm(plans, self._groups(doses)), np.zeros((len(cells), len(nudge)))
        slopes[at] = (harm[1:] - harm[0]) / nudge
        return slopes.reshape(kinds, periods, products, -1).swapaxes(2, 3)

    def _groups(self, doses: Array) -> Array:
        """Each group's share of one plan's doses, by dose, period, region, group and product."""
        first = self.takers.allot(doses[0].sum(axis=2) * self.kept + 1e-3) + 1e-9
        first = ratio(first, first.sum(axis=2, keepdims=True))[..., None]
        begun = first * doses[0][:, :, None]
        second = self.owed.people.sum(axis=0) + begun.cumsum(axis=0) - begun + 1e-9 * first
        second = ratio(second, second.sum(axis=2, keepdims=True))
        return np.array(np.broadcast_arrays(first, second))

    def _harm(self, doses: Array, groups: Array) -> Array:
        state, total = self.state, np.zeros((len(doses), self.betas.shape[1]))
        for period, beta in enumerate(self.betas):
            given = self.kept * doses[:, :, period, :, None] * groups[:, period]
            dosing = self.owed.vaccines.dosing(given[:, 0], given[:, 1])
            state, infections = self.epidemic.step(state, beta, dosing, self.people)
            total += self.harm.done_by(infections).sum(axis=-1)
        return total
