"""Charts of a sweep's table."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from foredose.experiments.sweep.rules import Race
from foredose.pages.looks import dots, looks
from foredose.pages.panels import Panel, lines
from foredose.pages.style import MARKERS, count_axis, figure, legend, plain
from foredose.pages.words import heading

MOST_CASES = 60  # that one chart shows


def by_case(table: pd.DataFrame, objective: str, rival: str | None = None) -> Figure:
    """A row for each case, with a mark at each policy's total of the objective.

    With a `rival`, the marks are the other policies' differences from it, as shares of its total.
    """
    cases = list(table["case"].unique())[:MOST_CASES]
    table, rows = table[table["case"].isin(cases)], 1 + cases[-1].count(", ")
    chart, (axes,) = figure(1.3 + len(cases) * (0.15 + 0.15 * rows))
    values, look = table[objective], looks(table["policy"])
    if rival:
        theirs = table[table["policy"] == rival].set_index("case")[objective]
        values = values / table["case"].map(theirs) - 1
    for at, policy in enumerate(look):
        own = table["policy"] == policy
        offset = 0.5 * ((at + 0.5) / len(look) - 0.5)  # so that equal marks do not hide each other
        if policy != rival:
            axes.plot(
                values[own],
                table["case"][own].map(cases.index) + offset,
                marker=MARKERS[at % len(MARKERS)],
                fillstyle="none",
                markeredgewidth=1.4,
                **dots(look[policy]),
            )
    labels = [[part.removeprefix("what_if.") for part in case.split(", ")] for case in cases]
    labels = [[part if len(part) <= 24 else "…" + part[-23:] for part in parts] for parts in labels]
    axes.set_yticks(
        range(len(cases)), ["\n".join(map(plain, parts)) for parts in labels], fontsize=8
    )
    axes.set_ylim(len(cases) - 0.5, -0.5)
    axes.grid(axis="y", color="#eeeeee")
    count_axis(axes, heading(objective) + (f" against {rival}" if rival else ""), "x")
    if rival:
        axes.axvline(0, color="black", linewidth=0.8)
        axes.xaxis.set_major_formatter(PercentFormatter(1))
    legend(chart, [axes])
    return chart


def race(one: Race, objective: str) -> Panel:
    """Each rule's difference from the first, along the number that was varied."""
    shares, look = one.against_first, looks(one.totals)
    chart, axes = lines(shares, look, shares=True)
    for rule in shares:
        axes.plot(shares[rule], "o", color=look[rule]["color"], markersize=3, clip_on=False)
    axes.set_xlabel(plain(shares.index.name, 48), fontsize=9)
    return Panel(f"{heading(objective)} against {shares.columns[0]}: {one.title}", chart)


def frontier(table: pd.DataFrame, objective: str) -> Figure:
    """The objective against two measures of equity, as the weight on equity grows."""
    chart, panels = figure(5.6, 2, 1)
    measures = {"gini": "Gini of coverage", "worst_coverage": "Coverage of the worst-served region"}
    look = looks(table["policy"])
    for axes, (column, label) in zip(panels, measures.items(), strict=True):
        for (policy, setting), rows in table.groupby(["policy", "setting"], sort=False):
            style = look[policy].copy()
            style["label"] = plain(f"{policy}, by {setting.split('.')[-1]}", 40)
            axes.plot(rows[column], rows[objective], marker="o", markersize=4, **style)
            for _, row in rows.iloc[[0, -1]].iterrows():
                place = row[column], row[objective]
                shift = 5 if policy == "proactive" else -11
                axes.annotate(
                    row["value"],
                    place,
                    (3, shift),
                    textcoords="offset points",
                    fontsize=8,
                    color=style["color"],
                )
        axes.set_xlabel(label, fontsize=9)
        axes.xaxis.set_major_locator(MaxNLocator(5))
        axes.margins(0.12)
        count_axis(axes, heading(objective))
    panels[1].xaxis.set_major_formatter(PercentFormatter(1))
    legend(chart, panels)
    return chart
