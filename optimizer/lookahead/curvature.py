"""Convex stand-ins for the Hessian of a sum of one term for each block, from its slopes alone.

Blocks are independent, so one trial point probes all of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from foredose.scenarios.arrays import Array, ratio

Slopes = Callable[[Array], Array]  # the objective's derivative by each variable, at given values

NUDGE = 1e-6  # of a point, to see how its slopes change
LEAST = 1e-4  # on the diagonal; it shortens steps, and moves no optimum


class Curvature(NamedTuple):
    """The matrix with this `diagonal`, plus `factors.T @ factors` in each block."""

    diagonal: Array  # variable
    factors: Array  # block, factor, variable of the block


def guessed(slopes: Array, blocks: int) -> Curvature:
    """The curvature if each slope lost about a third from one bound to the other."""
    return Curvature(0.3 * abs(slopes) + LEAST, np.zeros((blocks, 1, len(slopes) // blocks)))


def sketched(slopes_at: Slopes, point: Array, slopes: Array, blocks: int) -> Curvature:
    """From one trial: each block's Hessian as if its rank were one, and a little for the rest.

    That is close for the harm, which mostly bends with the total of a region's doses.
    """
    change = (slopes_at(point + NUDGE) - slopes).reshape(blocks, 1, -1) / NUDGE
    factors = ratio(change, np.sqrt(abs(change).sum(axis=2, keepdims=True)))
    return Curvature(0.005 * factors.ravel() ** 2 + LEAST, factors)


def measured(slopes_at: Slopes, point: Array, slopes: Array, blocks: int) -> Curvature:
    """From a trial for each variable of a block: the Hessians, less their negative eigenvalues."""
    nudges = np.tile(NUDGE * np.eye(len(point) // blocks), blocks)
    changes = [(slopes_at(point + nudge) - slopes).reshape(blocks, -1) for nudge in nudges]
    values, vectors = np.linalg.eigh(np.stack(changes, axis=2) / NUDGE)
    factors = vectors.swapaxes(1, 2) * np.sqrt(np.maximum(values, 0))[:, :, None]
    return Curvature(np.full(len(point), LEAST), factors)
