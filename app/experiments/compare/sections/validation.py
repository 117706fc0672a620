"""The model's cases and deaths by group, beside the record."""

import pandas as pd

from foredose.charts import views
from foredose.experiments.compare.accuracy import Accuracy, shares
from foredose.pages import panels, words
from foredose.pages.html import Row, Section, folded
from foredose.pages.looks import group_looks
from foredose.pages.panels import Panel
from foredose.results.run import RunTables

TEXT = (
    "With the doses really given, the model returns each region's total cases by construction. "
    "Which groups they fall in is a prediction, and can be wrong. Lines are the model, and dots "
    "the record. Periods count from 0."
)


def validation(run: RunTables) -> Section | None:
    """The section; None if the scenario has no counts by group to test against."""
    if not (measures := Accuracy.of(run)):
        return None
    row = Row([_panel(run, one) for one in measures])
    sentences = [sentence for one in measures for sentence in one.sentences()]
    return Section("Does the model get the groups right?", [TEXT, row, sentences, _table(measures)])


def _panel(run: RunTables, one: Accuracy) -> Panel:
    look, recorded = group_looks(one.model.columns), shares(one.recorded)
    reach = 0, recorded.max().max()
    chart, axes = panels.lines(
        shares(one.model), look, views.dates(run), True, reach, campaign=run.campaign_periods
    )
    for group in recorded:
        axes.plot(recorded[group], "o", markersize=3, color=look[group]["color"], clip_on=False)
    return Panel(f"Each group's share of {one.measure}", chart)


def _table(measures: list[Accuracy]) -> pd.DataFrame:
    tables = []
    for one in measures:
        model, recorded = (shares(table).map(words.percent) for table in (one.model, one.recorded))
        labels = [
            f"{one.measure.capitalize()}, period {period}{' (fitted)' * fitted}"
            for period, fitted in one.fitted.items()
        ]
        tables.append((model + " / " + recorded).set_axis(labels))
    table = pd.concat(tables).rename_axis("Model / record").reset_index(allow_duplicates=True)
    return folded(table, "The shares in every period")
