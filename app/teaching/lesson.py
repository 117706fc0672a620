"""The lesson page: every slider position is a set of campaigns that the engine ran."""

import itertools
from typing import NotRequired, TypedDict

import numpy as np

from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.second_doses import try_rules
from foredose.experiments.shared.who import try_orders
from foredose.experiments.simulation import Simulation
from foredose.pages.html import render
from foredose.policy.catalogue import POLICIES
from foredose.results.info import TriedOrder, TriedRule
from foredose.scenarios.loader import load
from foredose.scenarios.scenario import Scenario


class Slider(TypedDict):
    """One of the page's controls."""

    label: str  # shown above it
    values: list[float]  # at each position, from the left
    unit: str  # shown after the value


class CampaignData(TypedDict):
    """What one policy did."""

    total: int  # infections in all
    infections: list[list[float]]  # by town and period
    doses: list[list[float]]  # ordered, by town and period


# Every campaign at one lead time and one supply, by policy. "proactive" has one for each position
# of the look-ahead slider, and within that for each position of the error slider.
WorldData = TypedDict(
    "WorldData",
    {
        "none": CampaignData,
        "pro-rata": CampaignData,
        "incidence": CampaignData,
        "proactive": list[list[CampaignData]],
    },
)


class LessonStep(TypedDict):
    """One stage of the lesson."""

    title: str  # on its button
    text: str  # what it teaches
    set: dict[str, int]  # the position to which it moves each slider
    view: NotRequired[str]  # "ages" or "rules": the part of the page shown in place of "places"


SLIDERS: dict[str, Slider] = {
    "lead": {"label": "Lead time", "values": [0, 14, 28], "unit": "days"},
    "look": {"label": "Look-ahead", "values": [1, 2, 4, 8], "unit": "periods"},
    "error": {"label": "Forecast error", "values": [0, 2, 4, 6, 8, 10], "unit": "weeks late"},
    "supply": {"label": "Supply", "values": [0.5, 1, 1.5], "unit": "\u00d7 normal"},
}
START = {"lead": 0, "look": 0, "error": 0, "supply": 1}  # positions, not values

# The stage on second doses has its own sliders.
RULE_SLIDERS: dict[str, Slider] = {
    "first": {"label": "First dose protects by", "values": [30, 40, 50, 70, 90], "unit": "percent"},
    "stop": {"label": "Factory stops for", "values": [0, 2, 4], "unit": "weeks"},
}
RULE_START = {"first": 3, "stop": 0}
STOP_WEEK = 12  # when the factory stops

# Pro-rata under each rule for second doses, by position of the sliders "first" and then "stop".
RuleData = list[list[list[TriedRule]]]


def lesson_page(progress: Progress = silent) -> str:
    """Run the campaigns of every slider position, and return the page as HTML."""
    scenario = load("two-waves")
    positions = list(
        itertools.product(*(enumerate(SLIDERS[name]["values"]) for name in ("lead", "supply")))
    )
    results = {}
    for done, ((lead_at, lead), (supply_at, supply)) in enumerate(positions):
        progress("running campaigns", done, len(positions))
        settings = {"logistics.lead_days.supplier": lead, "what_if.supply": supply}
        results[f"{lead_at},{supply_at}"] = _world(scenario.with_settings(settings))
    orders = try_orders(load("three-ages"), seed=0)
    rules = _rules(load("second-doses"))
    data = {
        "sliders": SLIDERS | RULE_SLIDERS,
        "rules": rules,
        "towns": scenario.regions,
        "results": results,
        "colours": {name: kind.colour for name, kind in POLICIES.items()},
    }
    return render(
        "lesson.html",
        title="Who should get the vaccine first?",
        subtitle="A made-up example. Each slider position shows runs that foredose really made.",
        data=data,
        orders=orders,
        sliders={"places": SLIDERS, "rules": RULE_SLIDERS},
        steps=_steps(results[f"{START['lead']},{START['supply']}"], orders, rules),
    )


def _world(scenario: Scenario) -> WorldData:
    """All the results for one lead time and one supply."""

    def planned(look: float, weeks_late: float) -> CampaignData:
        shift = weeks_late * 7 / scenario.settings.period_days
        settings = {"planning.lookahead_periods": look, "forecast_error.shift_periods": shift}
        return _campaign(scenario.with_settings(settings), "proactive@noisy-truth")

    looks, errors = SLIDERS["look"]["values"], SLIDERS["error"]["values"]
    return {
        "none": _campaign(scenario, "none"),
        "pro-rata": _campaign(scenario, "pro-rata"),
        "incidence": _campaign(scenario, "incidence"),
        "proactive": [[planned(look, error) for error in errors] for look in looks],
    }


def _campaign(scenario: Scenario, policy: str) -> CampaignData:
    """Infections and doses ordered, by town and period."""
    simulation, infections, doses = Simulation(scenario), [], []
    while not simulation.done:
        orders = simulation.suggest(policy)
        doses.append(orders.doses)
        infections.append(simulation.step(orders))
    ill, sent = np.transpose(infections), np.transpose(doses)
    return {
        "total": round(ill.sum()),
        "infections": np.rint(ill).tolist(),
        "doses": np.rint(sent).tolist(),
    }


