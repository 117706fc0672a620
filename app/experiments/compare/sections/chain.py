"""Stock, mass centers, cost and waste: a sentence on each, and a chart where policies differ."""

import pandas as pd

from foredose.charts import views
from foredose.charts.supply import ECHELONS
from foredose.experiments.compare import focus
from foredose.pages import panels, words
from foredose.pages.html import Row, Section
from foredose.pages.looks import looks
from foredose.pages.panels import Panel
from foredose.policy.catalogue import kind_of
from foredose.results.run import RunTables
from foredose.sim.ledger import COSTS

# For a column of the summary: its sentence if all zero, its verb and unit, and its chart's title.
TOTALS = {
    "centers": (
        "No mass center was opened.",
        "opened a center in {} of the regions",
        "Centers opened",
    ),
    "wasted": ("No dose was wasted.", "wasted {} doses", "Doses wasted"),
    "cost": ("Nothing was spent.", "spent {}", "Money spent"),
}


def supply_chain(run: RunTables) -> Section | None:
    """The section; None if no policy orders doses."""
    policies = [name for name in run.summary["policy"] if kind_of(name).places_orders]
    if not policies:
        return None
    sentence, row = _stock(run, policies)
    sentences, summary = [sentence], run.summary.set_index("policy").loc[policies]
    for column, (nothing, did, title) in TOTALS.items():
        totals = summary[column].round()
        low, high = words.rounded(totals.min()), words.rounded(totals.max())
        if not totals.any():
            sentences.append(nothing)
        elif focus.differ(totals):
            sentences.append(f"The policies {did.format(f'from {low} to {high}')}.")
            row.append(Panel(title, panels.bars(totals, looks(run.summary["policy"]))))
        else:
            who = policies[0] if len(policies) == 1 else "Every policy that orders doses"
            sentences.append(f"{who} {did.format(low if low == high else f'{low} to {high}')}.")
    if summary["cost"].round().any():
        sentences[-1] += _on_spending(run, policies)
    return Section("Supply chain and cost", [sentences, *[Row(row)] * bool(row)])


def _stock(run: RunTables, policies: list[str]) -> tuple[str, list[Panel]]:
    """A sentence on the doses that were released and not yet given, and perhaps their chart."""
    places = {
        "at suppliers": run.accounts.pivot(index="period", columns="policy", values="at_suppliers")
    }
    for column, label in ECHELONS.items():
        places[label.replace("to ", "on the way to ")] = views.national(run, column)
    waiting = pd.concat({place: doses[policies] for place, doses in places.items()})
    total = waiting.groupby(level="period").sum()
    if total.max().max() < 1:
        return "Every dose was given in the period in which it was released.", []
    period, policy = total.stack().idxmax()
    place = waiting[policy].xs(period, level="period").idxmax()
    most = f"{words.rounded(total.max().max())} doses were released and not yet given"
    if not focus.differ(total):
        alike = ", and the policies hardly differ in that" * (len(policies) > 1)
        return f"As a period closed, at most {most}, mainly {place}{alike}.", []
    look = looks(run.summary["policy"])
    chart, _ = panels.lines(
        focus.telling(run, total), look, views.dates(run), campaign=run.campaign_periods
    )
    return (
        f"Doses waited most under {policy}: at one time {most}, mainly {place}.",
        [Panel("Doses released and not yet given", chart)],
    )


def _on_spending(run: RunTables, policies: list[str]) -> str:
    """Further sentences: the budget, and the largest item."""
    items = run.accounts.loc[run.accounts["policy"].isin(policies), list(COSTS)].sum()
    budget = run.info["settings"]["budget"]
    return ("" if budget is None else f" The budget is {words.rounded(budget)}.") + (
        f" The largest item is {items.idxmax()}, at {words.percent(items.max() / items.sum(), 0)}."
    )
