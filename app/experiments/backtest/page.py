"""The words and the report of a backtest."""

import pandas as pd

from foredose.experiments.backtest import charts
from foredose.experiments.compare.page import assumptions, subtitle
from foredose.experiments.shared.study import Study
from foredose.pages import words
from foredose.pages.html import Section, render_page

KEY = (
    "Errors are root mean squares in log beta, so 0.1 is about 10%. The relative error takes out "
    "the nation's, since allocation depends only on how regions differ. WIS is the weighted "
    "interval score on the 23 hub quantiles; lower is better, and skill is its gain over naive. "
    "Fallbacks count regional forecasts for which a simpler method stood in."
)


def overview(table: pd.DataFrame) -> pd.DataFrame:
    keys = {
        name.title(): table[name] for name in ("forecaster", "horizon", "region") if name in table
    }
    sizes = {"Error": "rmse", "Relative error": "relative_rmse", "WIS": "wis"}
    shares = {"Skill": "skill", "50% cover": "coverage_50", "90% cover": "coverage_90"}
    return pd.DataFrame(
        {
            **keys,
            **{
                label: table[name].map(lambda v: words.decimal(v, 3))
                for label, name in sizes.items()
            },
            **{
                label: table[name].map(lambda v: words.percent(v, 0))
                for label, name in shares.items()
            },
            "Fallbacks": table["fallbacks"].map(words.count),
        }
    )


def findings(summary: pd.DataFrame) -> list[str]:
    rows = summary.set_index("forecaster")
    best, sharpest = rows["wis"].idxmin(), rows["relative_rmse"].idxmin()
    gain = f", {words.percent(rows.loc[best, 'skill'], 0)} better than naive's" * (best != "naive")
    return [
        f"{best} has the best interval score{gain}. Its 90% intervals hold "
        f"{words.percent(rows.loc[best, 'coverage_90'], 0)} of outcomes.",
        f"{sharpest} is best at how regions differ from the nation, which is what allocation "
        "needs.",
    ]


def page(study: Study) -> str:
    tables, info = study.tables, study.info
    by_region = overview(tables["by_region"])
    by_region.attrs["folded"] = "Scores in every region"
    fans = [charts.fans(tables["scores"], region) for region in info["largest"]]
    sections = [
        Section("Scores", [study.overview, KEY]),
        Section(
            "By horizon", [charts.by_horizon(tables["by_horizon"]), overview(tables["by_horizon"])]
        ),
        Section(
            "By region",
            ["The largest regions. Dots are realized; bands hold 50% and 90%.", *fans, by_region],
        ),
        Section(
            "Autocorrelation",
            [
                "Errors that correlate with earlier ones show what a forecaster leaves unused.",
                charts.autocorrelation(tables["scores"]),
            ],
        ),
        *assumptions(info),
    ]
    return render_page(f"Forecasts: {info['scenario']}", subtitle(info), study.findings, sections)
