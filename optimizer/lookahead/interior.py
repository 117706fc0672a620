"""Minimizes a smooth sum of one term for each of a program's `Blocks`.

It is a primal-dual interior-point method, with exact slopes and a rough, convex curvature. That
suits an objective that is nearly linear, and is not sure to converge on any other. So no point is
returned until it has passed a test of optimality that does not depend on how it was found.
"""

import numpy as np

from foredose.optimizer.lookahead.blocks import Blocks
from foredose.optimizer.lookahead.curvature import Slopes, guessed, measured, sketched
from foredose.optimizer.lookahead.newton import Iterate, Newton
from foredose.scenarios.arrays import Array, ratio

# `Blocks.gap` as a share of what the point itself gains. A search goes further than a start need
# have, so that its result still passes when it is the start of the next.
SEARCH_GAP, START_GAP = 2e-5, 4e-5
# The *clearance*, the sum of `price * slack`, keeps a point off the rows. It ends at this share of
# the point's gain, which leaves only crumbs of doses where there should be none.
LEAST_CLEARANCE = 5e-7
OVERSTEP = 1e-8  # by which a point may break a row, as with Ipopt
STEPS = 80  # before giving up
# The steps at which the curvature is renewed. It is measured in full only if the search takes long.
SKETCHED_AT, MEASURED_AT = range(2, 18, 4), range(18, STEPS, 8)


def minimize(blocks: Blocks, slopes: Slopes, start: Array) -> Array | None:
    """Values of the program's variables at a local optimum, or None if none was found.

    If the values `start` are optimal already, there is no search.
    """
    point, newton = blocks.point(start), Newton(blocks)
    first = slopes(blocks.values(point))
    scale = blocks.width / (abs(first * blocks.width).mean() or 1.0)

    def slopes_at(point: Array) -> Array:
        """The slopes along a point's own axes, scaled to be about 1."""
        return np.asarray(slopes(blocks.values(point)) * scale)

    try:
        with np.errstate(over="raise", invalid="raise", divide="raise"):
            prices = newton.explaining_prices(point, first * scale)
            if _is_optimal(blocks, point, first * scale, prices, START_GAP):
                return blocks.values(point)
            found = _search(blocks, newton, slopes_at, point)
    except (np.linalg.LinAlgError, FloatingPointError):
        return None
    return None if found is None else blocks.values(found.clip(0, 1))


def _is_optimal(blocks: Blocks, point: Array, slopes: Array, prices: Array, share: float) -> bool:
    """Whether a point keeps to every row, and no other gains `share` more, to first order."""
    return bool(
        blocks.gap(point, slopes, prices) <= share * (abs(slopes) @ point)
        and _all_slack(blocks, point).min() >= -OVERSTEP
    )


def _all_slack(blocks: Blocks, point: Array) -> Array:
    """How far a point is within its lower bounds, its upper bounds and the rows."""
    return np.concatenate([point, 1 - point, blocks.slack(point)])


def _search(blocks: Blocks, newton: Newton, slopes_at: Slopes, start: Array) -> Array | None:
    """An optimal point, or None."""
    now, slopes = _moved_inside(blocks, slopes_at, start)
    curvature, length = guessed(slopes, blocks.count), 1.0
    for count in range(STEPS):
        point, row_prices = now.point, now.prices[2 * len(start) :]
        clearance, least = now.slack @ now.prices, LEAST_CLEARANCE * (abs(slopes) @ point)
        if clearance < 10 * least and _is_optimal(blocks, point, slopes, row_prices, SEARCH_GAP):
            return point
        if count in SKETCHED_AT:
            curvature = sketched(slopes_at, point, slopes, blocks.count)
        elif count in MEASURED_AT:
            curvature = measured(slopes_at, point, slopes, blocks.count)
        shrink = max(0.1, (1 - length) ** 2 / 2)  # aim lower after a step that went far
        target = max(shrink * clearance, least) / len(now.slack)
        now, length = newton.step(now, slopes, curvature, target)
        slopes = slopes_at(now.point)
    return None


def _moved_inside(blocks: Blocks, slopes_at: Slopes, start: Array) -> tuple[Iterate, Array]:
    """The first iterate, a little further from every row than `start`, and the slopes there."""
    # A variable's bounds may be far wider than the rows let it go, so move in by that much less.
    use = ratio(blocks.rows @ np.ones(len(start)), blocks.limits)
    margin = 0.01 / use.max(initial=1)
    point = 0.98 * start + margin
    slopes, slack = slopes_at(point), blocks.slack(point)
    slack = np.concatenate(
        [point, 1 - point, np.maximum(slack, margin * abs(blocks.limits) + 1e-9)]
    )
    return Iterate(point, slack, 0.2 * (abs(slopes) @ point) / len(point) / slack), slopes
