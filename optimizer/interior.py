"""Minimizes a smooth sum of one term for each of a program's `Blocks`.

It is Mehrotra's primal-dual interior-point method, with exact slopes and a rough, convex curvature.
That suits an objective that is nearly linear, and is not sure to converge on any other. So no point
is returned until it has passed a test of optimality that does not depend on how it was found.
"""

from collections.abc import Callable

import numpy as np

from foredose.optimizer.blocks import Blocks
from foredose.scenarios.arrays import Array, ratio

Slopes = Callable[[Array], Array]  # the objective's derivative by each variable, at given values

# `Blocks.gap` as a share of what the point itself gains. A search goes further than a start need
# have, so that its result still passes when it is the start of the next.
SEARCH_GAP, START_GAP = 5e-6, 2e-5
OVERSTEP = 1e-8  # by which a point may break a row, as with Ipopt
# These two keep the blocks' matrices well conditioned. They shorten steps, and move no optimum.
SOFTNESS = 1e-6  # the least that a row gives way for a unit of price
LEAST_CURVATURE = 1e-3
STEPS = 60  # before giving up
CURVATURE_STEPS = 20  # between measurements of the curvature


def minimize(blocks: Blocks, slopes: Slopes, start: Array) -> Array | None:
    """Values of the program's variables at a local optimum, or None if none was found.

    If the values `start` are optimal already, there is no search.
    """
    point = np.clip(ratio(start.reshape(blocks.shape) - blocks.lower, blocks.width), 0, 1)
    first = slopes(blocks.values(point)).reshape(blocks.shape) * blocks.width
    scale = abs(first).mean() or 1.0

    def slopes_at(point: Array) -> Array:
        """The slopes along a point's own axes, scaled to be about 1."""
        return np.asarray(slopes(blocks.values(point)).reshape(blocks.shape) * blocks.width / scale)

    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            if _needs_no_search(blocks, point, first / scale):
                return blocks.values(point)
            found = _search(blocks, slopes_at, point)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    return None if found is None else blocks.values(np.clip(found, 0, 1))


def _is_optimal(blocks: Blocks, point: Array, slopes: Array, prices: Array, share: float) -> bool:
    """Whether a point keeps to every row, and no other gains `share` more, to first order."""
    return bool(
        blocks.gap(point, slopes, prices) <= share * np.vdot(abs(slopes), point)
        and (blocks.times(point) - blocks.limits).max() <= OVERSTEP
    )


def _needs_no_search(blocks: Blocks, point: Array, slopes: Array) -> bool:
    """Whether a point is optimal, at the prices that best explain it.

    They cancel the slopes with the least sum of squares of `price * slack`.
    """
    give = np.maximum(blocks.limits - blocks.times(point), 1e-6) ** 2
    prices = blocks.times(blocks.factor(np.zeros(1), give)(-slopes)) / give
    return _is_optimal(blocks, point, slopes, prices, START_GAP)


def _search(blocks: Blocks, slopes_at: Slopes, start: Array) -> Array | None:
    """An optimal point, or None."""
    # A variable's bounds may be far wider than the rows let it go, so move in by little.
    reach = 1 / np.maximum(ratio(blocks.times(np.ones(blocks.shape)), blocks.limits).max(), 1)
    point = 0.9 * start + 0.05 * reach
    slopes = slopes_at(point)
    slack = np.maximum(
        blocks.limits - blocks.times(point), 0.05 * abs(blocks.limits) * reach + 1e-9
    )
    prices = 0.5 * np.vdot(abs(slopes), point) / point.size / slack
    for count in range(STEPS):
        if count % CURVATURE_STEPS == 0:
            curvature = _curvature(slopes_at, point, slopes)
        move, slack, prices = _step(blocks, point, slopes, curvature, slack, prices)
        point = point + move
        slopes = slopes_at(point)
        may_be_done = slack @ prices < 10 * SEARCH_GAP * np.vdot(abs(slopes), point)
        if may_be_done and _is_optimal(blocks, point, slopes, prices, SEARCH_GAP):
            return np.asarray(point)
    return None


def _step(
    blocks: Blocks, point: Array, slopes: Array, curvature: Array, slack: Array, prices: Array
) -> tuple[Array, Array, Array]:
    """One predictor and corrector: the point's move, and the rows' new slack and prices."""
    excess, give = blocks.times(point) + slack - blocks.limits, slack / prices + SOFTNESS
    solve = blocks.factor(curvature, give)

    def toward(target: Array | float) -> tuple[Array, Array, Array]:
        """Newton's changes to the point, slack and prices, to reach `slack * prices = target`."""
        lacking = target / prices - slack
        pressure = (excess + lacking) / give
        move = solve(-slopes - blocks.weighted(prices + pressure))
        more_prices = pressure + blocks.times(move) / give
        return move, lacking - more_prices * slack / prices, more_prices

    _, more_slack, more_prices = toward(0.0)
    more_slack *= _allowed(slack, more_slack)
    more_prices *= _allowed(prices, more_prices)
    now, predicted = slack @ prices, (slack + more_slack) @ (prices + more_prices)
    target = max(now * (predicted / now) ** 3, SEARCH_GAP * np.vdot(abs(slopes), point) / 10)
    move, more_slack, more_prices = toward(target / len(slack) - more_slack * more_prices)
    length = _allowed(slack, more_slack)
    new_prices = prices + _allowed(prices, more_prices) * more_prices
    return length * move, slack + length * more_slack, new_prices


def _allowed(values: Array, change: Array) -> float:
    """How much of `change`, up to all of it, keeps `values` above zero."""
    return float(1 / max(-(change / values).min() / 0.99, 1))


def _curvature(slopes_at: Slopes, point: Array, slopes: Array) -> Array:
    """Each block's Hessian by differences, with its eigenvalues raised to make it convex.

    Blocks are independent, so one trial measures a column of all their Hessians.
    """
    nudge = 1e-6
    trials = [slopes_at(point + nudge * unit) - slopes for unit in np.eye(point.shape[1])]
    values, vectors = np.linalg.eigh(np.stack(trials, axis=2) / nudge)
    return np.asarray(
        (vectors * np.maximum(values, LEAST_CURVATURE)[:, None]) @ vectors.swapaxes(1, 2)
    )
