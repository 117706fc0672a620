"""A small modelling layer: vectors of affine expressions, and a program that any back end reads.

It exists for two reasons: the epidemic step can run unchanged on a program's variables, and a known
plan gives a value to every one of them. Multiplying two expressions adds a variable for the
product, so a program consists of linear rows and of equations `w = u * v`.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from foredose.scenarios.arrays import Array, ratio, totals

Number = Array | float


@dataclass(frozen=True, eq=False)
class Expression:
    """A vector whose elements are each a constant plus a weighted sum of a program's variables.

    It supports arithmetic and indexing like a numpy array.
    """

    program: "Program"  # whose variables it uses
    rows: Array  # term: the element that it belongs to
    columns: Array  # term: the index of its variable
    weights: Array  # term: its coefficient
    constant: Array  # element: its constant

    __array_ufunc__ = None  # so that `array * expression` comes here

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Expression | Number") -> "Expression":
        if not isinstance(other, Expression):
            return self._with(self.rows, self.columns, self.weights, self.constant + other)
        rows = np.concatenate([self.rows, other.rows])
        columns = np.concatenate([self.columns, other.columns])
        weights = np.concatenate([self.weights, other.weights])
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

    def __getitem__(self, index: Array | slice) -> "Expression":
        picked = self.matrix[np.arange(len(self))[index]].tocoo()
        return self._with(picked.row, picked.col, picked.data, self.constant[index])

    def totals(self, group: Array, groups: int) -> "Expression":
        """The sum of the elements in each group, like `arrays.totals`."""
        constant = totals(self.constant, group, groups)
        return self._with(group[self.rows], self.columns, self.weights, constant)

    def mixed(self, weights: Array) -> "Expression":
        """The matrix product `weights @ self`, which has an element for each row of `weights`."""
        terms = weights[:, self.rows] * self.weights
        rows, at = np.nonzero(terms)
        return self._with(rows, self.columns[at], terms[rows, at], weights @ self.constant)

    def sum(self) -> "Expression":
        """The sum of all elements, as an expression of length 1."""
        return self.totals(np.zeros(len(self), dtype=int), 1)

    def at(self, values: Array) -> Array:
        """The value of each element, given `values` for all the program's variables."""
        return np.asarray(
            totals(self.weights * values[self.columns], self.rows, len(self)) + self.constant
        )

    @cached_property
    def matrix(self) -> sparse.csr_array:
        """The coefficients, by element and variable."""
        shape = len(self), self.program.size
        matrix = sparse.csr_array((self.weights, (self.rows, self.columns)), shape=shape)
        matrix.data[abs(matrix.data) < 1e-14] = 0  # what is left of terms that cancel
        matrix.eliminate_zeros()
        return matrix

    def _with(self, rows: Array, columns: Array, weights: Array, constant: Array) -> "Expression":
        return Expression(self.program, rows, columns, weights, constant)


class Rows(NamedTuple):
    """`lower <= matrix @ variables <= upper`, each row scaled so that its largest weight is 1."""

    matrix: sparse.csr_array  # row, variable
    lower: Array  # row; -inf if it has no lower bound
    upper: Array  # row; inf if it has no upper bound
    names: Array  # row: the name of its family of constraints


@dataclass(eq=False)
class Program:
    """A minimization problem, built up by adding variables, constraints and objective terms.

    Its arrays are in the solver's units: see `variables`.
    """

    lower: Array = field(default_factory=lambda: np.zeros(0))  # variable: its lower bound
    upper: Array = field(default_factory=lambda: np.zeros(0))  # variable: its upper bound
    start: Array = field(default_factory=lambda: np.zeros(0))  # variable: its value in a known plan
    # variable: whether whole
    integer: Array = field(default_factory=lambda: np.zeros(0, dtype=bool))
    # equation, (w, u, v): the indices of the variables in `w = u * v`
    products: Array = field(default_factory=lambda: np.zeros((0, 3), dtype=int))
    # Each is the family's name, an expression, and its lower and upper bound.
    constraints: list[tuple[str, Expression, Number, Number]] = field(default_factory=list)
    cost: Array = field(default_factory=lambda: np.zeros(0))  # variable: its objective coefficient
    offset: float = 0.0  # the objective's constant
    _factors: dict[Expression, Expression] = field(default_factory=dict)  # see `_factor`

    @property
    def size(self) -> int:
        """The number of variables."""
        return len(self.lower)

    def constant(self, values: Array) -> Expression:
        """Plain numbers as an expression of this program."""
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
        """Add `count` variables, and return them as an expression.

        The bounds and `start` are in the caller's units, such as doses. The solver sees each
        variable divided by its `unit`, which should bring it near 1, since solvers' tolerances are
        absolute.
        """
        rows, units = np.arange(count), np.full(count, unit, dtype=float)
        expression = Expression(self, rows, self.size + rows, units, np.zeros(count))
        self.lower = np.append(self.lower, lower / units)
        self.upper = np.append(self.upper, upper / units)
        self.start = np.append(self.start, start / units)
        self.integer = np.append(self.integer, np.full(count, integer))
        self.cost = np.append(self.cost, np.zeros(count))
        return expression

    def at_most(self, name: str, left: Expression, right: Expression | Number) -> None:
        """Require `left <= right` for each element. `name` labels the family of constraints."""
        self.constraints.append((name, left - right, -np.inf, 0.0))

    def at_least(self, name: str, left: Expression, right: Expression | Number) -> None:
        """Require `left >= right` for each element. `name` labels the family of constraints."""
        self.constraints.append((name, left - right, 0.0, np.inf))

    def equal(self, name: str, left: Expression, right: Expression | Number) -> None:
        """Require `left == right` for each element. `name` labels the family of constraints."""
        self.constraints.append((name, left - right, 0.0, 0.0))

    def minimize(self, terms: Expression) -> None:
        """Add the sum of `terms` to the objective."""
        np.add.at(self.cost, terms.columns, terms.weights)
        self.offset += terms.constant.sum()

    def maximize(self, terms: Expression) -> None:
        """Subtract the sum of `terms` from the objective."""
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
        """New non-negative variables that must equal `expression`.

        Using them in its place keeps later rows short.
        """
        held = self.variables(
            len(expression), upper=upper, start=expression.at(self.start), unit=unit
        )
        self.equal(name, held, expression)
        return held

    def _factor(self, expression: Expression) -> Expression:
        """Variables equal to an expression, for use in products, made once for each expression.

        Their unit is near their starting value, since solvers' tolerances are absolute.
        """
        if expression not in self._factors:
            unit = np.clip(expression.at(self.start), 1e-3, 1)
            self._factors[expression] = self.hold(
                "factor of a product", expression, unit, upper=1.0
            )
        return self._factors[expression]

    def rows(self) -> Rows:
        """All the linear constraints, as one scaled matrix."""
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
        """The objective, given `values` for all the variables."""
        return float(self.cost @ values + self.offset)

    def violations(self, values: Array) -> dict[str, float]:
        """The most by which `values` break each family of constraints, in scaled units."""
        rows = self.rows()
        activity = rows.matrix @ values
        excess = np.maximum(rows.lower - activity, activity - rows.upper)
        found = {str(name): excess[rows.names == name] for name in np.unique(rows.names)}
        w, u, v = values[self.products.T]
        found["bounds"] = np.maximum(self.lower - values, values - self.upper)
        found["integrality"] = abs(values - np.rint(values))[self.integer]
        found["products"] = abs(w - u * v)
        return {name: float(amounts.max(initial=0)) for name, amounts in found.items()}
