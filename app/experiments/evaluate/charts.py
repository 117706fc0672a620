"""The chart of an evaluation."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, MaxNLocator, PercentFormatter

from foredose.experiments.shared.track_record import YARDSTICKS
from foredose.pages.looks import looks
from foredose.pages.style import figure, legend, period_axis, plain
from foredose.scenarios.arrays import Array

MOST_NAMES = 20  # of scenarios under the chart; more would run into one another on a phone
LARGE = 0.25  # a gain or loss that would flatten the usual few percent on a linear scale


def gain_by_window(rows: pd.DataFrame, outcome: str) -> Figure:
    """A panel for each policy, with a bar for its gain in each window, in front of the oracle's."""
    policies = [name for name in rows["policy"].unique() if name not in YARDSTICKS] or ["oracle"]
    windows = rows[rows["policy"] == "oracle"]
    scenario, labels = pd.factorize(windows["scenario"])
    places = np.arange(len(windows)) + scenario  # with a gap between scenarios
    height = 1.3 + 1.6 * len(policies) + 0.6 * (len(labels) > 1)
    chart, panels = figure(height, len(policies), sharex=True, sharey=True)
    for axes, (policy, look) in zip(panels, looks(policies).items(), strict=True):
        gains = rows.loc[rows["policy"] == policy, "gain"].to_numpy(float)
        axes.bar(places, windows["gain"], 0.9, color="#d9d9d9", label="The oracle's gain")
        axes.bar(places, gains, 0.6, color=look["color"])
        if len(failed := places[np.isnan(gains)]):
            axes.plot(failed, np.zeros(len(failed)), "x", color="black", label="Not scored")
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_title(look["label"], loc="left", fontsize=10, fontweight="bold")
        axes.grid(axis="y", color="#e4e4e4", linewidth=0.7)
        axes.use_sticky_edges = False
    bottom = panels[-1]
    compressed = rows["gain"].abs().max() > LARGE
    _scale_gains(bottom, compressed)
    bottom.set_xlim(-1, places[-1] + 1)
    if len(labels) > 1:
        _name_scenarios(bottom, places, scenario, list(labels))
    else:
        period_axis(bottom, list(windows["start"]), ticks=6)
        bottom.set_xlabel("Start of the window", fontsize=9)
    note = "\n(the scale is compressed)" if compressed else ""
    chart.supylabel(f"Fewer {outcome} than pro-rata{note}", fontsize=9, ma="center")
    legend(chart, panels)
    return chart


def _scale_gains(axes: Axes, compressed: bool) -> None:
    """Mark the y axis in percent. If `compressed`, it turns logarithmic away from zero."""
    if compressed:
        axes.set_yscale("asinh", linear_width=0.03)
        axes.yaxis.set_major_locator(FixedLocator([-1, -0.3, -0.1, -0.03, 0, 0.03, 0.1, 0.3, 1]))
        axes.minorticks_off()
    else:
        axes.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    low, high = axes.get_ylim()
    axes.set_ylim(min(low, -1e-3), max(high, 1e-3))  # or rounding errors would look like gains


def _name_scenarios(axes: Axes, places: Array, scenario: Array, labels: list[str]) -> None:
    """Put each scenario's label under its bars. `places` and `scenario` are by window."""
    named = range(0, len(labels), math.ceil(len(labels) / MOST_NAMES))
    axes.set_xticks(
        [places[scenario == at].mean() for at in named],
        [plain(labels[at], 18) for at in named],
        rotation=50,
        ha="right",
        rotation_mode="anchor",
    )
