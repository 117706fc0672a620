"""Finds prices for the supply, at which the regions' own best plans together use no more than it.

Any prices give a valid bound, so nothing here needs to be exact. Better ones give a higher bound.
"""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from foredose.optimizer.proof.problem import Plan, Region, slopes
from foredose.scenarios.arrays import Array

ROUNDS = 25
FIRST_REACH = 0.01  # doses a person: how far a period's doses may move in the first round


def priced(
    regions: Sequence[Region], supply: Array, start: Sequence[Plan]
) -> tuple[Array, list[Plan]]:
    """The price of each period's row of supply, and each region's part of a good plan.

    `supply` is the doses released so far, by period, and `start` the best plan known. Prices are in
    infections per dose.

    Each round solves a linear program on the slopes of the infections, within some reach of the
    last plan. The reach of a period's doses shrinks when they turn back.
    """
    periods, people = len(supply), np.array([region.population for region in regions])
    so_far, nothing = np.tri(periods), np.zeros((periods, periods))
    shared = sparse.kron(people[None] / people.sum(), np.hstack([so_far, nothing, nothing]))
    own, limits = zip(*map(_own_rows, regions), strict=True)
    rows = sparse.vstack([shared, sparse.block_diag(own)]).tocsr()
    sides = np.concatenate([supply / people.sum(), *limits])
    most = np.array([[one.total[-1] + 0 * supply, one.capacity, one.outside] for one in regions])

    doses = np.array([astuple(plan) for plan in start]).clip(0, most)  # region, field, period
    last_move = np.zeros(most.shape)
    reach, prices = np.full(most.shape, FIRST_REACH), np.zeros(periods)
    reach[:, 0] = np.inf
    for _ in range(ROUNDS):
        by_period = slopes(regions, doses[:, 1] + doses[:, 2]) * people[:, None] / people.sum()
        costs = by_period[:, None] * np.array([[0], [1], [1]])
        size = abs(costs).max() + 1e-300
        box = np.column_stack(
            [(doses - reach).clip(0).ravel(), np.minimum(doses + reach, most).ravel()]
        )
        found = linprog(costs.ravel() / size + 1e-9, rows, sides, bounds=box)
        if not found.success:
            break
        move = found.x.reshape(most.shape).clip(0, most) - doses
        reach *= np.where(move * last_move < 0, 0.5, np.where(abs(move) > 0.99 * reach, 1.2, 1))
        doses, last_move = doses + move, np.where(abs(move) > 1e-12, move, last_move)
        prices = np.maximum(-found.ineqlin.marginals[:periods] * size, 0)
    return prices, [Plan(*one) for one in doses]


def _own_rows(region: Region) -> tuple[sparse.csr_matrix, Array]:
    """`rows @ (ordered, given, outside) <= limits`: the lead time, the total, and the willing."""
    periods = len(region.betas)
    so_far, nothing = np.tri(periods), np.zeros((periods, periods))
    ago = np.subtract.outer(np.arange(periods), np.arange(periods))
    alive = so_far * (1 - region.epidemic.turnover) ** ago.clip(0)
    waiting = 1 - region.unwilling - (1 - region.state.undosed) * alive[:, 0]
    rows = [[-region.arrived, so_far, nothing], [nothing, so_far, nothing], [nothing, alive, alive]]
    limits = np.zeros(periods), region.total, waiting.clip(0)
    return sparse.csr_matrix(np.block(rows)), np.concatenate(limits)
