"""Charts of infections and forecasts."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from foredose.charts import views
from foredose.pages.looks import forecaster_colours, looks
from foredose.pages.style import (
    count_axis,
    figure,
    legend,
    plain,
    short,
)
from foredose.pages.words import heading, noun
from foredose.results.run import RunTables
from foredose.scenarios.notes import InputError


def infections(run: RunTables) -> Figure:
    """New infections in each period, over all regions, with a line for each policy.

    Args:
        run: A `Run`, as `compare`, `solve` or `load_run` returns it.
    """
    chart, (axes,) = figure(3.9)
    totals = views.national(run, "infections")
    for policy, look in looks(totals).items():
        axes.plot(totals[policy], **look, marker="o" * (len(totals) == 1))
    axes.set_ylim(bottom=0)
    count_axis(axes, "Infections a period")
    views.time_axis(axes, run)
    legend(chart, [axes])
    return chart


def against_pro_rata(run: RunTables) -> Figure:
    """Each policy's objective so far, such as infections, less pro-rata's. Below zero is ahead.

    Args:
        run: A `Run` that has `pro-rata` among its policies.
    """
    totals = views.national(run, run.objective)
    if "pro-rata" not in totals:
        raise InputError("This chart needs 'pro-rata' among the run's policies.")
    chart, (axes,) = figure(3.9)
    for policy, look in looks(totals).items():
        if policy != "none":
            axes.plot((totals[policy] - totals["pro-rata"]).cumsum(), **look)
    count_axis(axes, f"More {noun(run.objective)} than pro-rata, so far")
    views.time_axis(axes, run)
    legend(chart, [axes])
    return chart


def averted(run: RunTables) -> Figure:
    """A bar for each policy: what it averts of the objective, against giving no doses.

    Args:
        run: A `Run`, as `compare`, `solve` or `load_run` returns it.
    """
    rows, look = run.summary[run.summary["policy"] != "none"], looks(run.summary["policy"])
    chart, (axes,) = figure(0.9 + 0.3 * len(rows))
    colours = [look[policy]["color"] for policy in rows["policy"]]
    bars = axes.barh(range(len(rows)), rows["averted"], color=colours)
    axes.bar_label(bars, [short(value) for value in rows["averted"]], padding=3, fontsize=9)
    axes.set_yticks(range(len(rows)), [plain(policy, 20) for policy in rows["policy"]])
    axes.invert_yaxis()
    axes.margins(x=0.24)
    count_axis(axes, f"{heading(run.objective)} averted", "x")
    return chart


def forecasts(run: RunTables, regions: Sequence[str] | None = None, ahead: int = 1) -> Figure:
    """Realized beta beside its forecasts and their 90% intervals, with a panel for each region.

    Args:
        run: A `Run` in which some policy used a forecaster.
        regions: The names of those to draw. By default the four with most people.
        ahead: Which period of each forecast to draw; 1 is the period in which it was made.
    """
    if run.forecasts.empty:
        raise InputError("No policy in this run used a forecaster.")
    regions = regions or list(views.populations(run).index[:4])
    chart, panels = figure(0.9 + 1.8 * ((len(regions) + 1) // 2), len(regions), 2, sharex=True)
    rows, colours = run.forecasts, forecaster_colours(run.forecasts["forecaster"].unique())
    if rows["origin"].nunique() > 1:  # a plan made once has a single forecast, shown whole
        rows = rows[rows["period"] - rows["origin"] == ahead - 1]
    for axes, region in zip(panels, regions, strict=True):
        own = rows[rows["region"] == region]
        for name, made in own.groupby("forecaster", sort=False):
            colour = colours[name]
            axes.fill_between(
                made["period"], made["low"], made["high"], color=colour, alpha=0.2, lw=0
            )
            axes.plot(made["period"], made["beta"], color=colour, label=plain(name))
        realized = own.drop_duplicates("period")
        axes.plot(realized["period"], realized["realized"], "ko", markersize=3.5, label="realized")
        axes.set_title(plain(region), fontsize=10)
        count_axis(axes, "Beta" if axes in panels[::2] else "")
        views.time_axis(axes, run, 3)
    legend(chart, panels)
    return chart
