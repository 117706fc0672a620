"""The linear algebra of the interior-point method, as CasADi functions.

A step is some hundred operations on short vectors and one sparse factorization. CasADi runs them
in one call, in less than half the time that numpy takes.

Here the bounds count as rows too: the lower bounds come first, then the upper, then the others.
"""

from functools import lru_cache
from typing import NamedTuple

import casadi as ca

from foredose.optimizer.lookahead.blocks import Blocks
from foredose.optimizer.lookahead.casadi_arrays import OnArrays, Pattern
from foredose.optimizer.lookahead.curvature import Curvature
from foredose.scenarios.arrays import Array

SOFTNESS = 1e-6  # the least that a row gives way for a unit of price; it keeps a step well posed


class Iterate(NamedTuple):
    """Where a search stands."""

    point: Array  # variable
    slack: Array  # row, bounds included: above zero, and in the end how far the point is within it
    prices: Array  # the same: above zero, and in the end the gain from a unit more of its limit


class Newton:
    """Newton's method on the conditions for an optimum within one program's `blocks`."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self._pattern = blocks, Pattern.of(blocks.columns)
        self._steps: dict[int, OnArrays] = {}  # by the curvature's factors in each block

    def step(
        self, now: Iterate, slopes: Array, curvature: Curvature, target: float
    ) -> tuple[Iterate, float]:
        """A step toward `slack * prices = target`, and the share of it that the rows allowed."""
        blocks, (diagonal, factors) = self._blocks, curvature
        if (rank := factors.shape[1]) not in self._steps:
            function = _step(self._pattern, blocks.count, rank)
            self._steps[rank] = OnArrays(function, blocks.rows.data, blocks.limits)
        *after, length = self._steps[rank](*now, slopes, diagonal, factors.ravel(), target)
        return Iterate(*after), length.item()

    def explaining_prices(self, point: Array, slopes: Array) -> Array:
        """The prices of the rows, bounds apart, that best explain a point as an optimum.

        With those of the bounds, they cancel the slopes with the least sum of squares of `price *
        slack`.
        """
        fit = OnArrays(
            _explaining_prices(self._pattern), self._blocks.rows.data, self._blocks.limits
        )
        return fit(point, slopes)[0]


class _Rows:
    """The symbols for the rows, whose transpose has a `pattern`."""

    def __init__(self, pattern: Pattern) -> None:
        self.size = pattern.rows  # the number of variables
        self.columns = ca.MX.sym("columns", pattern.sparsity())
        self.limits = ca.MX.sym("limits", pattern.columns)

    def times(self, point: ca.MX) -> ca.MX:
        """The left side of each row."""
        return ca.vertcat(-point, point, ca.mtimes(point.T, self.columns).T)

    def slack(self, point: ca.MX) -> ca.MX:
        """How far a point is within each row."""
        limits = ca.vertcat(ca.DM.zeros(self.size), ca.DM.ones(self.size), self.limits)
        return limits - self.times(point)

    def weighted(self, prices: ca.MX) -> ca.MX:
        """The sum of the rows, each times its price."""
        lower, upper, others = self.split(prices)
        return upper - lower + ca.mtimes(self.columns, others)

    def split(self, by_row: ca.MX) -> list[ca.MX]:
        """The values for the lower bounds, the upper bounds, and the other rows."""
        return list(ca.vertsplit(by_row, [0, self.size, 2 * self.size, by_row.numel()]))


def _solve(diagonal: ca.MX, columns: ca.MX, give: ca.MX, force: ca.MX) -> tuple[ca.MX, ca.MX]:
    """The move for which `diagonal * move + columns @ pushback = force`, and that pushback.

    The pushback is `columns.T @ move / give`. Few columns reach beyond one block, so the
    factorization stays sparse, and its work is linear in the blocks.
    """
    eased = ca.mtimes(ca.diag(1 / diagonal), columns).T
    pushback = ca.solve(ca.mtimes(eased, columns) + ca.diag(give), ca.mtimes(eased, force), "ldl")
    return (force - ca.mtimes(columns, pushback)) / diagonal, pushback


@lru_cache(maxsize=256)
def _step(pattern: Pattern, blocks: int, rank: int) -> ca.Function:
    rows = _Rows(pattern)
    point, slopes, diagonal = (ca.MX.sym("by_variable", rows.size) for _ in range(3))
    slack, prices = (ca.MX.sym("by_row", 2 * rows.size + pattern.columns) for _ in range(2))
    in_blocks = ca.diagcat(*[ca.Sparsity.dense(rows.size // blocks, rank)] * blocks)
    factors, target = ca.MX.sym("factors", in_blocks), ca.MX.sym("target")

    looseness, aim = slack / prices, target / prices
    give = looseness + SOFTNESS
    pressure = (aim - rows.slack(point)) / give
    lower_give, upper_give, other_give = rows.split(give)
    move, _ = _solve(
        diagonal=diagonal + 1 / lower_give + 1 / upper_give,
        columns=ca.horzcat(factors, rows.columns),
        give=ca.vertcat(ca.DM.ones(blocks * rank), other_give),
        force=-slopes - rows.weighted(prices + pressure),
    )
    more_prices = pressure + rows.times(move) / give
    more_slack = aim - slack - more_prices * looseness

    length = 1 / ca.fmax(ca.mmax(-more_slack / slack) / 0.99, 1)  # all slack stays above zero
    # Each price is held above zero by itself, or one would hold up all the others.
    new_prices = ca.fmax(prices + more_prices, 0.1 * prices)
    inputs = [point, slack, prices, slopes, diagonal, factors, target, rows.columns, rows.limits]
    results = [point + length * move, slack + length * more_slack, new_prices, length]
    return ca.Function("step", inputs, results)


@lru_cache(maxsize=256)
def _explaining_prices(pattern: Pattern) -> ca.Function:
    rows = _Rows(pattern)
    point, slopes = (ca.MX.sym("by_variable", rows.size) for _ in range(2))
    # Any less slack would leave the fit to rounding.
    lower, upper, others = rows.split(ca.fmax(rows.slack(point), 1e-4) ** 2)
    _, prices = _solve(1 / lower + 1 / upper, rows.columns, others, -slopes)
    return ca.Function("prices", [point, slopes, rows.columns, rows.limits], [prices])
