"""One order, followed from the review to the first infections that it averts."""

import datetime
from typing import NamedTuple

import pandas as pd

from foredose.charts import views
from foredose.experiments.compare import focus
from foredose.pages import words
from foredose.pages.html import Section
from foredose.pages.timeline import Step, Timeline
from foredose.results.run import RunTables

DECIDING, MOVING, GIVING, WAITING, ACTING = "#1c1c1c", "#E69F00", "#0072B2", "#bbbbbb", "#009E73"


class Leg(NamedTuple):
    """A shipment on one link. Days are counted from the start of the campaign."""

    destination: str
    sent_day: int
    arrival_day: int


def journey(run: RunTables) -> Section | None:
    """The timeline of the protagonist's first order; None if no dose of it was ever given."""
    policy = focus.protagonist(run)
    if policy is None or not (legs := first_delivery(run, policy)):
        return None
    settings, region = run.info["settings"], legs[0].destination
    days, disease = settings["period_days"], settings["disease"]
    rows = run.periods[run.periods["region"] == region].set_index(["policy", "period"])
    own, name = rows.loc[policy], views.region_names(run)[region]
    dosing = own.index[(own["doses"] > 0) & (own.index >= legs[-1].arrival_day // days)]
    if dosing.empty:
        return None
    reviewed, given = legs[0].sent_day, int(dosing[0])
    acts = given + 1 + disease["immunity_delay_periods"]

    ordered = words.rounded(own["ordered"][reviewed // days])
    steps = [
        Step(f"At the review, {policy} orders {ordered} doses.", reviewed, reviewed, DECIDING),
        *_travel(legs),
        Step(
            f"The first {words.rounded(own['doses'][given])} doses are given.",
            max(legs[-1].arrival_day, given * days),
            (given + 1) * days,
            GIVING,
        ),
    ]
    if acts > given + 1:
        steps.append(Step("Protection builds up.", (given + 1) * days, acts * days, WAITING))
    text = f"This is the first order of {policy} to reach {name}. "
    if disease["vaccine_efficacy"] * settings["what_if"]["efficacy"] == 0:
        text += "The vaccine's efficacy is 0 here, so its protection averts nothing."
    else:
        effect = _effect(rows["infections"], policy, acts, len(own))
        steps.append(Step(effect, acts * days, (acts + 1) * days, ACTING))
        text += (
            f"It can avert no infection until {acts * days - reviewed} days after the review, so "
            "an order must be placed for the epidemic as it will be by then, not as it is."
        )
    start = datetime.date.fromisoformat(settings["start"])
    return Section("From an order to its effect", [text, Timeline(start, steps)])


def first_delivery(run: RunTables, policy: str) -> list[Leg]:
    """The way of the first doses to reach a region, the largest lot first among equals.

    It begins with the supplier's shipment, and follows the largest part of it onward. Nothing
    reached that region before, so whatever first happens there is this order's doing.
    """
    rows = run.shipments[(run.shipments["policy"] == policy) & (run.shipments["doses"] >= 1)]
    rows = rows[~rows["lost"].astype(bool)]
    legs: list[Leg] = []
    for link in "supplier", "region", "subregion":
        lots = rows[rows["link"] == link]
        if legs:
            lots = lots[lots["origin"] == legs[-1].destination]
            lots = lots[lots["sent_day"] == legs[-1].arrival_day]
        lots = lots.groupby(list(Leg._fields), as_index=False)["doses"].sum()
        if lots.empty:
            break
        first = lots.sort_values(["arrival_day", "doses"], ascending=[True, False]).iloc[0]
        legs.append(Leg(first["destination"], int(first["sent_day"]), int(first["arrival_day"])))
    return legs


def _travel(legs: list[Leg]) -> list[Step]:
    """A step for each link that takes time, or one that says that none does."""
    ends = ["the region's hub", "a sub-region's hub", "a site"]
    steps = [
        Step(
            f"They travel {words.plural(leg.arrival_day - leg.sent_day, 'day')} to {end}.",
            leg.sent_day,
            leg.arrival_day,
            MOVING,
        )
        for leg, end in zip(legs, ends, strict=False)
        if leg.arrival_day > leg.sent_day
    ]
    day = legs[0].sent_day
    return steps or [Step("They arrive the same day, with no lead time.", day, day, MOVING)]


def _effect(infections: pd.Series, policy: str, period: int, periods: int) -> str:
    """What happens in the first period of protection. `infections` is by policy and period."""
    if period >= periods:
        return "The first infections are averted, after the last period and so not counted."
    if ("none", period) not in infections.index:
        return "The first infections are averted."
    averted = words.rounded(infections["none", period] - infections[policy, period])
    return f"The first infections are averted: {averted} fewer than with no doses."
