"""What all charts share: colours, number formats, and a figure that shows itself in a notebook."""

import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

# Okabe and Ito's palette, extended with Paul Tol's. Dashes repeat the distinction for print.
LOOKS: dict[str, tuple[str, Any]] = {
    "none": ("#888888", ":"),
    "historical": ("#000000", "-."),
    "pro-rata": ("#0072B2", "-"),
    "incidence": ("#56B4E9", "--"),
    "myopic": ("#D55E00", "-."),
    "myopic-fair": ("#E69F00", ":"),
    "proactive": ("#009E73", (0, (5, 1))),
    "hedged": ("#CC79A7", "-"),
    "oracle": ("#332288", "--"),
}
SPARE_COLOURS = ("#882255", "#999933", "#44AA99", "#661100", "#6699CC", "#117733")
SHADES = ("#bbbbbb", "#DDCC77", "#999933", "#88CCEE", "#44AA99", "#882255")  # for all but policies
WIDTH = 7.6


class Chart(Figure):
    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=110)
        return buffer.getvalue()


def figure(
    height: float = 3.6, panels: int = 1, columns: int = 1, **shared: Any
) -> tuple[Figure, list[Axes]]:
    chart, columns = Chart(figsize=(WIDTH, height), layout="constrained"), min(columns, panels)
    grid = list(chart.subplots(math.ceil(panels / columns), columns, squeeze=False, **shared).flat)
    for axes in grid[panels:]:
        axes.remove()
    for axes in grid[:panels]:
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelsize=9)
        axes.set_axisbelow(True)
    return chart, grid[:panels]


def looks(policies: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Line settings by policy. Users' own policies take spare colours, in order."""
    names = list(dict.fromkeys(policies))
    own = [name for name in names if name not in LOOKS]
    spare = {name: (SPARE_COLOURS[at % len(SPARE_COLOURS)], "-") for at, name in enumerate(own)}
    known = LOOKS | spare
    return {n: {"color": known[n][0], "linestyle": known[n][1], "label": plain(n)} for n in names}


def plain(name: object, most: int = 28) -> str:
    """A user's name as a label: never mathematics, never hidden, and not too long."""
    text = str(name) if len(str(name)) <= most else str(name)[: most - 1] + "…"
    return (" " * text.startswith("_")) + text.replace("$", r"\$")


def short(value: float, _: object = None) -> str:
    for size, suffix in (1e9, "B"), (1e6, "M"), (1e3, "k"):
        if abs(value) >= size:
            return f"{value / size:.4g}{suffix}"
    return f"{value:.4g}"


def count_axis(axes: Axes, label: str, which: str = "y") -> None:
    axis = axes.yaxis if which == "y" else axes.xaxis
    axis.set_major_locator(MaxNLocator(4 if which == "x" else 5))
    axis.set_major_formatter(FuncFormatter(short))
    axis.set_label_text(label, fontsize=9)
    axis.grid(color="#e4e4e4", linewidth=0.7)


def period_axis(axes: Axes, dates: Sequence[str], ticks: int = 4) -> None:
    """Ticks at periods, labelled with their first days."""
    at = range(0, len(dates), math.ceil(len(dates) / ticks))
    axes.set_xticks(at, [f"{dates[i][5:]}\n{dates[i][:4]}" for i in at])


def legend(chart: Figure, axes: Sequence[Axes], columns: int = 3) -> None:
    entries: dict[str, Any] = {}
    for one in axes:
        handles, labels = one.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    if entries:
        longest = max(map(len, entries))
        columns = min(columns, max(44 // (longest + 2), 1))
        below: Any = "outside lower center"
        chart.legend(entries.values(), entries, loc=below, ncols=columns, frameon=False, fontsize=9)
