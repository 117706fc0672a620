"""The sections of the report that follow the paper's tables."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd

from foredose.experiments.paper import published
from foredose.experiments.paper.checks import SIGNIFICANT
from foredose.experiments.paper.findings import verdict
from foredose.experiments.paper.info import PaperInfo
from foredose.pages import words
from foredose.pages.html import Part, Section

# By the number of the paper's table: its subject, and what to know when reading ours.
TITLES = {
    1: "the knapsack model on the whole US",
    2: "the knapsack model on 13 states",
    3: "budgets",
    4: "sensitivity",
    8: "the Gini model",
}
REMARKS = {
    1: "The four numbers in a label are the objective's weights on infections, the states' floor, "
    "the knapsack term and the counties' floor. "
    "The paper does not give the units of its floor; ours is doses per person, so 1 and 1000 are "
    "both next to nothing beside infections counted in people.",
    2: "The paper says 12 states and lists 13; we use the 13. Its 162,840 is read as 4,162,840.",
    3: "The paper gives only the price of a dose, so our other costs are assumptions.",
    4: "Our centers stay open once opened, and nearly every state passes the demand threshold at "
    "once. The paper's can close and reopen, so the counts do not compare.",
    8: "Gini is the highest, over states, of the Gini of coverage among counties.",
}
# The further figures that a table of the paper may have: the column, heading and spelling of each.
FIGURES: list[tuple[str, str, Callable[[float], str]]] = [
    ("doses", "Doses", words.count),
    ("centers", "Centers", words.count),
    ("cost", "Cost", words.count),
    ("gap", "MIP gap", partial(words.percent, digits=2)),
    ("opt_gap", "Opt gap", partial(words.percent, digits=2)),
    ("seconds", "Seconds", partial(words.decimal, digits=1)),
    ("gini", "Gini", partial(words.decimal, digits=3)),
]


def results(
    number: int, rows: pd.DataFrame, info: PaperInfo, ruled_out: Mapping[str, str]
) -> Section:
    """One of Tables 1 to 4 and 8, with the arithmetic against any row in `ruled_out`."""
    main = {
        "Infections": rows["label"],
        "Paper": rows["paper_infections"].map(words.count),
        "Our scenario": rows["infections"].map(words.count),
        "Paper's set-up": rows["aligned_infections"].map(words.count),
        "Verdict": [verdict(row, ruled_out) for _, row in rows.iterrows()],
    }
    baseline = rows["subset"].map({True: published.SUBSET_BASELINE, False: published.US_BASELINE})
    averted = (
        baseline - rows["paper_infections"],
        rows["aligned_baseline"] - rows["aligned_infections"],
    )
    more = {"Paper / here": rows["label"], "Averted": _pairs(*averted, words.count)}
    for name, heading, spell in FIGURES:
        if rows[f"paper_{name}"].notna().any():
            ours = rows["aligned_gini_within" if name == "gini" else f"aligned_{name}"]
            more[heading] = _pairs(rows[f"paper_{name}"], ours, spell)
    notes = [REMARKS[number]]
    if len(subset := rows[rows["subset"] & (rows["skipped"] == "")]):
        ours, aligned = (
            words.count(subset[name].iloc[0]) for name in ("baseline", "aligned_baseline")
        )
        notes.append(
            f"Observed infections in these states: {published.SUBSET_BASELINE:,} in the paper, "
            f"{ours} in our scenario and {aligned} in the paper's set-up."
        )
    parts: list[Part] = [" ".join(notes), pd.DataFrame(main)]
    parts += [f"{label}. {ruled_out[label]}" for label in rows["label"] if label in ruled_out]
    parts.append(pd.DataFrame(more))
    if number == 1:
        parts.append(
            "In these tables, 'here' is the paper's set-up, the only one in which the nation's "
            "full formulations are run. The MIP gap runs from a full formulation's objective to a "
            f"proven bound; ours had {info['time_limit']:g} s, and may stop within "
            f"{published.CLOSE:.0%}. The Opt gap is how far a decomposition's infections are from "
            "those of a full formulation: the one that yields the paper's figure. Ours is negative "
            "where the decomposition has fewer."
        )
    if (rows["paper_gap"].notna() & rows["aligned_gap"].isna() & (rows["skipped"] == "")).any():
        parts.append("Where our MIP gap is missing, time ran out first. Raise --time-limit.")
    return Section(f"Table {number}: {TITLES[number]}", parts)


def _pairs(theirs: pd.Series, ours: pd.Series, spell: Callable[[float], str]) -> pd.Series:
    """Two columns as one, such as "45 / 51"."""
    pairs = theirs.astype(float).map(spell) + " / " + ours.astype(float).map(spell)
    return pairs.replace(f"{words.BLANK} / {words.BLANK}", words.BLANK)


def regions(rows: pd.DataFrame) -> Section:
    """The regional runs of section 5.1.1."""
    gap, seconds = partial(words.percent, digits=2), partial(words.decimal, digits=1)
    table = {
        "Paper / here": rows["label"],
        "MIP gap": _pairs(rows["paper_gap"], rows["gap"], gap),
        "Seconds": _pairs(rows["paper_seconds"], rows["seconds"], seconds),
        "Infections, full": rows["infections"].map(words.count),
        "Decomposition": rows["decomposition_infections"].map(words.count),
        "Its Opt gap": rows["opt_gap"].map(gap),
        "Its seconds": rows["decomposition_seconds"].map(seconds),
    }
    text = (
        "The paper gives neither these regions' states, nor its weights, nor any infections. We "
        "use the weights of Table 2, and give each region its share of the real allocations. Its "
        "decomposition took under a second."
    )
    return Section("Section 5.1.1: four more regions", [text, pd.DataFrame(table)])


def evenness(rows: pd.DataFrame) -> Section:
    """Why our Gini on the 13 states differs from the paper's."""
    gini = rows.set_index("counties").map(partial(words.decimal, digits=3))
    text = (
        f"The paper's knapsack has a Gini of at most {published.KNAPSACK_GINI} on the 13 states, "
        f"and ours {gini['knapsack']['As imported']}. The knapsack's floor stops rising once one "
        "county is full, and the rest goes by priority. We share a state's capacity among its "
        "counties by their pharmacies, and limit each county's demand. The paper limits only a "
        "state's demand (4c), and its capacity never binds (Table 4). Below, each state keeps its "
        "totals, but shares them among its counties by population."
    )
    table = gini.reset_index().set_axis(
        ["Counties", "Knapsack decomposition", "Gini decomposition"], axis=1
    )
    return Section("Section 5.1.3: the counties' Gini", [text, table])


