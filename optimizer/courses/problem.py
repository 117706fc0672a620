"""What a planner with products expects of the coming periods, and the harm under any doses."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ratio, share_out
from foredose.scenarios.groups import People
from foredose.sim.disease.allotment import Takers
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.disease.harm import Harm
from foredose.sim.disease.owed import Owed

NUDGE = 1e-5  # doses per person, by which slopes are measured
SPANS = 2  # of periods, whose harms are measured apart, as later doses change only later harm


class Funds(NamedTuple):
    """A budget that may run short."""

    money: float  # left now
    # review, period of ordering, product: what a dose has cost by then, with the money set aside
    costs: Array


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
    # dose, lag, period, region, product: the share of an order that can be given so much later;
    # what is missing from the whole expires on the way
    lags: Array
    capacity: Array  # period, region: doses of one order
    room: Array  # period, region: first doses of one order
    need: Array  # period, region: first doses of all the orders until then

    released: Array  # period, product: doses newly on offer; at first, all that are at suppliers
    expiring: Array  # period, product: those of them that must be ordered by then, or expire
    rounding: Array  # period, product: doses to leave spare, as second doses go in whole packs
    reserve: float  # the share of the doses on offer for first doses that each order leaves
    funds: Funds | None  # None if the money cannot run short
    deadlines: int  # the periods, from now, in which a second dose can count as late
    margin: int = 0  # periods whose second doses must be in hand, in case deliveries fail

    def pro_rata(self) -> Array:
        """Roughly, the first doses by period, region and product of pro-rata under `stretch`."""
        vaccines, people = self.owed.vaccines, self.people.population.sum(axis=1)
        first, served = np.zeros(self.committed.shape[1:]), self.committed[1].sum(axis=0)
        stock, periods = np.zeros(len(vaccines)), np.arange(len(first))[:, None, None]
        for now, released in enumerate(self.released):
            begun = (first * (periods + vaccines.deadline <= now)).sum(axis=0)
            pressing = begun * vaccines.comes_back + self.owed.last_chance(now) / self.kept
            second = (pressing - served).clip(0)
            stock, served = (stock + released - second.sum(axis=0)).clip(0), served + second
            free = self.capacity[now] - second.sum(axis=1), self.need[now] - first.sum(axis=(0, 2))
            room = np.min([self.room[now], *free], axis=0).clip(0)
            doses = share_out(stock.sum(keepdims=True), people, room, np.zeros(len(room), int))
            first[now] = np.outer(doses, ratio(stock, stock.sum()))
            stock = stock - first[now].sum(axis=0)
        return first

    def harm_under(self, doses: Array) -> Array:
        """Each plan's harm, of the `doses` given by plan, dose, period, region and product."""
        return np.asarray(self._harm(doses).sum(axis=(0, 2)))

    def slopes(self, doses: Array) -> tuple[Array, Array]:
        """The harm of one plan's `doses` by span and region, and what one more dose adds to it.

        The second is by span, and then like `doses`. The spans divide the periods that a dose can
        affect. Regions do not affect each other here, so one run nudges the same cell in them all.
        """
        kinds, periods, regions, products = doses.shape
        cells = np.eye(kinds * periods * products).reshape(-1, kinds, periods, 1, products)
        matters, unaffected = np.ones((kinds, periods, products), bool), self.epidemic.delay + 1
        matters[1] = self.owed.vaccines.comes_back > 0
        matters[:, max(len(self.betas) - unaffected, 0) :] = False
        nudge, at = NUDGE * self.people.population.sum(axis=1), np.flatnonzero(matters)
        doses = doses.copy()
        doses[0] += 3 * nudge[:, None]  # so that a further second dose always finds a taker
        plans = doses + np.concatenate([0 * cells[:1], cells[at]]) * nudge[:, None]
        spans = np.array_split(self._harm(plans)[unaffected:], SPANS)
        harm = np.array([one.sum(axis=0) for one in spans])
        slopes = np.zeros((SPANS, len(cells), regions))
        slopes[:, at] = (harm[:, 1:] - harm[:, :1]) / nudge
        return harm[:, 0], slopes.reshape(SPANS, kinds, periods, products, regions).swapaxes(3, 4)

    def _harm(self, doses: Array) -> Array:
        """The harm by period, plan and region."""
        state, harm = self.state, np.zeros((len(self.betas), len(doses), self.betas.shape[1]))
        given = self._by_group(self.kept * doses.transpose(2, 1, 0, 3, 4)[: len(self.betas)])
        for period, beta in enumerate(self.betas):
            dosing = self.owed.vaccines.dosing(*given[period])
            state, infections = self.epidemic.step(state, beta, dosing, self.people)
            harm[period] = self.harm.done_by(infections).sum(axis=-1)
        return harm

    def _by_group(self, doses: Array) -> Array:
        """Doses by period, dose, plan, region and product, with an axis for who gets them.

        Each plan's regions are taken for further regions. Doses beyond all takers are not dropped,
        or a region that is full would seem to gain nothing from the doses that it has.
        """
        periods, _, plans, regions, products = doses.shape
        takers, groups = self.takers, self.people.population.shape[1]
        if groups == 1:
            return doses[..., None, :]
        tiers = np.tile(np.broadcast_to(takers.tiers, takers.people.shape), (plans, 1))
        takers = replace(takers, people=np.tile(takers.people, (plans, 1)), tiers=tiers)
        owed = replace(self.owed, people=np.tile(self.owed.people, (1, plans, 1, 1)))
        doses, given = doses.reshape(periods, 2, -1, 1, products), []
        shares = takers.allot(doses[:, 0].sum(axis=(2, 3)) + 1e-3)[..., None] + 1e-9
        for (first, second), share in zip(doses, shares, strict=True):
            served = owed.by_group(second[:, 0] + 1e-3) + 1e-9
            first = first * share / share.sum(axis=1, keepdims=True)
            second = second * served / served.sum(axis=1, keepdims=True)
            given.append([first, second])
            owed = owed.after(first, second)
        return np.reshape(given, (periods, 2, plans, regions, groups, products))
