"""A small modelling layer: vectors of affine expressions, and a program that any back end reads.

It exists so that the epidemic step can run unchanged on a program's variables, and so that a known
plan gives a value to every one of them. Multiplying two expressions adds a variable for the
product, so a program is linear rows plus equations `w = u * v`.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from foredose.scenarios.arrays import Array, ratio, totals

Number = Array | float


@dataclass(frozen=True, eq=False)
class Expression:
    """Element `i` is `constant[i]` plus `weights * variable[columns]`, summed where `rows == i`."""

    program: "Program"
    rows: Array
    columns: Array
    weights: Array
    constant: Array

    __array_ufunc__ = None  # so that `array * expression` comes here

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Expression | Number") -> "Expression":
        if not isinstance(other, Expression):
            return self._with(self.rows, self.columns, self.weights, self.constant + other)
        terms = zip(self._terms, other._terms, strict=True)
        rows, columns, weights = map(np.concatenate, terms)
        return self._with(rows, columns, weights, self.constant + other.constant)

    def __mul__(self, other: "Expression | Number") -> "Expression":
        if isinstance(other, Expression):
            return self.program.product(self, other)
        factor = np.broadcast_to(other, len(self))
        weights = self.weights * factor[self.rows]
        return self._with(self.rows, self.columns, weights, self.constant * factor)

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __sub__(self, other: "Expression | Number") -> "Expression":
        return self + -other

    def __rsub__(self, other: Number) -> "Expression":
        return -self + other

    def __truediv__(self, other: Number) -> "Expression":
        return self * (1 / other)

    __radd__ = __add__
    __rmul__ = __mul__

    def __getitem__(self, index: Any) -> "Expression":
        picked = self.matrix[np.arange(len(self))[index]].tocoo()
        return self._with(picked.row, picked.col, picked.data, self.constant[index])

    def totals(self, group: Array, groups: int) -> "Expression":
        constant = totals(self.constant, group, groups)
        return self._with(group[self.rows], self.columns, self.weights, constant)

    def mixed(self, weights: Array) -> "Expression":
        """`weights @ self`: an element for each row of `weights`."""
        terms = weights[:, self.rows] * self.weights
        rows, at = np.nonzero(terms)
        return self._with(rows, self.columns[at], terms[rows, at], weights @ self.constant)

    def sum(self) -> "Expression":
        return self.totals(np.zeros(len(self), dtype=int), 1)

    def at(self, values: Array) -> Array:
        return np.asarray(
            totals(self.weights * values[self.columns], self.rows, len(self)) + self.constant
        )

    @cached_property
    def matrix(self) -> Any:
        shape = len(self), self.program.size
        matrix = sparse.csr_array((self.weights, (self.rows, self.columns)), shape=shape)
        matrix.data[abs(matrix.data) < 1e-14] = 0  # what is left of terms that cancel
        matrix.eliminate_zeros()
        return matrix

    @property
    def _terms(self) -> tuple[Array, Array, Array]:
        return self.rows, self.columns, self.weights

    def _with(self, rows: Array, columns: Array, weights: Array, constant: Array) -> "Expression":
        return Expression(self.program, rows, columns, weights, constant)


class Rows(NamedTuple):
    """`lower <= matrix @ variables <= upper`, each row scaled so that its largest weight is 1."""

    matrix: Any
    lower: Array
    upper: Array
    names: Array


@dataclass(eq=False)
class Program:
    """Minimizes `objective`. Every variable has a `start` value, which may be a known plan's."""

    lower: Array = field(default_factory=lambda: np.zeros(0))
    upper: Array = field(default_factory=lambda: np.zeros(0))
    start: Array = field(default_factory=lambda: np.zeros(0))
    integer: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))
    products: Array = field(default_factory=lambda: np.zeros((0, 3), dtype=int))  # w, u, v
    constraints: list[tuple[str, Expression, Number, Number]] = field(default_factory=list)
    cost: Array = field(default_factory=lambda: np.zeros(0))
    offset: float = 0.0
    _factors: dict[Expression, Expression] = field(default_factory=dict)

    @property
    def size(self) -> int:
        return len(self.lower)

    def constant(self, values: Array) -> Expression:
        none = np.zeros(0, dtype=int)
        return Expression(self, none, none, np.zeros(0), np.asarray(values, dtype=float))

    def variables(
        self,
        count: int,
        lower: Number = 0.0,
        upper: Number = np.inf,
        start: Number = 0.0,
        unit: Number = 1.0,
        integer: bool = False,
    ) -> Expression:
        """The solver sees each variable in multiples of its `unit`."""
        rows, units = np.arange(count), np.full(count, unit, dtype=float)
        expression = Expression(self, rows, self.size + rows, units, np.zeros(count))
        self.lower = np.append(self.lower, lower / units)
        self.upper = np.append(self.upper, upper / units)
        self.start = np.append(self.start, start / units)
        self.integer = np.append(self.integer, np.full(count, integer))
        self.cost = np.append(self.cost, np.zeros(count))
        return expression

    def at_most(self, name: str, left: Expression, right: Expression | Number) -> None:
        self.constraints.append((name, left - right, -np.inf, 0.0))

    def at_least(self, name: str, left: Expression, right: Expression | Number) -> None:
        self.constraints.append((name, left - right, 0.0, np.inf))

    def equal(self, name: str, left: Expression, right: Expression | Number) -> None:
        self.constraints.append((name, left - right, 0.0, 0.0))

    def minimize(self, terms: Expression) -> None:
        """Add the sum of `terms` to the objective."""
        np.add.at(self.cost, terms.columns, terms.weights)
        self.offset += terms.constant.sum()

    def maximize(self, terms: Expression) -> None:
        self.minimize(-terms)

    def product(self, a: Expression, b: Expression) -> Expression:
        """The elementwise product of two expressions that lie between 0 and 1."""
        for fixed, other in (a, b), (b, a):
            if fixed.matrix.nnz == 0:
                return other * fixed.constant
        u, v = self._factor(a), self._factor(b)
        start = u.at(self.start) * v.at(self.start)
        w = self.variables(len(a), upper=1.0, start=start, unit=u.weights * v.weights)
        self.products = np.vstack(
            [self.products, np.column_stack([w.columns, u.columns, v.columns])]
        )
        return w

    def hold(
        self, name: str, expression: Expression, unit: Number, upper: Number = np.inf
    ) -> Expression:
        """A non-negative variable equal to an expression, to keep the rows that use it short."""
        held = self.variables(
            len(expression), upper=upper, start=expression.at(self.start), unit=unit
        )
        self.equal(name, held, expression)
        return held

    def _factor(self, expression: Expression) -> Expression:
        """In units near its own size, since solvers' tolerances are absolute."""
        if expression not in self._factors:
            unit = np.clip(expression.at(self.start), 1e-3, 1)
            self._factors[expression] = self.hold(
                "factor of a product", expression, unit, upper=1.0
            )
        return self._factors[expression]

    def rows(self) -> Rows:
        names, parts, lower, upper = zip(*self.constraints, strict=True)
        sizes = [len(part) for part in parts]
        first = np.cumsum([0, *sizes])
        rows = np.concatenate([part.rows + at for part, at in zip(parts, first, strict=False)])
        columns, weights, constant = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("columns", "weights", "constant")
        )
        matrix = Expression(self, rows, columns, weights, constant).matrix
        row_of = np.repeat(np.arange(len(constant)), np.diff(matrix.indptr))
        largest = np.zeros(len(constant))
        np.maximum.at(largest, row_of, abs(matrix.data))
        scale = np.where(largest > 0, ratio(1.0, largest), 1)
        matrix.data *= scale[row_of]
        low, high = ((np.repeat(bound, sizes) - constant) * scale for bound in (lower, upper))
        return Rows(matrix, low, high, np.repeat(names, sizes))

    def objective(self, values: Array) -> float:
        return float(self.cost @ values + self.offset)

    def violations(self, values: Array) -> dict[str, float]:
        """By how much `values` break each family of constraints, in scaled units."""
        rows = self.rows()
        activity = rows.matrix @ values
        excess = np.maximum(rows.lower - activity, activity - rows.upper)
        found = {str(name): excess[rows.names == name] for name in np.unique(rows.names)}
        w, u, v = values[self.products.T]
        found["bounds"] = np.maximum(self.lower - values, values - self.upper)
        found["integrality"] = abs(values - np.rint(values))[self.integer]
        found["products"] = abs(w - u * v)
        return {name: float(amounts.max(initial=0)) for name, amounts in found.items()}
