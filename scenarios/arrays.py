"""The array type of the whole project, and small operations on grouped arrays."""

from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def totals(values: Array, group: Array, groups: int) -> Array:
    """Sum `values` by group."""
    return np.bincount(group, weights=values, minlength=groups).astype(float, copy=False)


def ratio(part: Array | float, whole: Array | float) -> Array:
    """`part / whole`, and zero where `whole` is not positive."""
    out = np.zeros(np.broadcast(part, whole).shape)
    np.divide(part, whole, out=out, where=np.greater(whole, 1e-200))
    return out


def spread(amounts: Array, weights: Array, group: Array) -> Array:
    """Split each group's amount among its members in proportion to `weights`."""
    return np.asarray(weights * ratio(amounts, totals(weights, group, len(amounts)))[group])


def share_out(amounts: Array, weights: Array, room: Array, group: Array) -> Array:
    """Like `spread`, but what a member has no room for goes to the others in its group."""
    full = np.zeros(len(room), dtype=bool)
    while True:
        left = np.maximum(amounts - totals(room * full, group, len(amounts)), 0)
        shares = np.where(full, room, spread(left, weights * ~full, group))
        over = shares > room
        if not over.any():
            return shares
        full |= over


def locked(values: Array) -> Array:
    """A private copy that cannot be written to.

    The copy matters as much as the flag: a slice of the past would keep the whole series, future
    included, reachable through its `base`.
    """
    values = np.array(values)
    values.flags.writeable = False
    return values


class ReadOnly:
    """Base of frozen dataclasses whose arrays are `locked`."""

    def __post_init__(self) -> None:
        for field in fields(self):  # type: ignore[arg-type]
            value = getattr(self, field.name)
            if isinstance(value, np.ndarray):
                object.__setattr__(self, field.name, locked(value))
