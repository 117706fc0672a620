"""What a `Model`'s curved relations imply within a box: linear rows, and a smaller box.

A *box* is the least and the most value of each variable, as an array with those two rows. The
smaller it is, the closer the rows hug the curves.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from foredose.optimizer.proof.model import NO_LOG, Model
from foredose.scenarios.arrays import Array, ratio

TANGENTS = 5  # to each log, spread over its range
SLACK = 1e-10  # of a value's size: how far each bound is loosened, to cover rounding
TINY = 1e-200  # a lower bound under this is taken for zero


class Rows(NamedTuple):
    """`least <= sum of coefficient * variable <= most`, with the terms listed row by row."""

    row: Array  # term: the index of its row
    variable: Array  # term: the index of its variable
    coefficient: Array  # term
    least: Array  # row
    most: Array  # row

    @classmethod
    def at_least(
        cls, variables: list[Array], coefficients: list[Array | float], least: Array
    ) -> "Rows":
        """Rows that have as many terms each. Every array is by row."""
        row = np.repeat(np.arange(len(least)), len(variables))
        weights = np.column_stack(np.broadcast_arrays(least, *coefficients)[1:])
        return cls(row, np.column_stack(variables).ravel(), weights.ravel(), least, least + np.inf)

    @classmethod
    def joined(cls, parts: list["Rows"]) -> "Rows":
        """All the rows of several parts."""
        starts = np.cumsum([0, *(len(part.least) for part in parts)])
        moved = [x._replace(row=x.row + start) for x, start in zip(parts, starts, strict=False)]
        return cls(*map(np.concatenate, zip(*moved, strict=True)))

    def sums(self, terms: Array) -> Array:
        """By row, the sum of a value for each term."""
        return np.bincount(self.row, terms, len(self.least))


@dataclass(frozen=True)
class Relations:
    """A finished `Model` as arrays. Each relation is a column of variables' indices."""

    linear: Rows
    products: Array
    minima: Array
    logs: Array

    @classmethod
    def of(cls, model: Model) -> "Relations":
        """The rows and relations of a model."""
        terms = [
            (at, *term) for at, row in enumerate(model.rows) for term in row.form.weights.items()
        ]
        row, variable, coefficient = np.reshape(terms, (-1, 3)).T
        sides = [(x.least - x.form.constant, x.most - x.form.constant) for x in model.rows]
        least, most = np.reshape(sides, (-1, 2)).T
        return cls(
            Rows(row.astype(int), variable.astype(int), coefficient, least, most),
            np.array(model.products, dtype=int).reshape(-1, 3).T,
            np.array(model.minima, dtype=int).reshape(-1, 3).T,
            np.array(list(model.logs.items()), dtype=int).reshape(-1, 2).T,
        )

    def rows(self, box: Array, near: Array) -> Rows:
        """Rows that every solution in the box meets. Each log also has a tangent `near` a point."""
        parts = _around_products(box, self.products) + _around_minima(box, self.minima)
        return Rows.joined([self.linear, *parts, *_around_logs(box, self.logs, near)])

    def faults(self, box: Array, point: Array) -> tuple[Array, Array]:
        """For each of the `rows`, how far a point is off its curve, and the variable to blame."""
        (a, b, c), (value, log) = self.products, self.logs
        width = 1 - box[0] / box[1].clip(min=TINY)
        of_products = abs(point[a] * point[b] - point[c]), np.where(width[a] > width[b], a, b)
        a, b, c = self.minima
        wider = np.where(box[1, a] - box[0, a] > box[1, b] - box[0, b], a, b)
        of_minima = abs(np.minimum(point[a], point[b]) - point[c]), wider
        of_logs = abs(_log(point[value]) - point[log]), value
        none = np.zeros(len(self.linear.least)), np.zeros(len(self.linear.least), dtype=int)
        parts = none, *[of_products] * 4, *[of_minima] * 4, *[of_logs] * (TANGENTS + 2)
        off, blamed = map(np.concatenate, zip(*parts, strict=True))
        return off, blamed

    def narrowed(self, box: Array, sweeps: int) -> Array:
        """A smaller box with the same solutions, by interval arithmetic. It may come out empty."""
        box = box.copy()
        for _ in range(sweeps):
            _narrow_by_rows(box, self.linear)
            _narrow_by_products(box, self.products)
            a, b, c = self.minima
            cut(box, c, *np.minimum(box[:, a], box[:, b]))
            value, log = self.logs
            cut(box, log, *_log(box[:, value]))
            cut(box, value, *np.exp(box[:, log]))
            if is_empty(box):
                break
        return box


