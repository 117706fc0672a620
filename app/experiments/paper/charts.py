"""Our versions of the paper's figures, and the split of its headline result."""

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from foredose.experiments.paper.published import REFERENCE, SENSITIVITIES
from foredose.pages.style import count_axis, figure, legend, period_axis, plain, short

# Equal tiles in roughly the states' places, so that the small states can be read too.
TILES = """
.. .. .. .. .. .. .. .. .. .. ME
AK .. .. .. .. WI .. .. .. VT NH
WA ID MT ND MN IL MI .. NY MA ..
OR NV WY SD IA IN OH PA NJ CT RI
CA UT CO NE MO KY WV VA MD DE ..
.. AZ NM KS AR TN NC SC DC .. ..
.. .. .. OK LA MS AL GA .. .. ..
HI .. .. TX .. .. .. .. FL .. ..
"""
SHORT_STEPS = ("By population", "No delay", "Screening", "Forecasts", "Foresight")


def waterfall(steps: pd.Series) -> Figure:
    """The infections that each step averts, with each bar starting where the last one ended."""
    chart, (axes,) = figure(2.8)
    colours = np.where(steps >= 0, "#44AA99", "#882255")
    bars = axes.barh(SHORT_STEPS, steps, left=steps.cumsum() - steps, color=colours)
    axes.bar_label(bars, [short(float(f"{step:.3g}")) for step in steps], padding=3, fontsize=9)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.margins(x=0.22)
    count_axis(axes, "Infections averted against history", "x")
    return chart


def betas(table: pd.DataFrame, start: str) -> Figure:
    """Figure 2: a heat map of beta by state and period, with a line at the ISO date `start`."""
    wide = table.pivot(index="region", columns="date", values="beta")
    chart, (axes,) = figure(1.6 + 0.13 * len(wide))
    image = axes.imshow(wide, cmap="PuOr_r", norm=LogNorm(1 / 3, 3), aspect="auto")
    axes.axvline(list(wide.columns).index(start) - 0.5, color="black")
    axes.set_yticks(range(len(wide)), map(plain, wide.index), fontsize=8)
    period_axis(axes, list(wide.columns), 5)
    bar = chart.colorbar(image, location="bottom", label="Beta", extend="both", aspect=30, pad=0.01)
    bar.set_ticks([0.5, 1, 2], labels=["0.5", "1", "2"])
    bar.minorticks_off()
    return chart


def county_weights(table: pd.DataFrame) -> Figure:
    """Figure 3: each county's weight in the knapsack, with a row for each state."""
    table = table[table["weight"] > 0]
    order = list(table.groupby("region")["weight"].median().sort_values().index)
    chart, (axes,) = figure(1 + 0.13 * len(order))
    axes.plot(
        table["weight"],
        table["region"].map(order.index),
        "|",
        color="#882255",
        alpha=0.5,
        markersize=5,
        rasterized=True,
    )
    axes.set_xscale("log")
    axes.set_yticks(range(len(order)), map(plain, order), fontsize=8)
    axes.set_ylim(-1, len(order))
    axes.set_xlabel("Each county's knapsack weight", fontsize=9)
    chart.set_dpi(200)
    return chart


def allocation_map(values: pd.Series, reach: float, title: str) -> Figure:
    """Figure 4: `values`, in million doses by state, on a colour scale from -`reach` to `reach`."""
    colours = ScalarMappable(Normalize(-reach, reach), colormaps["PuOr"])
    return _state_map(values, colours, "+.1f", title, "Actual less model, million doses")


def access_map(shares: pd.Series, highest: float, title: str) -> Figure:
    """Figure 6: each state's share of a weight, on a colour scale up to the share `highest`."""
    colours = ScalarMappable(Normalize(0, 100 * highest), colormaps["Purples"])
    return _state_map(100 * shares, colours, ".1f", title, "Percent of all states' weight")


def _state_map(
    values: pd.Series, colours: ScalarMappable, form: str, title: str, unit: str
) -> Figure:
    """A tile for each state, with its value written in the format `form`."""
    chart, (axes,) = figure(4.4)
    reach = colours.get_clim()[1]
    for row, line in enumerate(TILES.split("\n")[1:-1]):
        for column, state in enumerate(line.split()):
            if state in values:
                value = values[state]
                face = colours.cmap(colours.norm(value))
                axes.add_patch(
                    Rectangle(
                        (column, -row), 0.95, 0.95, facecolor=face, edgecolor="#cccccc", lw=0.5
                    )
                )
                ink = "white" if abs(value) > 0.6 * reach else "black"
                label = f"{state}\n{round(value, 1) + 0.0:{form}}"
                axes.text(
                    column + 0.475,
                    0.475 - row,
                    label,
                    ha="center",
                    va="center",
                    fontsize=7.5,
                    color=ink,
                )
    axes.set(xlim=(0, 11), ylim=(-7, 1))
    axes.set_axis_off()
    axes.set_title(title, fontsize=10)
    chart.colorbar(
        colours,
        ax=axes,
        location="bottom",
        aspect=35,
        pad=0.02,
        label=unit,
    )
    return chart


def fit_by_period(periods: pd.DataFrame) -> Figure:
    """Figure 9: the nation's observed and replayed infections, from a row for each period."""
    chart, (axes,) = figure(3)
    at = range(len(periods))
    axes.plot(at, periods["observed"], color="#44AA99", label="Observed")
    axes.plot(at, periods["model"], "o", color="#882255", markersize=4, label="Replayed")
    axes.set_ylim(bottom=0)
    axes.set_xlabel("Period", fontsize=9)
    count_axis(axes, "Infections")
    legend(chart, [axes])
    return chart


def fit_by_state(states: pd.DataFrame) -> Figure:
    """Figure 10: replayed against observed infections, from a row for each state."""
    chart, (axes,) = figure(3.4)
    axes.axline((0, 0), slope=1, color="#44AA99", linewidth=1, label="Slope 1")
    axes.plot(
        states["observed"], states["model"], "o", color="#882255", markersize=4, label="A state"
    )
    count_axis(axes, "Observed infections", "x")
    count_axis(axes, "Replayed infections")
    legend(chart, [axes])
    return chart


def sensitivities(courses: pd.DataFrame) -> Figure:
    """Figure 13: infections by period, with a panel for each parameter that is changed."""
    wide = courses.pivot(index="period", columns="label", values="infections")
    chart, panels = figure(6.6, len(SENSITIVITIES), 2, sharex=True, sharey=True)
    for axes, (name, (lower, higher)) in zip(panels, SENSITIVITIES.items(), strict=True):
        lines = (
            (REFERENCE, "As it was", "#555555", "-"),
            (lower, "20% less, or $1 billion", "#882255", "--"),
            (higher, "20% more, or $2.5 billion", "#44AA99", ":"),
        )
        for row, label, colour, dashes in lines:
            if row in wide:
                axes.plot(wide[row], dashes, color=colour, label=plain(label))
        axes.set_title(name, fontsize=10)
        count_axis(axes, "")
    panels[0].set_ylim(bottom=0)
    for axes in panels[-2:]:
        axes.set_xlabel("Period", fontsize=9)
    chart.supylabel("Infections", fontsize=9)
    legend(chart, panels)
    return chart
