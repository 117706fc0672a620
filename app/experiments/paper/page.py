"""The report that sets our figures beside the paper's."""

from collections.abc import Callable

import pandas as pd

from foredose.experiments.paper import charts, published
from foredose.experiments.paper.checks import SIGNIFICANT, STEPS
from foredose.experiments.paper.findings import AGREES, verdict
from foredose.experiments.paper.info import PaperInfo
from foredose.experiments.shared.study import Study
from foredose.pages import words
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Section, render_page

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
    8: "Gini is the highest, over states, of the Gini of coverage among counties. The paper "
    "reports 0 for the 13 states and 0.038 for the US. Ours is above 0 where a county's capacity "
    "or demand rules out equal coverage.",
}


def page(study: Study[PaperInfo]) -> str:
    """The whole report, as HTML, in the order of the paper's tables and figures."""
    tables, info = study.tables, study.info
    caption = (
        "Each step is a run of the world that keeps the steps above it. A negative step costs "
        "infections. The sizes depend on this order."
    )
    chart = charts.waterfall(tables["split"]["with_screening"][: len(STEPS)])
    results = {
        number: _results(number, rows, info) for number, rows in tables["summary"].groupby("table")
    }
    sections = [
        Section("Where the gain against history comes from", [caption, chart, study.overview]),
        _set_up(info),
        *(results[number] for number in (1, 2, 3, 4)),
        _projections(tables["projections"], info["forecaster"]),
        results[8],
        _calibration(tables["calibration"]),
        Section(
            "Figure 2: realized betas",
            [
                "The line marks the campaign's start. The first months rest on very few cases.",
                charts.betas(tables["betas"], info["settings"]["start"]),
            ],
        ),
        Section(
            "Figure 3: county weights",
            [
                "The weights of a state's counties add up to one minus the state's index of "
                "access to care. So the more counties a state has, the smaller each weight is.",
                charts.county_weights(tables["weights"]),
            ],
        ),
        _maps(tables["allocations"], info["infections_by_cap"]),
        *assumptions(info),
    ]
    return render_page(
        f"The paper, rerun: {info['scenario']}", subtitle(info), study.findings, sections
    )


def _set_up(info: PaperInfo) -> Section:
    table = pd.DataFrame(
        [
            ["Observed infections", *map(words.count, [published.US_BASELINE, *info["baselines"]])],
            ["Doses supplied", *map(words.count, [published.SUPPLY, *info["supplies"]])],
        ],
        columns=["", "Paper", "Ours", "Paper's set-up"],
    )
    text = (
        "Each result below is computed twice, on realized betas as in the paper. 'Ours' is the "
        "scenario as it stands. 'Paper's set-up' is our best reading of the paper: cases from a "
        "week later, no deliveries in our last period, every dose to a susceptible, and each "
        "state capped at the doses it really gave. The first two are inferred from the totals in "
        "this table, not stated. A difference is called explained if that set-up brings us "
        f"within {AGREES:.0%} of the paper."
    )
    return Section("How to read the tables", [text, table])


def _results(number: int, rows: pd.DataFrame, info: PaperInfo) -> Section:
    def column(name: str, spell: Callable[[float], str] = words.count) -> pd.Series:
        return rows[name].astype(float).map(spell)

    main = {
        "Infections": rows["label"],
        "Paper": column("paper_infections"),
        "Ours": column("infections"),
        "Paper's set-up": column("aligned_infections"),
        "Verdict": [verdict(row) for _, row in rows.iterrows()],
    }
    baseline = rows["subset"].map({True: published.SUBSET_BASELINE, False: published.US_BASELINE})
    more = {
        "": rows["label"],
        "Averted, paper": (baseline - rows["paper_infections"]).map(words.count),
        "Averted, ours": (rows["baseline"] - rows["infections"]).map(words.count),
    }
    for name in "doses", "centers", "cost", "seconds":
        if rows[f"paper_{name}"].notna().any():
            spell = (lambda value: words.decimal(value, 1)) if name == "seconds" else words.count
            more |= {
                f"{name.title()}, paper": column(f"paper_{name}", spell),
                f"{name.title()}, ours": column(name, spell),
            }
    notes = [REMARKS[number]]
    if rows["gap"].notna().any():
        more["Gap, ours"] = column("gap", words.percent)
        notes.append(f"SCIP had {info['time_limit']:g} s, starting from the decomposition's plan.")
    if number == 8:
        more["Gini, ours"] = column("gini_within", lambda value: words.decimal(value, 3))
    if len(subset := rows[rows["subset"] & (rows["skipped"] == "")]):
        ours, aligned = (
            words.count(subset[name].iloc[0]) for name in ("baseline", "aligned_baseline")
        )
        notes.append(
            f"Observed infections in these states: {published.SUBSET_BASELINE:,} in the paper, "
            f"{ours} in our window and {aligned} a week later. What remains of that difference is "
            "unexplained."
        )
    return Section(
        f"Table {number}: {TITLES[number]}",
        [" ".join(notes), pd.DataFrame(main), pd.DataFrame(more)],
    )


def _projections(rows: pd.DataFrame, forecaster: str) -> Section:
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
        "replayed on them. The differences from the paper are unexplained. It does not list its "
        "regions' states, and it speaks of choosing rates within the confidence interval, where "
        "we use the central forecast. We leave out the first periods of few cases, so both "
        "Midwest rows may be the same."
    )
    return Section(
        "Table 7: projections by SARIMA", [text, pd.DataFrame(totals), pd.DataFrame(tests)]
    )


def _calibration(rows: pd.DataFrame) -> Section:
    nation, tests = rows.iloc[0], rows.groupby("test", sort=False)["p"]
    text = (
        f"Replaying the real doses gives {words.count(nation['model'])} infections against "
        f"{words.count(nation['observed'])} observed; the paper has {published.REPLAYED:,} "
        f"against {published.US_BASELINE:,}, and every p above {SIGNIFICANT}. The betas were "
        "solved for from these very cases, so this checks the arithmetic. It is not validation."
    )
    table = {
        "Paired t-test for each": tests.size().index,
        "Tests": tests.size().to_numpy(),
        "Lowest p": tests.min().map(words.decimal).to_numpy(),
    }
    return Section("The calibration check", [text, pd.DataFrame(table)])


def _maps(table: pd.DataFrame, infections: dict[str, float]) -> Section:
    table = table.set_index("region")
    gaps = {name: (table["actual"] - table[name]) / 1e6 for name in infections}
    reach = max(*(abs(gap).max() for gap in gaps.values()), 1e-6)
    capped, uncapped = gaps["capped"], gaps["uncapped"]
    text = (
        "Positive means that a state was really allocated more than the knapsack decomposition "
        f"gives it. With caps, the most over-allocated is {capped.idxmax()} and the most "
        f"under-allocated {capped.idxmin()}; in the paper they are TX and CA. Lifting the caps "
        "changes infections by "
        f"{words.count(infections['uncapped'] - infections['capped'], True)}; in the paper, by "
        "+1.3 million. Where these differ, the cause is unexplained."
    )
    maps = [
        charts.state_map(capped, reach, "Capped at the doses really given"),
        charts.state_map(uncapped, reach, "Without caps"),
    ]
    return Section("Figure 4: model against actual allocations", [text, *maps])
