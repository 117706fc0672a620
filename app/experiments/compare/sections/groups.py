"""Who gets the doses: the orders of priority, the groups over time, and the source of the gain."""

import pandas as pd

from foredose.charts import views
from foredose.experiments.compare import focus
from foredose.pages import panels, words
from foredose.pages.html import Row, Section
from foredose.pages.looks import group_looks, looks
from foredose.pages.panels import Panel
from foredose.results.run import RunTables

ORDER_COLOUR = "#555555"


def who_goes_first(run: RunTables) -> Section | None:
    """Infections against deaths, for pro-rata under each order of priority and for each policy."""
    if not (tried := run.info.get("priorities")):
        return None
    orders = pd.DataFrame(tried).set_index("label")
    policies = run.summary.set_index("policy").drop(["none", "pro-rata"], errors="ignore")
    labels = [f"{label} *" if is_own else label for label, is_own in orders["is_own"].items()]
    points = pd.concat([orders.set_axis(labels), policies])[["infections", "deaths"]]
    look = looks(run.summary["policy"])
    colours = [ORDER_COLOUR] * len(orders) + [look[name]["color"] for name in policies.index]
    chart = panels.scatter(points, colours, "Infections")
    priority = run.info["settings"]["planning"]["priority"]
    text = (
        "Each grey point is a real run of pro-rata under one order of priority. The star marks "
        f"this run's own, which is {words.in_order(priority)}. The planners choose the groups "
        "themselves."
    )
    measures = [name for name in ("infections", "deaths", "years_lost") if orders[name].any()]
    table = pd.DataFrame(
        {"Order": labels}
        | {words.heading(name): list(orders[name].map(words.count)) for name in measures}
    )
    row = Row([Panel("Deaths against infections: lower left is better", chart)])
    return Section("Who goes first", [text, row, table])


def groups_over_time(run: RunTables) -> Section | None:
    """Each group's doses and deaths, under pro-rata and the protagonist."""
    if run.groups.empty:
        return None
    row, names, dates = [], run.groups["group"].unique(), views.dates(run)
    policies = focus.leading(run)[:2] or list(run.summary["policy"][:1])
    sums = run.groups.groupby(["policy", "period", "group"])[["doses", "deaths", "population"]]
    wide = sums.sum().unstack()
    for title, so_far, as_shares in (
        ("Share dosed", wide["doses"] / wide["population"], True),
        ("Deaths", wide["deaths"], False),
    ):
        lines = {policy: so_far.loc[policy, names].cumsum() for policy in policies}
        reach = 0, max(one.max().max() for one in lines.values())  # one scale, to compare by eye
        for policy, values in lines.items():
            chart, _ = panels.lines(
                values, group_looks(names), dates, as_shares, reach, campaign=run.campaign_periods
            )
            row.append(Panel(f"{title} so far, under {policy}", chart))
    return Section("Doses and deaths by group", [Row(row)])


def sources_of_gain(run: RunTables) -> Section | None:
    """The ladder of runs up to the oracle, and what who, where and when each add."""
    if not (rungs := run.info.get("ladder")):
        return None
    objective, steps = run.objective, pd.DataFrame(rungs)
    totals, noun = steps[objective], words.noun(objective)
    averted, gain = -totals.diff(), totals.iloc[0] - totals.iloc[-1]
    text = f"The oracle has no fewer {noun} than the first run below."
    if gain > words.TIE * totals.iloc[0]:
        by_source = averted.groupby(steps["source"]).sum() / gain
        who, where, when = (words.percent(by_source[key], 0) for key in ("who", "where", "when"))
        text = (
            f"The oracle has {words.rounded(gain)} ({words.percent(gain / totals.iloc[0])}) fewer "
            f"{noun} than the first run below. Of that gain, {who} comes from who gets the doses, "
            f"{where} from where they go, and {when} from when."
        )
    table = pd.DataFrame(
        {
            "Run": (steps["source"].str.capitalize() + ": " + steps["what"]).str.removeprefix(": "),
            words.heading(objective): totals.map(words.count),
            "Averted": averted.map(words.count),
        }
    )
    caveat = (
        "Each row is a real run, which changes one thing in the row above. In another order the "
        "parts would differ, and a step can do harm until the next completes it. The last three "
        "need the oracle's foresight."
    )
    return Section("Who, where or when?", [text, table, caveat])
