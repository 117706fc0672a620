"""Small charts that stand two to a row on a desk, and one to a row on a phone.

A panel has one size and fixed margins, so it is drawn just once. Its title is text in the page,
and its lines are labelled where they end.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from foredose.pages.looks import Look
from foredose.pages.style import Chart, count_axis, mark_campaign_end, period_axis, plain, short
from foredose.scenarios.arrays import Array

WIDTH, HEIGHT = 4.4, 2.8  # inches
LETTER = 0.072  # inches; the mean width of a letter in a label
LINE = 0.16  # inches; the height of a line of text
LONGEST_LABEL = 22  # letters


@dataclass(frozen=True)
class Panel:
    """A small chart under its title."""

    title: str  # says what is drawn, with its unit
    chart: Figure


def lines(
    values: pd.DataFrame,
    looks: Mapping[str, Look],
    dates: Sequence[str] = (),
    shares: bool = False,
    reach: Sequence[float] = (0,),
    campaign: int | None = None,
) -> tuple[Figure, Axes]:
    """A line for each column of `values`, against its index, with its name at its right end.

    Args:
        values: What to draw.
        looks: The look of each column's line.
        dates: If the index is periods, the first day of each, in ISO.
        shares: Whether to write the values as percentages.
        reach: Further values that the y axis must show.
        campaign: The number of periods in the campaign. Any later ones are marked as follow-up.
    """
    labels = [plain(name, LONGEST_LABEL) for name in values]
    chart, axes = blank(right=0.25 + LETTER * max(map(len, labels)))
    for name in values:
        axes.plot(values[name], **looks[name], marker="o" * (len(values) == 1), clip_on=False)
    for value in reach:
        axes.update_datalim([(values.index[0], value)])
    axes.margins(x=0)
    axes.autoscale_view()
    axes.set_ylim(bottom=0 if axes.dataLim.ymin == 0 else None)  # and what is added cannot move it
    value_axis(axes, shares)
    if dates:
        period_axis(axes, dates)
    if campaign:
        mark_campaign_end(axes, campaign)
    colours = [looks[name]["color"] for name in values]
    _label_at_right(chart, axes, values.ffill().iloc[-1].to_numpy(float), labels, colours)
    return chart, axes


def scatter(points: pd.DataFrame, colours: Sequence[str], across: str) -> Figure:
    """A dot for each row, whose two columns are x and y. `across` labels the x axis.

    The rows' names stand at the right, so that they stay apart however close the dots are.
    """
    labels = [plain(name, LONGEST_LABEL) for name in points.index]
    height = max(HEIGHT, 1 + 1.1 * LINE * len(points))
    chart, axes = blank(right=0.25 + LETTER * max(map(len, labels)), bottom=0.5, height=height)
    x, y = points.to_numpy(float).T
    axes.scatter(x, y, s=26, c=list(colours), edgecolors="white", linewidths=0.4, zorder=3)
    value_axis(axes)
    count_axis(axes, across, "x")
    axes.grid(visible=False, axis="both")
    axes.xaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 2.5, 5, 10]))
    axes.hlines(y, x, axes.set_xlim(axes.get_xlim())[1], colours, linewidths=0.5, alpha=0.35)
    _label_at_right(chart, axes, y, labels, colours)
    return chart


def bars(values: pd.Series, looks: Mapping[str, Look]) -> Figure:
    """A bar for each item of `values`, with its number at its end."""
    labels = [plain(name, LONGEST_LABEL) for name in values.index]
    left = 0.2 + LETTER * max(map(len, labels))
    chart, axes = blank(left=left, right=0.6, bottom=0.05, height=0.2 + 0.27 * len(values))
    drawn = axes.barh(range(len(values)), values, color=[looks[n]["color"] for n in values.index])
    axes.bar_label(drawn, [short(round(value)) for value in values], padding=3, fontsize=9)
    axes.set_yticks(range(len(values)), labels)
    axes.set_xticks([])
    axes.spines["bottom"].set_visible(False)
    axes.invert_yaxis()
    return chart


def blank(
    left: float = 0.58, right: float = 0.2, bottom: float = 0.45, height: float = HEIGHT
) -> tuple[Figure, Axes]:
    """An empty panel. The margins around its axes, and its `height`, are in inches."""
    chart, top = Chart(figsize=(WIDTH, height)), 0.1
    axes = chart.add_axes(
        (left / WIDTH, bottom / height, 1 - (left + right) / WIDTH, 1 - (bottom + top) / height)
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.set_axisbelow(True)
    # Unless these have places, matplotlib measures every tick label to find them one.
    axes.set_title("", y=1)
    axes.xaxis.set_label_coords(0.5, -(bottom - LINE) / (height - bottom - top))
    axes.yaxis.set_label_coords(-(left - LINE) / (WIDTH - left - right), 0.5)
    return chart, axes


def value_axis(axes: Axes, shares: bool = False) -> None:
    """Give the y axis grid lines and a few ticks: short numbers, or with `shares` percentages."""
    count_axis(axes, "")
    axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
    if shares:
        axes.yaxis.set_major_formatter(FuncFormatter(lambda share, _: f"{100 * share:.3g}%"))


def spread_out(wanted: Array, gap: float) -> Array:
    """Positions from 0 to 1, near those `wanted` and in their order, but at least `gap` apart."""
    order = np.argsort(wanted, kind="stable")
    gap = min(gap, 1 / len(wanted))
    steps = gap * np.arange(len(wanted))
    slack = wanted[order] - steps  # the positions are far enough apart if this never falls
    pushed_up, pushed_down = np.maximum.accumulate(slack), np.minimum.accumulate(slack[::-1])[::-1]
    placed = np.empty(len(wanted))
    placed[order] = np.clip((pushed_up + pushed_down) / 2, 0, 1 - steps[-1]) + steps
    return placed


def _label_at_right(
    chart: Figure, axes: Axes, ends: Array, labels: Sequence[str], colours: Sequence[str]
) -> None:
    """Write each label to the right of the axes, joined by a hairline to its height in `ends`."""
    low, high = axes.get_ylim()
    wanted = (ends - low) / (high - low)
    placed = spread_out(wanted, LINE / (chart.get_figheight() * axes.get_position().height))
    for end, at, label, colour in zip(wanted, placed, labels, colours, strict=True):
        frame = axes.transAxes
        axes.plot([1.008, 1.04], [end, at], color=colour, lw=0.5, transform=frame, clip_on=False)
        axes.text(1.05, at, label, color=colour, fontsize=9, va="center", transform=frame)
