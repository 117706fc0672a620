"""Grids of settings, and the labels of their points."""

import itertools
import math
from collections.abc import Mapping

import numpy as np

from foredose.scenarios.notes import InputError

MOST_CASES = 10_000

Overrides = dict[str, object]  # a value for each of some settings, by dotted name


def grid(vary: Mapping[str, object]) -> list[Overrides]:
    """Every combination of values, given a list of them for each setting."""
    axes = []
    for name, values in vary.items():
        if not isinstance(values, list | tuple | range) or not values:
            raise InputError(f"'{name}' needs a list of values to try.")
        if len(set(map(spelled, values))) < len(values):
            raise InputError(f"'{name}' lists a value twice.")
        axes.append(values)
    if (size := math.prod(map(len, axes))) > MOST_CASES:
        raise InputError(f"The grid has {size:,} cases, past the limit of {MOST_CASES:,}.")
    return [dict(zip(vary, values, strict=True)) for values in itertools.product(*axes)]


def spelled(value: object) -> str:
    """A setting's value as a user would type it, without floating-point noise."""
    if not isinstance(value, float):
        return str(value)
    if abs(value) >= 1e6:  # 2.5e9, as it would be typed
        return np.format_float_scientific(value, 9, trim="-", exp_digits=1).replace("+", "")
    return f"{value:.10g}"


def as_cells(settings: Mapping[str, object]) -> dict[str, object]:
    """Settings as a table's cells, which cannot hold lists."""
    return {
        name: spelled(value) if isinstance(value, list | tuple) else value
        for name, value in settings.items()
    }


def describe(settings: Mapping[str, object]) -> str:
    """A label such as "budget=2.5e9, what_if.supply=0.8"; with no settings, "baseline"."""
    return ", ".join(f"{name}={spelled(value)}" for name, value in settings.items()) or "baseline"