def cut(box: Array, at: Array | int, least: Array | float, most: Array | float) -> None:
    """Narrow the box in place, for the variables `at`."""
    np.maximum.at(box[0], at, least - SLACK * np.abs(least))
    np.minimum.at(box[1], at, most + SLACK * np.abs(most))


def is_empty(box: Array) -> bool:
    """Whether some variable has no value left."""
    return bool((box[0] > box[1]).any())


def _around_products(box: Array, products: Array) -> list[Rows]:
    """McCormick's four rows: each multiplies the distances of `a` and `b` from an end each."""
    a, b, c = products
    return [
        Rows.at_least([c, a, b], [sign, -sign * y, -sign * x], -sign * x * y)
        for x, y, sign in (
            (box[i, a], box[k, b], 1 if i == k else -1) for i in (0, 1) for k in (0, 1)
        )
    ]


def _around_minima(box: Array, minima: Array) -> list[Rows]:
    """`c` is at most `a` and `b`, and above the planes through a corner and its two neighbours."""
    a, b, c = minima
    rows = [Rows.at_least([one, c], [1, -1], np.zeros(len(c))) for one in (a, b)]
    for end in 0, 1:
        (x, far_x), (y, far_y) = box[[end, 1 - end]][:, a], box[[end, 1 - end]][:, b]
        corner = np.minimum(x, y)
        along_a = ratio(abs(np.minimum(far_x, y) - corner), abs(far_x - x))
        along_b = ratio(abs(np.minimum(x, far_y) - corner), abs(far_y - y))
        rows.append(
            Rows.at_least([c, a, b], [1, -along_a, -along_b], corner - along_a * x - along_b * y)
        )
    return rows


def _around_logs(box: Array, logs: Array, near: Array) -> list[Rows]:
    """A log is below its tangents, and above the line between its ends."""
    value, log = logs
    low, high = box[:, value].clip(min=TINY)
    spread = np.geomspace(np.maximum(low, high / 1e4), high, TANGENTS)
    points = *spread, near[value].clip(np.maximum(low, high / 1e8), high)
    rows = [Rows.at_least([value, log], [1 / x, -1], 1 - np.log(x)) for x in points]
    slope = ratio(np.log1p((high - low) / low), high - low) * (low > TINY)
    return [*rows, Rows.at_least([log, value], [1, -slope], _log(low) - slope * low)]


def _log(values: Array) -> Array:
    return np.where(values > TINY, np.log(values.clip(min=TINY)), NO_LOG)


def _narrow_by_rows(box: Array, rows: Rows) -> None:
    """Each term can only make up what the other terms of its row leave."""
    ends = rows.coefficient * box[:, rows.variable]
    low, high = ends.min(axis=0), ends.max(axis=0)
    rounding = 1e-14 * rows.sums(abs(low) + abs(high))
    least = (rows.least - rounding - rows.sums(high))[rows.row] + high
    most = (rows.most + rounding - rows.sums(low))[rows.row] + low
    ends = np.array([least, most]) / rows.coefficient
    cut(box, rows.variable, ends.min(axis=0), ends.max(axis=0))


def _narrow_by_products(box: Array, products: Array) -> None:
    """The same for products, whose factors are never negative."""
    a, b, c = products
    cut(box, c, *(box[:, a] * box[:, b]))
    for one, other in (a, b), (b, a):
        most = np.where(box[0, other] > TINY, box[1, c] / box[0, other].clip(min=TINY), np.inf)
        cut(box, one, box[0, c] / box[1, other].clip(min=TINY), most)
