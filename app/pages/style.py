"""What all charts share: the figure, its axes and legend, and how labels are written."""

import datetime
import io
import math
from collections.abc import Sequence
from typing import Any, Literal

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from foredose.pages.words import clipped

SHADES = ("#bbbbbb", "#DDCC77", "#999933", "#88CCEE", "#44AA99", "#882255")  # for all but policies
MARKERS = "osD^vPX*"  # tell series apart where they have no line
WIDTH = 7.6  # inches


class Chart(Figure):
    """A figure that shows itself in a notebook, without pyplot."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def figure(
    height: float = 3.6, panels: int = 1, columns: int = 1, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """An empty chart, `height` inches tall, and its `panels`, which fill `columns` row by row.

    `shared` goes to matplotlib's `subplots`, as in `sharex=True`.
    """
    chart, columns = Chart(figsize=(WIDTH, height), layout="constrained"), min(columns, panels)
    grid = list(chart.subplots(math.ceil(panels / columns), columns, squeeze=False, **shared).flat)
    for axes in grid[panels:]:
        axes.remove()
    for axes in grid[:panels]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.set_axisbelow(True)
    return chart, grid[:panels]


def plain(name: object, most: int = 28) -> str:
    """A name that a user chose, as a label of at most `most` characters.

    Left alone, matplotlib would read `$...$` as a formula, and hide a label that begins with `_`.
    """
    text = clipped(str(name), most)
    return (" " * text.startswith("_")) + text.replace("$", r"\$")


def short(value: float, _: object = None) -> str:
    """A number for a tick or a bar, such as "1.25M". matplotlib also passes a tick's position."""
    for size, suffix in (1e9, "B"), (1e6, "M"), (1e3, "k"):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"


def count_axis(axes: Axes, label: str, which: Literal["x", "y"] = "y") -> None:
    """Give the x or y axis a label, grid lines and a few ticks with short numbers."""
    axis = axes.yaxis if which == "y" else axes.xaxis
    axis.set_major_locator(MaxNLocator(4 if which == "x" else 5))
    axis.set_major_formatter(FuncFormatter(short))
    axis.set_label_text(label, fontsize=9)
    axis.grid(color="#e4e4e4", linewidth=0.7)


def period_axis(axes: Axes, dates: Sequence[str], ticks: int = 4) -> None:
    """Mark at most `ticks` periods on the x axis. `dates` has each period's first day, in ISO."""
    at = range(0, len(dates), math.ceil(len(dates) / ticks))
    days = (datetime.date.fromisoformat(dates[period]) for period in at)
    axes.set_xticks(at, [f"{day.day} {day:%b}\n{day.year}" for day in days])


def mark_campaign_end(axes: Axes, periods: int, label: bool = True) -> None:
    """Shade what follows the first so many `periods` on the x axis, if anything does."""
    left, right = axes.get_xlim()
    if axes.dataLim.xmax > periods - 0.5:
        axes.axvspan(periods - 0.5, right, color="black", alpha=0.05, linewidth=0)
        axes.axvline(periods - 0.5, color="#777777", linewidth=0.8, linestyle=":")
        axes.set_xlim(left, right)
        if label:
            at_top = axes.get_xaxis_transform()
            axes.text(periods - 0.5, 0.99, " follow-up", transform=at_top, va="top", fontsize=8)


def legend(chart: Figure, axes: Sequence[Axes], columns: int = 3) -> None:
    """One legend below the chart for all these `axes`, in fewer `columns` if labels are long."""
    entries: dict[str, Artist] = {}
    for one in axes:
        handles, labels = one.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        longest = max(map(len, entries))
        columns = min(columns, max(44 // (longest + 2), 1))
        below: Any = "outside lower center"
        chart.legend(entries.values(), entries, loc=below, ncols=columns, frameon=False, fontsize=9)
