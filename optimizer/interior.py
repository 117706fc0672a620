"""Minimizes a smooth sum of one term for each of a program's `Blocks`.

It is a primal-dual interior-point method, with exact slopes and a rough, convex curvature.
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
SEARCH_GAP, START_GAP = 2e-5, 4e-5
# The *clearance*, the sum of `price * slack`, keeps a point off the rows. It ends at this share of
# the point's gain, which leaves only crumbs of doses where there should be none.
LEAST_CLEARANCE = 5e-7
OVERSTEP = 1e-8  # by which a point may break a row, as with Ipopt
# These two keep the blocks' matrices well conditioned. They shorten steps, and move no optimum.
SOFTNESS = 1e-6  # the least that a row gives way for a unit of price
LEAST_CURVATURE = 1e-4
NUDGE = 1e-6  # of a point, to see how its slopes change
STEPS = 80  # before giving up
# A block's curvature is mostly that of diminishing returns, which one trial can sketch. It is
# measured in full only if the search takes long.
SKETCHED_AT, MEASURED_AT = range(2, 18, 4), range(18, STEPS, 8)


def minimize(blocks: Blocks, slopes: Slopes, start: Array) -> Array | None:
    """Values of the program's variables at a local optimum, or None if none was found.

    If the values `start` are optimal already, there is no search.
    """
    point = np.clip(ratio(start.reshape(blocks.shape) - blocks.lower, blocks.width), 0, 1)
    first = slopes(blocks.values(point)).reshape(blocks.shape) * blocks.width
    scale = abs(first).mean() or 1.0
    to_own_axes = blocks.width / scale

    def slopes_at(point: Array) -> Array:
        """The slopes along a point's own axes, scaled to be about 1."""
        return np.asarray(slopes(blocks.values(point)).reshape(blocks.shape) * to_own_axes)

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
    give = np.maximum(blocks.limits - blocks.times(point), 1e-4) ** 2
    prices = blocks.times(blocks.solve(np.zeros(1), give, -slopes)) / give
    return _is_optimal(blocks, point, slopes, prices, START_GAP)


def _search(blocks: Blocks, slopes_at: Slopes, start: Array) -> Array | None:
    """An optimal point, or None."""
    # A variable's bounds may be far wider than the rows let it go, so move in by little.
    reach = 1 / np.maximum(ratio(blocks.times(np.ones(blocks.shape)), blocks.limits).max(), 1)
    point = 0.98 * start + 0.01 * reach
    slopes = slopes_at(point)
    slack = np.maximum(
        blocks.limits - blocks.times(point), 0.01 * abs(blocks.limits) * reach + 1e-9
    )
    prices = 0.05 * np.vdot(abs(slopes), point) / point.size / slack
    curvature = (0.3 * abs(slopes) + LEAST_CURVATURE)[:, :, None] * np.eye(point.shape[1])
    length = 1.0
    for count in range(STEPS):
        clearance, least = slack @ prices, LEAST_CLEARANCE * np.vdot(abs(slopes), point)
        if clearance < 10 * least and _is_optimal(blocks, point, slopes, prices, SEARCH_GAP):
            return np.asarray(point)
        if count in SKETCHED_AT:
            curvature = _sketched_curvature(slopes_at, point, slopes)
        elif count in MEASURED_AT:
            curvature = _measured_curvature(slopes_at, point, slopes)
        shrink = max(0.05, (1 - length) ** 2 / 2)  # aim lower after a step that went far
        target = max(shrink * clearance, least) / len(slack)
        move, more_slack, more_prices = _newton(
            blocks, point, slopes, curvature, slack, prices, target
        )
        length = 1 / max(-(more_slack / slack).min() / 0.99, 1)  # all slack stays above zero
        point, slack = point + length * move, slack + length * more_slack
        # Each price is held above zero by itself, or one would hold up all the others.
        prices = np.maximum(prices + more_prices, 0.1 * prices)
        slopes = slopes_at(point)
    return None


def _newton(
    blocks: Blocks,
    point: Array,
    slopes: Array,
    curvature: Array,
    slack: Array,
    prices: Array,
    target: float,
) -> tuple[Array, Array, Array]:
    """Newton's changes to the point, slack and prices, to reach `slack * prices = target`."""
    looseness, aim = slack / prices, target / prices
    give = looseness + SOFTNESS
    pressure = (blocks.times(point) - blocks.limits + aim) / give
    move = blocks.solve(curvature, give, -slopes - blocks.weighted(prices + pressure))
    more_prices = pressure + blocks.times(move) / give
    return move, aim - slack - more_prices * looseness, more_prices


def _sketched_curvature(slopes_at: Slopes, point: Array, slopes: Array) -> Array:
    """Each block's Hessian as if its rank were one, and a little more on its diagonal."""
    change = (slopes_at(point + NUDGE) - slopes) / NUDGE
    scaled = ratio(change, abs(change).sum(axis=1, keepdims=True))
    diagonal = (0.005 * change * scaled + LEAST_CURVATURE)[:, :, None] * np.eye(point.shape[1])
    return np.asarray(change[:, :, None] * scaled[:, None] + diagonal)


def _measured_curvature(slopes_at: Slopes, point: Array, slopes: Array) -> Array:
    """Each block's Hessian by differences, with its eigenvalues raised to make it convex.

    Blocks are independent, so one trial measures a column of all their Hessians.
    """
    trials = [slopes_at(point + NUDGE * unit) - slopes for unit in np.eye(point.shape[1])]
    values, vectors = np.linalg.eigh(np.stack(trials, axis=2) / NUDGE)
    return np.asarray(
        (vectors * np.maximum(values, LEAST_CURVATURE)[:, None]) @ vectors.swapaxes(1, 2)
    )
