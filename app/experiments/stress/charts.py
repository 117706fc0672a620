"""Charts of a stress test's pairs. A difference is drawn as a share of the rival's total."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from foredose.experiments.shared.grid import spelled
from foredose.experiments.stress.design import ERROR_AXIS, SCALE_AXIS
from foredose.experiments.stress.info import MeasuredError
from foredose.pages.html import Row
from foredose.pages.looks import dots, looks
from foredose.pages.panels import Panel, lines
from foredose.pages.style import figure, legend, plain, short
from foredose.pages.words import heading

AXIS_LABELS = {
    ERROR_AXIS: "Size of the random errors, in log beta",
    SCALE_AXIS: "Scale of the real forecaster's errors",
}


def break_even_curves(
    pairs: pd.DataFrame, axis: str, rivals: list[str], real: MeasuredError | None, objective: str
) -> Row:
    """For each rival, every policy's mean difference along an axis, with its 95% interval.

    With `real`, a line marks that forecaster's error, and a star what `proactive` does on it.
    """
    panels, look = [], looks(["proactive", *pairs["policy"]])
    for rival in rivals:
        rows = pairs[(pairs["rival"] == rival) & ~pairs["policy"].isin([rival, "none"])]
        mean, low, high = (_shares(rows, axis, name) for name in ("difference", "low", "high"))
        if (mean := mean.dropna(axis=1, how="all")).empty:
            continue
        star = [real["versus"][rival]] if real else []
        reach = np.nan_to_num([0, *low.min(), *high.max(), *star]).tolist()
        chart, axes = lines(mean, look, shares=True, reach=reach)
        axes.axhline(0, color="black", linewidth=0.8, zorder=1)
        for policy in mean:
            colour = look[policy]["color"]
            axes.plot(mean[policy], "o", color=colour, markersize=3, clip_on=False)
            axes.fill_between(low.index, low[policy], high[policy], color=colour, alpha=0.2, lw=0)
        if real or axis == SCALE_AXIS:
            axes.axvline(real["size"] if real else 1, color="#555555", linewidth=1, linestyle=":")
        if real:
            colour = look["proactive"]["color"]
            axes.plot(real["size"], star, "*", color=colour, ms=12, mec="black", clip_on=False)
        axes.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(short))
        axes.set_xlabel(AXIS_LABELS.get(axis, axis), fontsize=9)
        panels.append(Panel(f"{heading(objective)} against {rival}", chart))
    return Row(panels)


def _shares(rows: pd.DataFrame, axis: str, column: str) -> pd.DataFrame:
    """One rival's pairs: a `column` over the rival's mean, by level of the axis and policy."""
    rows = rows.assign(share=rows[column] / rows["rival_mean"]).dropna(subset=axis)
    return rows.pivot(index=axis, columns="policy", values="share")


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
    for between in np.arange(0.5, len(conditions) - 1):
        axes.axhline(between, color="#e4e4e4", linewidth=0.7, zorder=0)
    axes.set_xlabel(f"{heading(objective)} against {plain(rival)}", fontsize=9)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend(chart, [axes])
    return chart
