"""The report of a backtest."""

from foredose.experiments.backtest import charts
from foredose.experiments.backtest.findings import overview
from foredose.experiments.backtest.info import BacktestInfo
from foredose.experiments.shared.study import Study
from foredose.pages.background import assumptions, subtitle
from foredose.pages.html import Section, folded, render_page

KEY = (
    "Errors are root mean squares in log beta, so 0.1 is about 10%. The relative error is what "
    "remains of a region's error after subtracting the nation's, since allocation depends only on "
    "how regions differ. WIS is the weighted interval score on the 23 quantiles that forecast hubs "
    "use; lower is better. Skill is the share by which WIS is below that of naive. "
    "Fallbacks count regional forecasts for which a simpler method stood in."
)


def page(study: Study[BacktestInfo]) -> str:
    """The whole report, as HTML."""
    tables, info = study.tables, study.info
    by_horizon = folded(overview(tables["by_horizon"]), "Scores at every horizon")
    by_region = folded(overview(tables["by_region"]), "Scores in every region")
    fans = [charts.fans(tables["scores"], region) for region in info["largest"]]
    sections = [
        Section("Scores", [study.overview, KEY]),
        Section("By horizon", [charts.by_horizon(tables["by_horizon"]), by_horizon]),
        Section(
            "By region",
            ["The largest regions. Dots are realized; bands hold 50% and 90%.", *fans, by_region],
        ),
        Section(
            "Autocorrelation",
            [
                "If a forecaster's errors correlate with its earlier ones, the past holds a "
                "pattern that it does not use.",
                charts.autocorrelation(tables["scores"]),
            ],
        ),
        *assumptions(info),
    ]
    return render_page(f"Forecasts: {info['scenario']}", subtitle(info), study.findings, sections)
