"""The report of a sweep."""

import pandas as pd

from foredose.experiments.shared.study import Study
from foredose.experiments.sweep import charts
from foredose.experiments.sweep.cases import FRONTIERS
from foredose.experiments.sweep.findings import overview
from foredose.experiments.sweep.info import SweepInfo
from foredose.pages import words
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Section, render_page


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
    if on_equity.any():
        caption = (
            "Each line follows one policy as its weight on equity grows; its ends are labelled."
        )
        sections.append(
            Section("The price of equity", [caption, charts.frontier(table[on_equity], objective)])
        )
    details = pd.DataFrame(
        {
            "Case": table["case"],
            "Policy": table["policy"],
            **{
                words.heading(name): table[name].map(words.count)
                for name in (objective, "infections", "doses", "cost", "centers")
            },
            "Budget used": table["budget_used"].map(words.percent),
            "Gini": table["gini"].map(lambda value: words.decimal(value, 3)),
        }
    )
    sections += [Section("Every run", [details]), *assumptions(study.info)]
    return render_page(
        f"Sweep: {study.info['scenario']}", subtitle(study.info), study.findings, sections
    )
