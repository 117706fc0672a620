"""A small non-convex problem, written as linear rows and three kinds of curved relation.

Ordinary arithmetic on `Form`s builds it. So the epidemic step can be run on them as on numbers.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

NO_LOG = -1e4  # the least log; it stands in for that of zero


@dataclass(frozen=True, eq=False)
class Form:
    """A constant plus a weighted sum of a model's variables."""

    model: "Model"
    weights: dict[int, float]  # by the variable's index
    constant: float = 0

    __array_ufunc__ = None  # so that numpy leaves `number * form` to this class

    def __add__(self, other: "Form | float") -> "Form":
        if not isinstance(other, Form):
            return Form(self.model, self.weights, self.constant + float(other))
        weights = {at: self.weights.get(at, 0) + x for at, x in other.weights.items()}
        kept = {at: x for at, x in (self.weights | weights).items() if x}
        return Form(self.model, kept, self.constant + other.constant)

    def __mul__(self, other: "Form | float") -> "Form":
        if isinstance(other, Form):
            return self.model.product(self, other)
        weights = {at: x * float(other) for at, x in self.weights.items() if other}
        return Form(self.model, weights, self.constant * float(other))

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Form | float") -> "Form":
        return self + other * -1.0

    def __rsub__(self, other: float) -> "Form":
        return self * -1.0 + other

    def __truediv__(self, other: float) -> "Form":
        return self * (1 / other)

    @property
    def span(self) -> tuple[float, float]:
        """The least and the most that its variables' bounds allow."""
        ends = [sorted(x * end for end in self.model.bounds[at]) for at, x in self.weights.items()]
        return self.constant + sum(x for x, _ in ends), self.constant + sum(x for _, x in ends)


class Row(NamedTuple):
    """`least <= form <= most`."""

    form: Form
    least: float
    most: float


@dataclass
class Model:
    """Variables with finite bounds, and what ties them. A relation lists variables by index."""

    bounds: list[tuple[float, float]] = field(default_factory=list)  # variable: least, most
    rows: list[Row] = field(default_factory=list)
    products: list[tuple[int, int, int]] = field(default_factory=list)  # a * b = c
    minima: list[tuple[int, int, int]] = field(default_factory=list)  # min(a, b) = c
    logs: dict[int, int] = field(default_factory=dict)  # log(key) = value

    def constant(self, value: float) -> Form:
        """A number as a form."""
        return Form(self, {}, float(value))

    def variable(self, least: float, most: float) -> Form:
        """A new variable."""
        self.bounds.append((least, max(least, most)))
        return Form(self, {len(self.bounds) - 1: 1.0})

    def require(self, form: Form, least: float = -np.inf, most: float = np.inf) -> None:
        """Keep a form within bounds."""
        self.rows.append(Row(form, least, most))

    def held(self, form: Form, least: float = -np.inf, most: float = np.inf) -> Form:
        """The same quantity as a constant or a multiple of one variable, known to be in bounds."""
        if not form.weights:
            return form
        low, high = form.span
        if len(form.weights) == 1 and not form.constant and least <= low and high <= most:
            return form
        variable = self.variable(min(max(low, least), most), min(high, most))
        self.require(variable - form, 0, 0)
        return variable

    def product(self, a: Form, b: Form, equal_to: Form | None = None) -> Form:
        """`a * b`, as a new variable or as a form that is known to be `equal_to` it."""
        if not a.weights or not b.weights:
            result = b * a.constant if b.weights else a * b.constant
            if equal_to is not None:
                self.require(result - equal_to, 0, 0)
            return result
        (first, x), (second, y) = self._factor(a), self._factor(b)
        if equal_to is None:
            corners = np.outer(self.bounds[first], self.bounds[second])
            equal_to = self.variable(corners.min(), corners.max()) * (x * y)
        self.products.append((first, second, self.index(equal_to / (x * y))))
        return equal_to

    def minimum(self, a: Form, b: Form) -> Form:
        """`min(a, b)`."""
        (a_low, a_high), (b_low, b_high) = a.span, b.span
        if a_high <= b_low or b_high <= a_low:
            return a if a_high <= b_low else b
        result = self.variable(min(a_low, b_low), min(a_high, b_high))
        self.minima.append((self.index(a), self.index(b), self.index(result)))
        return result

    def log(self, form: Form) -> Form:
        """The log of a quantity that is never negative."""
        if not form.weights:
            return self.constant(np.log(form.constant))
        at, factor = self._factor(form)
        if at not in self.logs:
            ends = (np.log(end) if end > 0 else NO_LOG for end in self.bounds[at])
            self.logs[at] = self.index(self.variable(*ends))
        return Form(self, {self.logs[at]: 1.0}, np.log(factor))

    def index(self, form: Form) -> int:
        """The index of a variable that equals the form. One is made if need be."""
        if list(form.weights.values()) != [1] or form.constant:
            variable = self.variable(*form.span)
            self.require(variable - form, 0, 0)
            form = variable
        return next(iter(form.weights))

    def _factor(self, form: Form) -> tuple[int, float]:
        """A variable's index, and the positive number by which it is multiplied to give a form."""
        if len(form.weights) == 1 and not form.constant and min(form.weights.values()) > 0:
            return next(iter(form.weights.items()))
        return self.index(form), 1.0
