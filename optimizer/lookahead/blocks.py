"""A program whose variables fall into blocks of one size, in the form that `interior.py` solves.

The form is read from a `Program`'s own bounds and rows, and never from what they stand for. So any
family of constraints is either kept in full, or makes `Blocks.of` decline the program.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from foredose.optimizer.solvers.program import Program
from foredose.scenarios.arrays import Array, ratio


@dataclass(frozen=True, eq=False)
class Blocks:
    """The constraints `rows @ point <= limits` and `0 <= point <= 1`.

    A *point* measures each variable from 0 at its lower bound to 1 at its upper.
    """

    count: int  # of blocks, each an equal run of the variables
    lower: Array  # variable: in the program's units
    width: Array  # the same: the upper bound less the lower
    rows: sparse.csr_array  # row, variable
    limits: Array  # row

    @classmethod
    def of(cls, program: Program, count: int) -> "Blocks | None":
        """`program` with its variables cut into `count` blocks, or None if it does not fit.

        It fits if all its variables are continuous and bounded, and all its rows are inequalities.
        """
        lower, width = program.lower, program.upper - program.lower
        bounded = (np.isfinite(width) & (width >= 0)).all()
        if not bounded or program.integer.any() or len(program.products):
            return None
        matrix, at_least, at_most, _ = program.rows()
        is_at_most = np.isinf(at_least)
        if (is_at_most == np.isinf(at_most)).any():
            return None

        sign = np.where(is_at_most, 1.0, -1.0)
        limits = sign * (np.where(is_at_most, at_most, at_least) - matrix @ lower)
        row = np.repeat(np.arange(len(sign)), np.diff(matrix.indptr))
        weights, largest = matrix.data * width[matrix.indices], np.full(len(sign), 1e-9)
        np.maximum.at(largest, row, abs(weights))
        scale = 1 / np.maximum(largest, 1e-3 * abs(limits))  # so that all rows are of a size
        matrix.data = weights * (sign * scale)[row]
        return cls(count, lower, width, matrix, limits * scale)

    @cached_property
    def columns(self) -> sparse.csc_array:
        """`rows`, transposed."""
        return self.rows.T

    def point(self, values: Array) -> Array:
        """Values of the program's variables as a point, moved within their bounds."""
        return np.asarray(ratio(values - self.lower, self.width).clip(0, 1))

    def values(self, point: Array) -> Array:
        """A point as values of the program's variables."""
        return np.asarray(self.lower + self.width * point)

    def slack(self, point: Array) -> Array:
        """How far a point is within each row; negative if it breaks it."""
        return np.asarray(self.limits - self.rows @ point)

    def gap(self, point: Array, slopes: Array, prices: Array) -> float:
        """The most that any allowed point gains on `point`, if the objective has these `slopes`.

        This is weak duality, so it holds for any `prices` of the rows; good ones make it tight. It
        is zero only at a point that meets the first-order conditions for an optimum.
        """
        prices = np.maximum(prices, 0)
        reduced = slopes + self.columns @ prices
        at_bounds = reduced @ point - np.minimum(reduced, 0).sum()
        return float(at_bounds + prices @ np.maximum(self.slack(point), 0))
