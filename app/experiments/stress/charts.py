"""Charts of a stress test's pairs. A difference is drawn as a share of the rival's total."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from foredose.experiments.shared.grid import spelled
from foredose.experiments.stress.design import ERROR_AXIS, SCALE_AXIS
from foredose.experiments.stress.info import MeasuredError
from foredose.pages.looks import dots, looks
from foredose.pages.style import figure, legend, plain
from foredose.pages.words import heading

AXIS_LABELS = {
    ERROR_AXIS: "Forecast error, in log beta",
    SCALE_AXIS: "Forecast error, as a multiple of the real forecaster's",
}


def break_even_curves(
    pairs: pd.DataFrame, axis: str, rivals: list[str], real: MeasuredError | None, objective: str
) -> Figure:
    """Each policy's mean difference from each rival along an axis, with its 95% interval.

    With `real`, a line marks that forecaster's error, and a star what `proactive` does on it.
    """
    chart, panels = figure(1 + 2.5 * len(rivals), len(rivals), 1, sharex=True)
    for axes, rival in zip(panels, rivals, strict=True):
        axes.axhline(0, color="black", linewidth=0.8)
        for policy, look in looks(pairs["policy"]).items():
            rows = pairs[(pairs["policy"] == policy) & (pairs["rival"] == rival)].sort_values(axis)
            if policy not in (rival, "none"):
                mean, low, high = (
                    rows[c] / rows["rival_mean"] for c in ("difference", "low", "high")
                )
                axes.fill_between(rows[axis], low, high, color=look["color"], alpha=0.2, lw=0)
                axes.plot(rows[axis], mean, marker="o", markersize=3.5, **look)
        if axis == SCALE_AXIS:
            _mark(axes, 1, "the real forecaster")
        if real:
            _mark(axes, real["size"], f"error of {real['forecaster']}")
            colour = looks(["proactive"])["proactive"]["color"]
            place = real["size"], real["versus"][rival]
            axes.plot(
                *place,
                "*",
                color=colour,
                markersize=12,
                markeredgecolor="black",
                label=f"proactive on {real['forecaster']}",
            )
        axes.set_ylabel(f"{heading(objective)} against {rival}", fontsize=9)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
        axes.grid(axis="y", color="#e4e4e4", linewidth=0.7)
    panels[-1].set_xlabel(AXIS_LABELS.get(axis, axis), fontsize=9)
    legend(chart, panels)
    return chart


def _mark(axes: Axes, level: float, label: str) -> None:
    """Draw a dotted line where a real forecaster stands."""
    axes.axvline(level, color="#555555", linewidth=1, linestyle=":", label=label)


def heat_map(rows: pd.DataFrame, across: str, down: str, title: str) -> Figure:
    """One pair's mean difference over two axes. A star marks an interval that excludes zero."""
    rows = rows.assign(
        share=rows["difference"] / rows["rival_mean"],
        sure=rows["chance"] & (rows["low"] * rows["high"] > 0),
    )
    order = {"index": rows[down].unique(), "columns": np.sort(rows[across].unique())}
    share, sure = (
        rows.pivot(index=down, columns=across, values=c).reindex(**order) for c in ("share", "sure")
    )
    chart, (axes,) = figure(1.2 + 0.45 * len(share))
    reach = max(np.nan_to_num(abs(share.to_numpy(float))).max(), 1e-6)
    axes.imshow(share.to_numpy(float), cmap="PuOr_r", vmin=-reach, vmax=reach, aspect="auto")
    for (y, x), value in np.ndenumerate(share.to_numpy(float)):
        text = "failed" if np.isnan(value) else f"{100 * value:+.1f}{'*' * bool(sure.iat[y, x])}"
        colour = "white" if abs(value) > 0.6 * reach else "black"
        axes.text(x, y, text, ha="center", va="center", fontsize=8, color=colour)
    axes.set_xticks(range(share.shape[1]), map(spelled, share.columns))
    axes.set_yticks(
        range(len(share)),
        [
            "\n".join(plain(p.split(".", 1)[-1] if "=" in p else p, 22) for p in g.split(", "))
            for g in share.index
        ],
        fontsize=8,
    )
    axes.set_xlabel(across, fontsize=9)
    axes.set_title(plain(title, 40), fontsize=10)
    return chart


def differences(pairs: pd.DataFrame, rival: str, objective: str) -> Figure:
    """Each policy's difference from a rival in each condition, with its 95% interval."""
    rows = pairs[(pairs["rival"] == rival) & ~pairs["policy"].isin([rival, "none"])]
    conditions, look = list(pairs["condition"].unique()), looks(pairs["policy"])
    chart, (axes,) = figure(1.4 + 0.45 * len(conditions))
    axes.axvline(0, color="black", linewidth=0.8)
    for at, (policy, own) in enumerate(rows.groupby("policy", sort=False)):
        mean, high = (own[c] / own["rival_mean"] for c in ("difference", "high"))
        y = own["condition"].map(conditions.index) + 0.6 * (
            (at + 0.5) / rows["policy"].nunique() - 0.5
        )
        axes.errorbar(
            mean,
            y,
            xerr=(high - mean).fillna(0).abs(),
            marker="o",
            markersize=4,
            **dots(look[policy]),
        )
    axes.set_yticks(range(len(conditions)), [plain(c, 22) for c in conditions])
    axes.set_ylim(len(conditions) - 0.5, -0.5)
    axes.set_xlabel(f"{heading(objective)} against {plain(rival)}", fontsize=9)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend(chart, [axes])
    return chart
