"""The report of a run."""

from typing import Any

import pandas as pd

from foredose import charts
from foredose.charts import views
from foredose.charts.people import MOST_REGIONS
from foredose.experiments.compare.findings import (
    finding,
    repairs,
    solve_facts,
    summary_table,
    troubles,
)
from foredose.experiments.compare.run import Run
from foredose.pages import words
from foredose.pages.html import Section, render, render_page
from foredose.scenarios.reading.config import flatten

MEANINGS = {
    "none": "no doses",
    "historical": "the doses really given; it returns the observed cases by construction",
    "pro-rata": "shares by population",
    "incidence": "shares by last period's cases",
    "myopic": "optimizes one period",
    "myopic-fair": "optimizes one period, with equal shares first",
    "proactive": "plans ahead on one forecast",
    "hedged": "plans ahead on many futures, near pro-rata unless its forecasts have done well",
    "oracle": "plans ahead knowing the future; the best known plan, not a bound",
}
LIMITS = [
    "Infection rates are taken from the recorded cases, and do not respond to the policy.",
    "The epidemic is per region, with no travel and no ages. The split among sub-regions changes "
    "equity and cost, and changes infections only through capacity.",
    "Infections after the last period are not counted.",
]


def page(run: Run) -> str:
    sections = [_results(run), _infections(run), _doses(run), *_supply_chain(run), _equity(run)]
    if len(run.forecasts):
        caption = "Realized and forecast beta in the largest regions. Bands are 90% intervals."
        sections.append(Section("Forecasts", [caption, charts.forecasts(run)]))
    trouble = troubles(run) or ["No order was cut, no solve failed and no forecast fell back."]
    sections += [*assumptions(run.info), Section("Cuts, failed solves and fallbacks", [trouble])]
    return render_page(run.info["scenario"], subtitle(run.info), finding(run), sections)


def notebook_view(run: Run) -> str:
    return render("notebook.html", lead=finding(run), rows=summary_table(run))


def subtitle(info: dict[str, Any]) -> str:
    settings = info["settings"]
    return (
        f"{'Synthetic data. ' * settings['synthetic']}{settings['periods']} periods of "
        f"{settings['period_days']} days from {settings['start']}. Seed {info['seed']}. "
        f"foredose {info['versions']['foredose']}."
    )


def assumptions(info: dict[str, Any]) -> list[Section]:
    """The closing sections of every report."""
    settings = dict(info["settings"])
    stated = [settings.pop("description"), *(f"{note}." for note in settings.pop("notes"))]
    rows = [
        (name, "not set" if value is None else str(value))
        for name, value in flatten(settings).items()
    ]
    table = pd.DataFrame(rows, columns=["Setting", "Value"])
    table.attrs["folded"] = "All settings"
    return [
        Section("Assumptions", [[*LIMITS, *filter(None, stated)], table]),
        Section("Repairs to the input", [repairs(info) or ["None were needed."]]),
    ]


def _results(run: Run) -> Section:
    meanings = [
        f"{row.policy}: {MEANINGS[row.policy]}." + (row.forecaster and f" Uses {row.forecaster}.")
        for row in run.summary.itertuples()
        if row.policy in MEANINGS
    ]
    key = (
        "Negative percentages mean fewer infections. Headroom is the share of the gap between "
        "pro-rata (0) and the oracle (1) that a policy closes. Gini measures unequal coverage "
        "among all sub-regions, by population."
    )
    return Section("Results", [summary_table(run), key, *solve_facts(run), meanings])


def _infections(run: Run) -> Section:
    parts: list[Any] = [charts.infections(run)]
    if "pro-rata" in set(run.summary["policy"]):
        parts += [
            "Below the zero line, a policy is ahead of pro-rata.",
            charts.against_pro_rata(run),
        ]
    if (run.summary["policy"] != "none").any():
        parts += ["Against giving no doses at all:", charts.averted(run)]
    return Section("Infections", parts)


def _doses(run: Run) -> Section:
    delay = run.info["settings"]["disease"]["immunity_delay_periods"] + 1
    caption = (
        "Regions whose waves came first are at the top. A dose first lowers infections "
        f"{words.plural(delay, 'period')} after it is given, so it must come before the wave."
    )
    if len(views.populations(run)) > MOST_REGIONS:
        caption += f" Charts by region show the {MOST_REGIONS} largest."
    return Section("Who got doses, and when", [caption, charts.doses(run)])


def _supply_chain(run: Run) -> list[Section]:
    chain, summary = views.in_the_chain(run), run.summary
    accounts = run.accounts[run.accounts["policy"].isin(chain)]
    held = max(
        accounts["at_suppliers"].max(), run.periods.filter(regex="stock|transit").max().max()
    )
    stock: list[Any] = ["Every dose was given in the period in which it was released."]
    if held >= 1:
        stock = ["Doses not yet given, as each period closes.", charts.stock(run)]
    centers: list[Any] = ["No center was opened."]
    if summary["centers"].any():
        rule = (
            "A region opens its center when infections are rising or more people wait than its "
            "sites can serve, if money is spare. Lines that coincide hide each other."
        )
        centers = [rule, charts.centers(run)]
    spent = summary[["cost", "wasted"]].to_numpy().any()
    return [
        Section("Stock and doses in transit", stock),
        Section("Mass centers", centers),
        Section("Cost and waste", [charts.costs(run) if spent else "Nothing was spent or wasted."]),
    ]


def _equity(run: Run) -> Section:
    caption = "Coverage is averaged over the campaign, so that a dose given late counts for less."
    by_svi: Any = "The scenario gives no vulnerability index for sub-regions."
    if run.subregions["svi"].notna().any():
        by_svi = charts.equity_by_vulnerability(run)
    return Section("Equity", [caption, charts.equity_by_region(run), by_svi])
