"""Charts of who got doses, and when."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from foredose.charts import views
from foredose.pages.looks import dots, looks
from foredose.pages.style import MARKERS, figure, legend, mark_campaign_end, plain
from foredose.results.run import RunTables
from foredose.scenarios.notes import InputError

MOST_REGIONS = 60  # charts with a row for each region show only this many, the largest


def doses(run: RunTables, policies: Sequence[str] | None = None) -> Figure:
    """Heat maps by region and period: infections, and then the doses that each policy gave.

    The regions whose waves came first are at the top. Only the 60 with most people are drawn.

    Args:
        run: A `Run`, as `compare`, `solve` or `load_run` returns it.
        policies: The labels of those to draw. By default up to five, your own first.
    """
    policies, people = views.featured(run, policies, 5), views.populations(run)[:MOST_REGIONS]
    cells = run.periods.set_index(["policy", "region", "period"]).sort_index()
    names = list(run.summary["policy"])
    wave = (
        cells["infections"]["pro-rata" if "pro-rata" in names else names[0]]
        .unstack()
        .loc[people.index]
    )
    wave = wave.loc[((wave * wave.columns).sum(axis=1) / wave.sum(axis=1)).sort_values().index]
    given = [
        cells["doses"][policy].unstack().div(people, axis=0).loc[wave.index] for policy in policies
    ]

    height = 1.7 + len(wave) * (0.13 if len(wave) > 20 else 0.24)
    chart, panels = figure(height, 1 + len(policies), 1 + len(policies), sharey=True)
    image = panels[0].imshow(
        wave.div(wave.max(axis=1), axis=0), cmap="Greys", vmin=0, aspect="auto"
    )
    bars = [
        chart.colorbar(
            image, ax=panels[0], location="bottom", label="Of its peak", ticks=[0, 1], aspect=6
        )
    ]
    most = max(np.quantile(given, 0.995), 1e-9)
    for axes, shares in zip(panels[1:], given, strict=True):
        image = axes.imshow(shares, cmap="YlGnBu", vmin=0, vmax=most, aspect="auto")
    label = "Share of the region dosed in the period"
    bars.append(
        chart.colorbar(
            image,
            ax=panels[1:],
            location="bottom",
            label=label,
            format=PercentFormatter(1),
            ticks=MaxNLocator(4),
            aspect=6 * len(policies),
        )
    )
    for bar in bars:
        bar.ax.tick_params(labelsize=8)
        bar.ax.xaxis.label.set_fontsize(8)
    for axes, title in zip(panels, ["infections", *policies], strict=True):
        axes.set_title(plain(title, 10), fontsize=8)
        axes.set_xlabel("Period", fontsize=8)
        axes.xaxis.set_major_locator(MaxNLocator(3, integer=True))
        axes.tick_params(labelsize=8)
        mark_campaign_end(axes, run.campaign_periods, label=False)
        axes.yaxis.set_visible(axes is panels[0])
    panels[0].set_yticks(range(len(wave)), [plain(region, 14) for region in wave.index])
    return chart


def equity_by_region(run: RunTables, policies: Sequence[str] | None = None) -> Figure:
    """The share of each region's people who have had a dose, as a mean over the periods.

    The mean makes a late dose count for less. Only the 60 regions with most people are drawn.

    Args:
        run: A `Run`, as `compare`, `solve` or `load_run` returns it.
        policies: The labels of those to draw. By default up to five, your own first.
    """
    policies = views.featured(run, policies, 5)
    coverage = views.mean_coverage(run.subregions, "region").loc[
        views.populations(run).index[:MOST_REGIONS]
    ]
    coverage = coverage.sort_values(policies[-1])
    chart, (axes,) = figure(1.4 + len(coverage) * (0.13 if len(coverage) > 20 else 0.26))
    look = looks(run.summary["policy"])
    for at, policy in enumerate(policies):
        marker = MARKERS[at % len(MARKERS)]
        style = dots(look[policy])
        axes.plot(
            coverage[policy],
            range(len(coverage)),
            marker=marker,
            markersize=4.5,
            alpha=0.85,
            **style,
        )
    axes.set_yticks(
        range(len(coverage)), [plain(region, 14) for region in coverage.index], fontsize=8
    )
    axes.set_ylim(-0.7, len(coverage) - 0.3)
    axes.set_xlim(0, max(coverage[policies].to_numpy().max() * 1.1, 0.05))
    axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.set_xlabel("Share dosed, mean over the periods", fontsize=9)
    axes.grid(color="#eeeeee", linewidth=0.7)
    legend(chart, [axes])
    return chart


def equity_by_vulnerability(run: RunTables) -> Figure:
    """The share of people dosed, as a mean over the periods, by quartile of social vulnerability.

    Args:
        run: A `Run` whose scenario gives its sub-regions an `svi`.
    """
    if run.subregions["svi"].isna().all():
        raise InputError("This chart needs the column `svi` in subregions.csv.")
    coverage = views.coverage_by_vulnerability(run)
    chart, (axes,) = figure(3.6)
    look = looks(run.summary["policy"])
    for policy in views.in_the_chain(run):
        axes.plot(coverage[policy], marker="o", markersize=4, **look[policy])
    axes.set_xticks(range(1, 5), ["Least", "Second", "Third", "Most"])
    axes.set_xlabel("Sub-regions by vulnerability, in quartiles", fontsize=9)
    axes.set_ylabel("Share dosed, mean over the periods", fontsize=9)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    axes.grid(axis="y", color="#e4e4e4", linewidth=0.7)
    legend(chart, [axes])
    return chart
