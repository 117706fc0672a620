"""Charts of the supply chain: stock, centers and money."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from foredose.charts import views
from foredose.pages.looks import looks
from foredose.pages.style import SHADES, count_axis, figure, legend, plain
from foredose.results.run import RunTables
from foredose.sim.ledger import COSTS

# The legend's words for each column of `periods` that holds doses not yet given.
ECHELONS = {
    "in_transit_from_supplier": "to region hubs",
    "hub_stock": "at region hubs",
    "in_transit_from_region": "to sub-regions",
    "in_transit_from_subregion": "to sites",
    "site_stock": "at sites",
}


def stock(run: RunTables, policies: Sequence[str] | None = None) -> Figure:
    """Where the doses not yet given are as each period closes, with a panel for each policy.

    Args:
        run: A `Run`, as `compare`, `solve` or `load_run` returns it.
        policies: The labels of those to draw. By default up to four, your own first.
    """
    policies = views.featured(run, policies, 4)
    height = 1.2 + 1.6 * ((len(policies) + 1) // 2)
    chart, panels = figure(height, len(policies), 2, sharex=True, sharey=True)
    layers = {
        "at suppliers": run.accounts.pivot(index="period", columns="policy", values="at_suppliers")
    }
    layers |= {label: views.national(run, column) for column, label in ECHELONS.items()}
    for axes, policy in zip(panels, policies, strict=True):
        below = np.zeros(len(views.dates(run)))
        for (label, layer), colour in zip(layers.items(), SHADES, strict=True):
            if (amounts := layer[policy].to_numpy().round()).any():
                axes.bar(range(len(below)), amounts, bottom=below, color=colour, label=label)
                below = below + amounts
        axes.set_title(plain(policy, 20), fontsize=10)
        count_axis(axes, "Doses" if axes in panels[::2] else "")
        views.time_axis(axes, run, 3)
    panels[0].set_ylim(bottom=0)
    legend(chart, panels)
    return chart


def centers(run: RunTables) -> Figure:
    """The number of mass centers opened so far, with a line for each policy.

    Args:
        run: A `Run`, as `compare`, `solve` or `load_run` returns it.
    """
    chart, (axes,) = figure(3)
    opened, look = views.national(run, "center_opened").cumsum(), looks(run.summary["policy"])
    for policy in views.in_the_chain(run):
        axes.plot(opened[policy], drawstyle="steps-post", **look[policy])
    count_axis(axes, "Centers opened")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_ylim(0, max(opened.to_numpy().max(), 1) * 1.1)
    views.time_axis(axes, run)
    legend(chart, [axes])
    return chart


def costs(run: RunTables) -> Figure:
    """Each policy's spending by item, against any budget, and beside it the doses wasted.

    Args:
        run: A `Run`, as `compare`, `solve` or `load_run` returns it.
    """
    policies, look = views.in_the_chain(run), looks(run.summary["policy"])
    rows = range(len(policies))
    chart, (money, waste) = figure(
        1.5 + 0.3 * len(policies), 2, 2, sharey=True, width_ratios=[5, 3]
    )
    spend = run.accounts.groupby("policy")[list(COSTS)].sum().loc[policies]
    for item, colour in zip(COSTS, SHADES[1:], strict=True):
        money.barh(
            rows,
            spend[item],
            left=spend.cumsum(axis=1)[item] - spend[item],
            color=colour,
            label=item,
        )
    if (budget := run.info["settings"]["budget"]) is not None:
        money.axvline(budget, color="black", linestyle="--", linewidth=1, label="budget")
    wasted = run.summary.set_index("policy").loc[policies, "wasted"].round()
    waste.barh(rows, wasted, color=[look[policy]["color"] for policy in policies])
    money.set_yticks(rows, [plain(policy, 16) for policy in policies])
    money.invert_yaxis()
    count_axis(money, "Spend", "x")
    count_axis(waste, "Doses wasted", "x")
    money.set_xlim(left=0)
    waste.set_xlim(0, max(wasted.max() * 1.05, 1))
    waste.xaxis.set_major_locator(MaxNLocator(2, integer=True))
    legend(chart, [money])
    return chart
