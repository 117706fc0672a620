"""The report that sets our figures beside the paper's."""

import pandas as pd

from foredose.experiments.paper import charts, figure_sections, published, table_sections
from foredose.experiments.paper.checks import STEPS
from foredose.experiments.paper.claims import NEARLY
from foredose.experiments.paper.contradictions import contradictions
from foredose.experiments.paper.findings import on_the_counts, on_the_gain
from foredose.experiments.paper.info import PaperInfo
from foredose.experiments.shared.study import Study
from foredose.pages import words
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Section, render_page


def page(study: Study[PaperInfo]) -> str:
    """The whole report, as HTML: the claims, then the paper's tables and figures in order."""
    tables, info = study.tables, study.info
    ruled_out = contradictions(tables, info)
    results = {
        number: table_sections.results(number, rows, info, ruled_out)
        for number, rows in tables["summary"].groupby("table")
    }
    sections = [
        _claims(tables["claims"]),
        _gain(tables["split"]),
        _set_up(tables, info),
        *(results[number] for number in (1, 2)),
        table_sections.regions(tables["regions"]),
        table_sections.evenness(tables["evenness"]),
        *(results[number] for number in (3, 4)),
        table_sections.projections(tables["projections"], info["forecaster"]),
        results[8],
        figure_sections.betas(tables["betas"], info["settings"]["start"]),
        figure_sections.county_weights(tables["weights"]),
        figure_sections.allocations(tables["allocations"], info["infections_by_cap"]),
        figure_sections.access(tables["access"]),
        figure_sections.calibration(tables["calibration"]),
        figure_sections.sensitivities(tables["courses"]),
        *assumptions(info),
    ]
    title = f"The paper, rerun: {info['scenario']}"
    return render_page(title, subtitle(info), study.findings[:1], sections)


def _claims(rows: pd.DataFrame) -> Section:
    text = (
        "Our figures are from our reading of the paper's set-up, except those on caps, "
        "allocations, the replay and SARIMA. "
        f"An effect is reproduced if it comes within {NEARLY:.0%} of the "
        "paper's, or exceeds one that the paper gives as a gain. A claim is contradicted only by "
        "the paper's own figures and equations, or by a comparison within one set-up. Any other "
        "difference leaves it open, since our reading may be at fault."
    )
    return Section("The paper's claims", [rows.rename(columns=str.capitalize), text])


def _gain(split: pd.DataFrame) -> Section:
    caption = (
        "Each step is a run of our scenario that keeps the steps above it. A negative step costs "
        "infections. The sizes depend on this order."
    )
    averted = {"Averted, with screening": "with_screening", "Averted, without": "without_screening"}
    table = {"Step": split["step"], **{k: split[v].map(words.count) for k, v in averted.items()}}
    chart = charts.waterfall(split["with_screening"][: len(STEPS)])
    parts = " ".join(on_the_gain(split)), caption, chart, pd.DataFrame(table)
    return Section("Where the gain against history comes from", parts)


def _set_up(tables: dict[str, pd.DataFrame], info: PaperInfo) -> Section:
    totals = pd.DataFrame(
        [
            ["Observed infections", *map(words.count, [published.US_BASELINE, *info["baselines"]])],
            ["Doses supplied", *map(words.count, [published.SUPPLY, *info["supplies"]])],
        ],
        columns=["", "Paper", "Our scenario", "Paper's set-up"],
    )
    steps = tables["assumptions"]
    ladder = {
        "Assumption": steps["assumption"],
        "Evidence": steps["evidence"],
        "Agree": steps["agree"],
        "Median difference": steps["median_difference"].map(words.percent),
        "Agree without it": steps["agree_without"].map(words.count),
    }
    text = (
        "Each result below is computed on realized betas, as in the paper: once on our scenario as "
        "it stands, and once in the paper's set-up as we read it. Most of that reading is inferred "
        "from the paper's totals, so agreeing with them is weak evidence. "
    )
    caption = (
        f"Of the decompositions' {steps['counts'].iloc[-1]} published counts, so many agree within "
        f"{published.AGREES:.0%} as each assumption is added to those above it. The last column "
        "makes every assumption but that one. The paper repeats some counts in several rows."
    )
    if not info["has_other_cases"]:
        caption += (
            " This folder has no other_cases.csv, so the assumption on New York City does nothing. "
            "`foredose data us` writes that file for the whole nation."
        )
    parts = text + on_the_counts(tables), totals, caption, pd.DataFrame(ladder)
    return Section("The paper's set-up, as we read it", parts)
