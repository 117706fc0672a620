"""A program whose variables fall into small blocks of one size, with few rows that link them.

The form is read from a `Program`'s own bounds and rows, and never from what they stand for. So any
family of constraints is either kept in full, or makes `Blocks.of` decline the program.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from foredose.optimizer.program import Program
from foredose.scenarios.arrays import Array

MOST_LINKS = 100  # rows that link blocks; with more, a general sparse solver does better


@dataclass(frozen=True, eq=False)
class Blocks:
    """The constraints `times(z) <= limits`, on a *point* `z` by block and variable.

    A point measures each variable from 0 at its lower bound to 1 at its upper. The rows are the
    lower bounds, the upper bounds, each block's own rows, and then the links.
    """

    lower: Array  # block, variable: in the program's units
    width: Array  # the same: the upper bound less the lower
    # block, row, variable: the rows that touch no other block. Rows of zeros fill up a block that
    # has fewer than the others.
    own: Array
    links: Array  # row, block and then variable
    limits: Array  # row

    @classmethod
    def of(cls, program: Program, blocks: int) -> "Blocks | None":
        """`program` with its variables cut into `blocks` equal runs, or None if it does not fit.

        It fits if all its variables are continuous and bounded, and all its rows are inequalities.
        """
        lower, width = program.lower, program.upper - program.lower
        bounded = (np.isfinite(width) & (width >= 0)).all()
        if not bounded or program.integer.any() or len(program.products):
            return None
        rows, size = program.rows(), program.size // blocks
        is_at_most = np.isinf(rows.lower)
        if (is_at_most == np.isinf(rows.upper)).any():
            return None

        sign, column = np.where(is_at_most, 1.0, -1.0), rows.matrix.indices
        row = np.repeat(np.arange(len(sign)), np.diff(rows.matrix.indptr))
        weights = rows.matrix.data * sign[row] * width[column]
        limits = sign * (np.where(is_at_most, rows.upper, rows.lower) - rows.matrix @ lower)
        largest = np.full(len(sign), 1e-9)
        np.maximum.at(largest, row, abs(weights))
        scale = 1 / np.maximum(largest, 1e-3 * abs(limits))  # so that all rows are of a size
        weights, limits = weights * scale[row], limits * scale
        block, home = column // size, np.zeros(len(sign), dtype=int)
        home[row] = block  # any one of the blocks that a row touches
        is_link = np.bincount(row, block != home[row], len(sign)) > 0
        if is_link.sum() > MOST_LINKS:
            return None

        links, linking = np.zeros((is_link.sum(), program.size)), is_link[row]
        links[(np.cumsum(is_link) - 1)[row[linking]], column[linking]] = weights[linking]
        place = _places(np.where(is_link, -1, home))
        own = np.zeros((blocks, place[~is_link].max(initial=-1) + 1, size))
        own[block[~linking], place[row[~linking]], column[~linking] % size] = weights[~linking]
        own_limits = np.ones(own.shape[:2])
        own_limits[home[~is_link], place[~is_link]] = limits[~is_link]
        bounds = np.repeat([0.0, 1.0], program.size)
        all_limits = np.concatenate([bounds, own_limits.ravel(), limits[is_link]])
        return cls(lower.reshape(blocks, -1), width.reshape(blocks, -1), own, links, all_limits)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        """The number of blocks, and of variables in each."""
        return self.lower.shape

    def values(self, point: Array) -> Array:
        """A point as values of the program's variables."""
        return np.asarray((self.lower + self.width * point).ravel())

    def times(self, point: Array) -> Array:
        """The left side of each row at a point."""
        flat, own = point.ravel(), np.einsum("brv,bv->br", self.own, point)
        return np.concatenate([-flat, flat, own.ravel(), self.links @ flat])

    def weighted(self, prices: Array) -> Array:
        """The sum of the rows, each times its price, by block and variable."""
        lower, upper, own, links = self._split(prices)
        others = (upper - lower + links @ self.links).reshape(self.shape)
        return np.asarray(np.einsum("brv,br->bv", self.own, own) + others)

    def gap(self, point: Array, slopes: Array, prices: Array) -> float:
        """The most that any allowed point gains on `point`, if the objective has these `slopes`.

        This is weak duality, so it holds for any `prices` of the rows; good ones make it tight. It
        is zero only at a point that meets the first-order conditions for an optimum.
        """
        prices = np.maximum(prices, 0)
        prices[: 2 * point.size] = 0  # the bounds' best prices follow from the others
        reduced = slopes + self.weighted(prices)
        at_bounds = np.vdot(reduced, point) - np.minimum(reduced, 0).sum()
        return float(at_bounds + prices @ np.maximum(self.limits - self.times(point), 0))

    def solve(self, curvature: Array, give: Array, force: Array) -> Array:
        """The step for which `(curvature + rows.T @ diag(1 / give) @ rows) @ step = force`.

        `curvature` is a matrix for each block, and `give` is by row. Each block is solved alone,
        and the links are added through their Schur complement, so the work is linear in the blocks.
        """
        lower, upper, own, links = self._split(1 / give)
        matrices = curvature + (self._own_columns * own[:, None]) @ self.own
        np.einsum("bvv->bv", matrices)[:] += (lower + upper).reshape(self.shape)  # the diagonals
        inverse = np.linalg.inv(matrices)  # numpy's `solve` is slower on many small matrices
        alone = (inverse @ force[..., None]).ravel()
        response = (inverse @ self._link_columns).reshape(force.size, len(links))
        pushback = np.linalg.solve(self.links @ response + np.diag(1 / links), self.links @ alone)
        return np.asarray((alone - response @ pushback).reshape(self.shape))

    def _split(self, by_row: Array) -> tuple[Array, Array, Array, Array]:
        """Values for the lower bounds, the upper bounds, the own rows by block, and the links."""
        size, end = self.lower.size, len(by_row) - len(self.links)
        own = by_row[2 * size : end].reshape(self.own.shape[:2])
        return by_row[:size], by_row[size : 2 * size], own, by_row[end:]

    @cached_property
    def _own_columns(self) -> Array:
        return np.ascontiguousarray(self.own.swapaxes(1, 2))

    @cached_property
    def _link_columns(self) -> Array:
        return self.links.T.reshape(*self.shape, len(self.links)).copy()


def _places(group: Array) -> Array:
    """For each member, how many earlier ones are in the same group."""
    order, places = np.argsort(group, kind="stable"), np.zeros(len(group), dtype=int)
    places[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return places
