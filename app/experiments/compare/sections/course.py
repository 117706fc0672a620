"""How the epidemic went under the few policies that matter."""

from foredose.charts import views
from foredose.experiments.compare import focus
from foredose.pages import panels, words
from foredose.pages.html import Part, Row, Section
from foredose.pages.looks import looks
from foredose.pages.panels import Panel
from foredose.results.run import RunTables

DWARFS = 10  # a peak that is so many times the others' leaves them too flat to read


def course(run: RunTables) -> Section:
    """The objective by period, and the running gap to pro-rata."""
    totals, dates = views.national(run, run.objective), views.dates(run)
    look, what = looks(totals), words.heading(run.objective)
    shown = focus.leading(run, "none", *["historical"] * ("pro-rata" not in totals))
    drawn, parts = totals[shown or list(totals)], list[Part]()
    peaks = drawn.max()
    if "none" in drawn and peaks["none"] > DWARFS * peaks.drop("none").max():
        drawn = drawn.drop(columns="none")
        parts.append(
            f"The policy none is not drawn, as its peak of {words.rounded(peaks['none'])} would "
            "flatten the others."
        )
    chart, _ = panels.lines(drawn, look, dates, campaign=run.campaign_periods)
    row = [Panel(f"{what} in each period", chart)]

    others = [name for name in totals if name not in ("none", "pro-rata")]
    if "pro-rata" in totals and others:
        gaps = totals.sub(totals["pro-rata"], axis=0).cumsum()
        apart = [n for n in others if gaps[n].abs().max() > words.TIE * totals["pro-rata"].sum()]
        if apart:
            first = [name for name in ("historical", "myopic") if name in apart]
            chart, _ = panels.lines(
                gaps[focus.leading(run, *first, *apart)], look, dates, campaign=run.campaign_periods
            )
            row.append(Panel(f"{what} so far, less pro-rata's: below zero is better", chart))
        else:
            parts.append(f"In every period, {words.joined(others)} did as well as pro-rata.")
    return Section("Over time", [Row(row), *parts])
