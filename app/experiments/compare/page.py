"""The report of a run."""

from dataclasses import replace

from foredose import charts
from foredose.charts import views
from foredose.charts.people import MOST_REGIONS
from foredose.experiments.compare.findings import (
    findings,
    meanings,
    solve_facts,
    summary_table,
    troubles,
)
from foredose.pages import words
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Part, Section, render_page
from foredose.results.run import RunTables


def page(run: RunTables) -> str:
    """The whole report, as HTML."""
    sections = [_results(run), _infections(run), _doses(run), *_supply_chain(run), _equity(run)]
    if len(run.forecasts):
        sections.append(_forecasts(run))
    if remarks := run.info["remarks"]:
        sections.append(Section("Remarks on your choices", [remarks]))
    trouble = troubles(run) or ["No order was cut, no solve failed and no forecast fell back."]
    sections += [*assumptions(run.info), Section("Cuts, failed solves and fallbacks", [trouble])]
    return render_page(run.info["scenario"], subtitle(run.info), findings(run), sections)


def _results(run: RunTables) -> Section:
    key = (
        "Negative percentages mean fewer infections. Headroom is the share of the gap between "
        "pro-rata (0) and the oracle (1) that a policy closes. Gini measures unequal coverage "
        "among all sub-regions, by population."
    )
    return Section("Results", [summary_table(run), key, *solve_facts(run), meanings(run)])


def _infections(run: RunTables) -> Section:
    parts: list[Part] = [charts.infections(run)]
    if "pro-rata" in set(run.summary["policy"]):
        parts += [
            "Below the zero line, a policy is ahead of pro-rata.",
            charts.against_pro_rata(run),
        ]
    if (run.summary["policy"] != "none").any():
        parts += ["Against giving no doses at all:", charts.averted(run)]
    return Section("Infections", parts)


def _doses(run: RunTables) -> Section:
    delay = run.info["settings"]["disease"]["immunity_delay_periods"] + 1
    caption = (
        "Regions whose waves came first are at the top. A dose first lowers infections "
        f"{words.plural(delay, 'period')} after it is given, so it must come before the wave."
    )
    if len(views.populations(run)) > MOST_REGIONS:
        caption += f" Charts by region show the {MOST_REGIONS} largest."
    return Section("Who got doses, and when", [caption, charts.doses(run)])


def _supply_chain(run: RunTables) -> list[Section]:
    chain, summary = views.in_the_chain(run), run.summary
    accounts = run.accounts[run.accounts["policy"].isin(chain)]
    held = max(
        accounts["at_suppliers"].max(), run.periods.filter(regex="stock|transit").max().max()
    )
    stock: list[Part] = ["Every dose was given in the period in which it was released."]
    if held >= 1:
        stock = ["Doses not yet given, as each period closes.", charts.stock(run)]
    centers: list[Part] = ["No center was opened."]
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


def _forecasts(run: RunTables) -> Section:
    """One chart of the forecasts that policies shared, and one for each policy that had its own."""
    parts: list[Part] = [
        "Realized and forecast beta in the largest regions. Bands are 90% intervals."
    ]
    rows = run.forecasts if "policy" in run.forecasts else run.forecasts.assign(policy="")
    for policy, own in rows.groupby("policy", sort=False):
        parts += [f"In the run of {policy}:"] * bool(policy)
        parts.append(charts.forecasts(replace(run, forecasts=own)))
    return Section("Forecasts", parts)


def _equity(run: RunTables) -> Section:
    caption = "Coverage is averaged over the campaign, so that a dose given late counts for less."
    by_svi: Part = "The scenario gives no vulnerability index for sub-regions."
    if run.subregions["svi"].notna().any():
        by_svi = charts.equity_by_vulnerability(run)
    return Section("Equity", [caption, charts.equity_by_region(run), by_svi])
