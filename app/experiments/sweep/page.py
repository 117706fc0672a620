"""The words and the report of a sweep."""

import pandas as pd

from foredose.experiments.compare.findings import TIE
from foredose.experiments.compare.page import assumptions, subtitle
from foredose.experiments.shared.study import Study
from foredose.experiments.sweep import charts
from foredose.experiments.sweep.experiment import FRONTIERS
from foredose.pages import words
from foredose.pages.html import Section, render_page


def overview(table: pd.DataFrame) -> pd.DataFrame:
    """Infections by case and policy."""
    wide = _wide(table).map(words.count).rename_axis(index="Case", columns=None)
    return wide.reset_index(allow_duplicates=True)


def findings(table: pd.DataFrame) -> list[str]:
    """Compares the chosen policies, in the cases that ran them all."""
    chosen = table.loc[table["case"] == table["case"].iloc[0], "policy"]  # a frontier adds its own
    wide = _wide(table)[list(chosen)].dropna()
    mean = wide.mean(axis=1)
    sentences = [
        f"Averaged over the policies, infections range from {words.rounded(mean.min())} "
        f"({mean.idxmin()}) to {words.rounded(mean.max())} ({mean.idxmax()})."
    ]
    if wide.shape[1] > 1:
        wins = wide.le(wide.min(axis=1) * (1 + TIE), axis=0).sum()
        tally = words.joined([f"{policy} in {times}" for policy, times in wins.items()])
        sentences.append(
            f"Best or tied for best, out of {words.plural(len(wide), 'case')}: {tally}."
        )
    if failed := int(table["failed_solves"].sum()):
        sentences.append(f"Failed solves, replaced by pro rata: {failed}. summary.csv says where.")
    return sentences


def page(study: Study) -> str:
    table = study.summary
    on_equity = table["setting"].isin(list(FRONTIERS))
    main = table if on_equity.all() else table[~on_equity]
    sections = [
        Section("Infections in each case", [charts.infections_by_case(main), overview(main)])
    ]
    if on_equity.any():
        caption = (
            "Each line follows one policy as its weight on equity grows; its ends are labelled."
        )
        sections.append(
            Section("The price of equity", [caption, charts.frontier(table[on_equity])])
        )
    details = pd.DataFrame(
        {
            "Case": table["case"],
            "Policy": table["policy"],
            **{
                name.title(): table[name].map(words.count)
                for name in ("infections", "doses", "cost", "centers")
            },
            "Budget used": table["budget_used"].map(words.percent),
            "Gini": table["gini"].map(lambda value: words.decimal(value, 3)),
        }
    )
    sections += [Section("Every run", [details]), *assumptions(study.info)]
    return render_page(
        f"Sweep: {study.info['scenario']}", subtitle(study.info), study.findings, sections
    )


def _wide(table: pd.DataFrame) -> pd.DataFrame:
    return table.pivot_table("infections", "case", "policy", sort=False)
