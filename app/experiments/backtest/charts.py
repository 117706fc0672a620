"""Charts of a backtest's tables."""

from collections.abc import Sequence
from typing import TypedDict

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from foredose.pages.looks import forecaster_colours
from foredose.pages.style import MARKERS, count_axis, figure, legend, period_axis, plain

# The scores that are drawn by horizon, and their axes' labels.
MEASURES = {
    "rmse": "Error in log beta",
    "relative_rmse": "Error relative to the nation",
    "wis": "Interval score",
    "coverage_90": "Coverage of 90% intervals",
}


def by_horizon(table: pd.DataFrame) -> Figure:
    """Each score against the periods ahead, from the table of mean scores by horizon."""
    chart, panels = figure(5, len(MEASURES), 2, sharex=True)
    looks = _looks(table)
    for axes, (column, label) in zip(panels, MEASURES.items(), strict=True):
        for name, rows in table.groupby("forecaster", sort=False):
            axes.plot(rows["horizon"], rows[column], **looks[name])
        count_axis(axes, label)
        axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    panels[-1].axhline(0.9, color="black", linewidth=0.8, linestyle=":")
    for axes in panels[-2:]:
        axes.set_xlabel("Periods ahead", fontsize=9)
    legend(chart, panels)
    return chart


def fans(scores: pd.DataFrame, region: str) -> Figure:
    """A region's realized betas, and end-to-end forecasts with their 50% and 90% intervals."""
    rows = scores[scores["region"] == region]
    names, realized = list(rows["forecaster"].unique()), rows.drop_duplicates("period")
    chart, panels = figure(
        0.7 + 1.7 * ((len(names) + 1) // 2), len(names), 2, sharex=True, sharey=True
    )
    colours = forecaster_colours(names)
    for at, (axes, name) in enumerate(zip(panels, names, strict=True)):
        own = rows[(rows["forecaster"] == name) & (rows["origin"] % rows["horizon"].max() == 0)]
        colour = colours[name]
        for _, fan in own.groupby("origin"):
            for low, high in ("q05", "q95"), ("q25", "q75"):
                axes.fill_between(
                    fan["period"], fan[low], fan[high], color=colour, alpha=0.25, lw=0
                )
            axes.plot(fan["period"], fan["beta"], color=colour)
        axes.plot(realized["period"], realized["realized"], "ko", markersize=3.5)
        axes.set_title(f"{plain(region, 10)}: {plain(name, 14)}", fontsize=10)
        count_axis(axes, "" if at % 2 else "Beta")
        period_axis(axes, list(realized["date"]), 3)
    panels[0].set_ylim(0, 2 * realized["realized"].max())
    return chart


def autocorrelation(scores: pd.DataFrame) -> Figure:
    """The autocorrelation of log beta, and of each forecaster's errors one period ahead."""
    first = scores[scores["horizon"] == 1]
    lags = range(1, min(first["period"].nunique() // 2, 8) + 1)
    chart, (series, errors) = figure(3.2, 2, 2, sharey=True)
    logs = np.log(first.pivot_table("realized", "period", "region").clip(lower=1e-12))
    series.bar(lags, _pooled(logs - logs.mean(), lags), color="#555555")
    looks = _looks(first)
    for name, rows in first.groupby("forecaster", sort=False):
        wide = rows.pivot_table("error", "period", "region")
        errors.plot(lags, _pooled(wide, lags), **looks[name])
    for axes, title in (series, "Log beta"), (errors, "Errors"):
        axes.axhline(0, color="black", linewidth=0.8)
        axes.set_title(title, fontsize=10)
        axes.set_xlabel("Lag, in periods", fontsize=9)
        axes.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    count_axis(series, "Autocorrelation")
    legend(chart, [errors])
    return chart


def _pooled(wide: pd.DataFrame, lags: Sequence[int]) -> list[float]:
    """The autocorrelation at each lag, over all regions, of values by period and region."""
    values = wide.to_numpy()
    return [(values[lag:] * values[:-lag]).sum() / max((values**2).sum(), 1e-12) for lag in lags]


class _Look(TypedDict):
    """How a forecaster's line is drawn, as keyword arguments of matplotlib's `plot`."""

    color: str
    marker: str
    markersize: float
    label: str


def _looks(table: pd.DataFrame) -> dict[str, _Look]:
    colours = forecaster_colours(table["forecaster"].unique())
    return {
        name: _Look(
            color=colour, marker=MARKERS[at % len(MARKERS)], markersize=4, label=plain(name)
        )
        for at, (name, colour) in enumerate(colours.items())
    }
