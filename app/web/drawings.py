"""Curves and maps that are quick enough to follow a slider. templates/parts.html draws them."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from foredose.pages.maps import Atlas
from foredose.policy.catalogue import POLICIES
from foredose.scenarios.arrays import Array
from foredose.scenarios.scenario import Scenario

LEFT, RIGHT, TOP, BOTTOM = 46, 410, 10, 216  # pixels: the edges of the plot, in 420 by 240
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#aa4499", "#b07a00", "#332288", "#56b4e9", "#661100")
DASHES = ("", "7 4", "2 3")  # tell lines apart without their colours


class Line(NamedTuple):
    """One series."""

    label: str
    colour: str
    dashes: str  # as SVG writes them
    points: str  # the same


@dataclass(frozen=True)
class Curves:
    """A line chart that is ready to draw. Ticks are a position in pixels and a label."""

    title: str
    lines: list[Line]
    levels: list[tuple[float, str]]
    dates: list[tuple[float, str]]
    start: float | None  # where the campaign begins, if there is history before it


def curves(
    title: str,
    dates: Sequence[datetime.date],
    series: Mapping[str, Array],
    history: int = 0,
    span: tuple[float, float] = (0, 0),
) -> Curves:
    """A line for each of the `series`, on a scale that takes in zero and all of `span`."""
    low = min(span[0], 0, *(float(values.min()) for values in series.values()))
    high = max(span[1], low + 1, 0, *(float(values.max()) for values in series.values()))
    decade = 10 ** math.floor(math.log10((high - low) / 4))
    step = next(n * decade for n in (1, 2, 5, 10) if n * decade >= (high - low) / 5)
    levels = step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)
    xs = np.linspace(LEFT, RIGHT, len(dates))

    def heights(values: Array) -> Array:
        return np.asarray(np.interp(values, levels[[0, -1]], (BOTTOM, TOP)).round(1))

    lines = []
    for at, (label, values) in enumerate(series.items()):
        points = [f"{x:.1f},{y}" for x, y in zip(xs, heights(values), strict=False)]
        colour = POLICIES[label].colour if label in POLICIES else COLOURS[at % len(COLOURS)]
        dashes = "7 4" if label == "myopic" else "" if label in POLICIES else DASHES[at // 8 % 3]
        lines.append(Line(label, colour, dashes, " ".join([points[0], *points])))
    ticks = sorted({0, len(dates) // 2, len(dates) - 1})
    return Curves(
        title,
        lines,
        list(zip(heights(levels), map(_short, levels), strict=True)),
        [(xs[at].round(1), f"{dates[at].day} {dates[at]:%b %Y}") for at in ticks],
        xs[history].round(1) if 0 < history < len(dates) else None,
    )


def largest(names: Sequence[str], values: Array) -> dict[str, Array]:
    """The columns of `values` by name; of many, those with the largest sums."""
    order = np.argsort(-values.sum(axis=0), kind="stable")[: len(COLOURS)]
    return {names[at]: values[:, at] for at in sorted(order)}


def is_located(scenario: Scenario) -> bool:
    """Whether any region has coordinates."""
    return bool(np.isfinite(scenario.network.coordinates).all(axis=1).any())


@lru_cache(maxsize=4)
def atlas(scenario: Scenario) -> Atlas:
    """The regions where they lie, or in rows if none has coordinates."""
    regions, places = scenario.regions, scenario.network.coordinates
    if not is_located(scenario):
        row, column = np.divmod(np.arange(len(regions)), math.ceil(math.sqrt(2 * len(regions))))
        places = 0.01 * np.column_stack([-row, column])
    return Atlas.of(regions, regions, places, scenario.network.population)


def _short(value: float) -> str:
    for unit, letter in (1e9, "bn"), (1e6, "M"), (1e3, "k"):
        if abs(value) >= unit:
            return f"{value / unit:.4g}{letter}"
    return f"{value + 0.0:.4g}"
