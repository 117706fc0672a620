"""The array type of the whole project, and small operations on grouped arrays.

The comment on an array names its axes and then its unit: "period, region: doses" has a row for each
period and a column for each region. A `group` array gives the index of each member's group, such as
the region of each sub-region.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def totals(values: Array, group: Array, groups: int) -> Array:
    """Sum `values` by `group`. The result has one number for each of the `groups` groups."""
    return np.bincount(group, weights=values, minlength=groups).astype(float, copy=False)


def ratio(part: Array | float, whole: Array | float) -> Array:
    """`part / whole`, and zero where `whole` is not positive."""
    positive = np.greater(whole, 1e-200)
    if np.count_nonzero(positive) == positive.size:  # as is usual, and twice as quick
        return np.asarray(np.divide(part, whole))
    out = np.zeros(np.broadcast(part, whole).shape)
    np.divide(part, whole, out=out, where=positive)
    return out


def spread(amounts: Array, weights: Array, group: Array) -> Array:
    """Split `amounts`, one for each group, among the group's members in proportion to `weights`."""
    return np.asarray(weights * ratio(amounts, totals(weights, group, len(amounts)))[group])


def share_out(amounts: Array, weights: Array, room: Array, group: Array) -> Array:
    """Like `spread`, but no member gets more than its `room`: the excess goes to the others."""
    shares = spread(amounts, weights, group)
    full = over = shares > room
    while np.count_nonzero(over):
        taken = room * full
        left = np.maximum(amounts - totals(taken, group, len(amounts)), 0)
        shares = taken + spread(left, weights * ~full, group)
        over = shares > room
        full = full | over
    return shares


def locked(values: Array) -> Array:
    """A copy that cannot be written to.

    It must be a copy. A mere slice of the past would let a policy reach the whole series, future
    included, through the slice's `base`.
    """
    values = np.array(values)
    values.setflags(write=False)
    return values


class ReadOnly:
    """Base of frozen dataclasses that hold every array field as a `locked` copy."""

    def __post_init__(self) -> None:
        fields = vars(self)
        for name, value in fields.items():
            if isinstance(value, np.ndarray) and (value.flags.writeable or value.base is not None):
                fields[name] = locked(value)
