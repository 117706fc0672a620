"""The report of a sweep."""

import pandas as pd

from foredose.experiments.shared.study import Study
from foredose.experiments.sweep import charts, rules
from foredose.experiments.sweep.cases import FRONTIERS
from foredose.experiments.sweep.findings import overview
from foredose.experiments.sweep.info import SweepInfo
from foredose.pages import words
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Row, Section, folded, render_page


def page(study: Study[SweepInfo]) -> str:
    """The whole report, as HTML."""
    table, objective = study.summary, study.info["objective"]
    on_equity = table["setting"].isin(list(FRONTIERS))
    main = table if on_equity.all() else table[~on_equity]
    sections = [
        Section(
            f"{words.heading(objective)} in each case",
            [charts.by_case(main, objective), overview(main, objective)],
        )
    ]
    if races := rules.races(table, study.info["varied"], objective):
        caption = "The lowest line is the best rule. Each dot is a run, and the lines join them."
        panels = [charts.race(race, objective) for race in races[: rules.MOST_RACES]]
        parts = [caption, Row(panels), rules.overview(races)]
        sections.insert(0, Section("The rules for second doses", parts))
    if "pro-rata" in set(main["policy"]) and main["policy"].nunique() > 1:
        caption = "Left of the zero line, a policy is ahead. Each case is one run of one window."
        chart = charts.by_case(main, objective, "pro-rata")
        sections.append(Section("Against pro-rata", [caption, chart]))
    if on_equity.any():
        caption = (
            "Each line follows one policy as its weight on equity grows; its ends are labelled."
        )
        sections.append(
            Section("The price of equity", [caption, charts.frontier(table[on_equity], objective)])
        )
    sections += [Section("Every run", [_details(table, objective)]), *assumptions(study.info)]
    return render_page(
        f"Sweep: {study.info['scenario']}", subtitle(study.info), study.findings, sections
    )


def _details(table: pd.DataFrame, objective: str) -> pd.DataFrame:
    """A row for each run, folded away. A measure that is zero or blank in all is left out."""
    names = objective, "infections", "doses", "second_doses", "late_second_doses", "expired"
    counts = [name for name in (*names, "cost", "centers") if table[name].round().any()]
    columns = {"Case": table["case"], "Policy": table["policy"]}
    columns |= {words.heading(name): table[name].map(words.count) for name in counts}
    if table["budget_used"].any():
        columns["Budget used"] = table["budget_used"].map(words.percent)
    columns["Gini"] = table["gini"].map(lambda value: words.decimal(value, 3))
    return folded(pd.DataFrame(columns), f"The figures of {words.plural(len(table), 'run')}")