def _rules(scenario: Scenario) -> RuleData:
    """The three rules for second doses at every position of `RULE_SLIDERS`."""
    days = scenario.settings.period_days

    def tried(percent: float, weeks: float) -> list[TriedRule]:
        settings = {
            "products.Alder.first_dose_efficacy": percent / 100,
            "surprises.outage_start": STOP_WEEK * 7 // days,
            "surprises.outage_periods": weeks * 7 // days,
        }
        return try_rules(scenario.with_settings(settings), 0, [])

    strengths, stops = (slider["values"] for slider in RULE_SLIDERS.values())
    return [[tried(percent, weeks) for weeks in stops] for percent in strengths]


def _change(own: float, other: float) -> str:
    """How one total compares with another, such as "5% fewer"."""
    return f"{abs(own / other - 1):.0%} {'more' if own > other else 'fewer'}"


def _second_doses(rules: RuleData) -> LessonStep:
    """The stage on second doses: what stretching the interval gains, and what it risks."""
    strengths, stops = (slider["values"] for slider in RULE_SLIDERS.values())
    usual = RULE_START["first"]

    def against_release(tried: list[TriedRule]) -> str:
        infections = {one["rule"]: one["infections"] for one in tried}
        return _change(infections["stretch"], infections["release"])

    late = {one["rule"]: one["late_second_doses"] for one in rules[usual][-1]}
    return {
        "title": "Second doses",
        "text": "Now the vaccine takes two doses, which protect by 92%. The second is due after 4 "
        "weeks and late after 12, so each first dose is a promise. If one dose protects by "
        f"{strengths[usual]}%, stretching the wait has {against_release(rules[usual][0])} "
        f"infections than releasing second doses as they fall due. At {strengths[0]}%, it has "
        f"{against_release(rules[0][0])}. And if the factory stops for {stops[-1]} weeks in week "
        f"{STOP_WEEK}, stretching makes {late['stretch']:,.0f} second doses late, against "
        f"{late['release']:,.0f} under release.",
        "set": START | RULE_START,
        "view": "rules",
    }


def _who_first(orders: list[TriedOrder]) -> LessonStep:
    """The stage on ages, from pro-rata's results under each order of priority."""
    by_label = {order["label"]: order for order in orders}
    adults, old = by_label["20-64 first"], by_label["65+ first"]
    return {
        "title": "Who goes first",
        "text": "Now give the two towns three ages, and share the doses by population. Adults "
        "spread the disease most, and the old die of it most. Against dosing adults first, dosing "
        f"the old first has {_change(old['infections'], adults['infections'])} infections and "
        f"{_change(old['deaths'], adults['deaths'])} deaths. No forecast can choose between those: "
        "first decide what you want to prevent.",
        "set": START,
        "view": "ages",
    }


def _steps(world: WorldData, orders: list[TriedOrder], rules: RuleData) -> list[LessonStep]:
    """The lesson's stages. Their text quotes the results, so it cannot drift from the charts."""
    fair, errors = world["pro-rata"]["total"], SLIDERS["error"]["values"]
    nearest, furthest = world["proactive"][0], world["proactive"][-1]

    def against(outcome: CampaignData) -> str:
        return f"{_change(outcome['total'], fair)} infections than pro-rata"

    losing = next((at for at, outcome in enumerate(furthest) if outcome["total"] > fair), None)
    turn = "In this example, planning stays ahead at every level of error."
    if losing is not None:
        turn = (
            f"At {errors[losing]} weeks late, it has {against(furthest[losing])}. Pro-rata uses no "
            "forecast, so a wrong one cannot mislead it."
        )
    far = START | {"look": len(world["proactive"]) - 1}
    return [
        {
            "title": "Chasing cases",
            "text": "Two towns of one size share 40,000 doses every two weeks. Early's wave is "
            "cresting now, so it seems right to send doses there. But a dose takes four weeks to "
            "lower infections, and by then that wave is ebbing, while Late has had almost "
            f"nothing. Following the cases gives {against(world['incidence'])}, which simply "
            "splits by population.",
            "set": START,
        },
        {
            "title": "Looking ahead",
            "text": "Give the planner a perfect forecast. Looking only at the first period that "
            f"a dose can affect, it has {against(nearest[0])}. Looking to the end, it doses Late "
            f"while that town is still quiet, and has {against(furthest[0])}. Move the look-ahead "
            "slider and watch where the doses go.",
            "set": far,
        },
        {
            "title": "A bad forecast",
            "text": "Forecasts made from past cases tend to see each wave late. If they are "
            f"{errors[1]} weeks late, the planner has {against(furthest[1])}. {turn}",
            "set": far | {"error": len(errors) - 1 if losing is None else losing},
        },
        _who_first(orders),
        _second_doses(rules),
        {
            "title": "Your turn",
            "text": "Back to one dose, which now takes four weeks to arrive. Does that make "
            "looking ahead matter more, or less? What about half the supply? Guess first, then "
            "move the sliders. To allocate the doses yourself, run foredose play.",
            "set": far | {"lead": 2},
        },
    ]
