"""How good the forecasts behind the decisions were."""

import numpy as np
import pandas as pd

from foredose.charts import views
from foredose.experiments.compare import focus
from foredose.pages import panels, words
from foredose.pages.html import Part, Row, Section
from foredose.pages.looks import Look, forecaster_colours
from foredose.pages.panels import Panel
from foredose.results.run import RunTables


def forecasts(run: RunTables) -> Section | None:
    """Each forecaster's error, and the protagonist's forecasts in the two largest regions."""
    if run.forecasts.empty:
        return None
    rows = run.forecasts if "policy" in run.forecasts else run.forecasts.assign(policy="")
    made = dict(list(rows.groupby(["policy", "forecaster"], sort=False)))
    sentences = [
        f"In the run of {policy}: " * bool(policy) + _errors(name, own)
        for (policy, name), own in made.items()
    ]
    parts: list[Part] = [
        "Beta is the infections that one infectious person would cause in a period if everyone "
        "were susceptible. The planners order on forecasts of it.",
        sentences,
    ]
    policy = focus.protagonist(run) or ""
    name = run.summary.set_index("policy")["forecaster"].get(policy)
    if (own := made.get((policy, name), made.get(("", name)))) is not None:
        largest = views.populations(run).index[:2]
        parts.append(Row([_panel(run, own[own["region"] == region]) for region in largest]))
    return Section("Forecasts", parts)


def _errors(name: str, rows: pd.DataFrame) -> str:
    """A sentence on one forecaster's median error, and on its intervals if it gives any."""
    miss = np.nanmedian(abs(rows["beta"] / rows["realized"].where(rows["realized"] > 0) - 1))
    sentence = (
        f"{name} typically missed beta by {words.percent(miss, 0)}, over all regions and horizons."
    )
    if (rows["high"] > rows["low"]).any():
        held = rows["realized"].between(rows["low"], rows["high"]).mean()
        sentence += f" Its 90% intervals held {words.percent(held, 0)} of the true values."
    return sentence


def _panel(run: RunTables, rows: pd.DataFrame) -> Panel:
    """One forecaster's forecasts for one region, each for the period in which it was made."""
    name, region = rows.iloc[0][["forecaster", "region"]]
    if rolling := rows["origin"].nunique() > 1:  # a plan made once has one forecast, shown whole
        rows = rows[rows["period"] == rows["origin"]]
    rows, colour = rows.set_index("period"), forecaster_colours([name])[name]
    look = {
        "forecast": Look(color=colour, linestyle="--", label="forecast"),
        "realized": Look(color="#000000", linestyle="-", label="realized"),
    }
    values = pd.DataFrame({"forecast": rows["beta"], "realized": rows["realized"]})
    top = min(rows["high"].max(), 2 * values.max().max())  # a wider band would flatten the lines
    chart, axes = panels.lines(
        values, look, views.dates(run), reach=(0, top), campaign=run.campaign_periods
    )
    axes.fill_between(rows.index, rows["low"], rows["high"], color=colour, alpha=0.18, linewidth=0)
    when = "one period ahead" if rolling else "from the start"
    band = ", with its 90% interval" * bool((rows["high"] > rows["low"]).any())
    return Panel(f"Beta in {views.region_names(run)[region]}: {name}, {when}{band}", chart)