def projections(rows: pd.DataFrame, forecaster: str) -> Section:
    """Table 7, with our projections by `forecaster`."""
    rows = rows.reindex(
        columns=[
            *rows.filter(regex="paper|label"),
            "infections",
            "observed",
            "states_rejected",
            "periods_rejected",
        ]
    )
    totals = {
        "Infections": rows["label"],
        "Paper": rows["paper_infections"].map(words.count).replace(words.BLANK, "infeasible"),
        "Off by": rows["paper_difference"].map(words.percent),
        "Ours": rows["infections"].map(words.count),
        "Observed": rows["observed"].map(words.count),
        "Ours is off by": (rows["infections"] / rows["observed"] - 1).map(
            lambda share: words.percent(share, 1, True)
        ),
    }
    tests = {f"Rejected at p < {SIGNIFICANT}": rows["label"]} | {
        f"{what.title()}, {whose}": rows[f"{prefix}{what}_rejected"]
        .fillna("")
        .replace("", words.BLANK)
        for what in ("states", "periods")
        for whose, prefix in (("paper", "paper_"), ("ours", ""))
    }
    text = (
        f"Betas are forecast once, at the start, by {forecaster}; the real doses are then "
        "replayed on them. We do not know why ours differ. The paper does not list its "
        "regions' states, and it speaks of choosing rates within the confidence interval, where "
        "we use the central forecast. We leave out the first periods of few cases, so both "
        "Midwest rows may be the same."
    )
    return Section(
        "Table 7: projections by SARIMA", [text, pd.DataFrame(totals), pd.DataFrame(tests)]
    )
