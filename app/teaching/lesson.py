"""The lesson page: every slider position is a set of campaigns that the engine ran."""

import itertools
from typing import NotRequired, TypedDict

import numpy as np

from foredose.experiments.shared.progress import Progress, silent
from foredose.experiments.shared.who import try_orders
from foredose.experiments.simulation import Simulation
from foredose.pages.html import render
from foredose.policy.catalogue import POLICIES
from foredose.results.info import TriedOrder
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
    view: NotRequired[str]  # "ages" shows the orders of priority in place of the sliders


SLIDERS: dict[str, Slider] = {
    "lead": {"label": "Lead time", "values": [0, 14, 28], "unit": "days"},
    "look": {"label": "Look-ahead", "values": [1, 2, 4, 8], "unit": "periods"},
    "error": {"label": "Forecast error", "values": [0, 2, 4, 6, 8, 10], "unit": "weeks late"},
    "supply": {"label": "Supply", "values": [0.5, 1, 1.5], "unit": "\u00d7 normal"},
}
START = {"lead": 0, "look": 0, "error": 0, "supply": 1}  # positions, not values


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
    data = {
        "sliders": SLIDERS,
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
        steps=_steps(results[f"{START['lead']},{START['supply']}"], orders),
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


def _who_first(orders: list[TriedOrder]) -> LessonStep:
    """The stage on ages, from pro-rata's results under each order of priority."""
    by_label = {order["label"]: order for order in orders}
    adults, old = by_label["20-64 first"], by_label["65+ first"]

    def change(own: float, other: float) -> str:
        return f"{abs(own / other - 1):.0%} {'more' if own > other else 'fewer'}"

    return {
        "title": "Who goes first",
        "text": "Now give the two towns three ages, and share the doses by population. Adults "
        "spread the disease most, and the old die of it most. Against dosing adults first, dosing "
        f"the old first has {change(old['infections'], adults['infections'])} infections and "
        f"{change(old['deaths'], adults['deaths'])} deaths. No forecast can choose between those: "
        "first decide what you want to prevent.",
        "set": START,
        "view": "ages",
    }


def _steps(world: WorldData, orders: list[TriedOrder]) -> list[LessonStep]:
    """The lesson's stages. Their text quotes the results, so it cannot drift from the charts."""
    fair, errors = world["pro-rata"]["total"], SLIDERS["error"]["values"]
    nearest, furthest = world["proactive"][0], world["proactive"][-1]

    def against(outcome: CampaignData) -> str:
        change = outcome["total"] / fair - 1
        return f"{abs(change):.0%} {'more' if change > 0 else 'fewer'} infections than pro-rata"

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
        {
            "title": "Your turn",
            "text": "Doses now take four weeks to arrive. Does that make looking ahead matter "
            "more, or less? What about half the supply? Guess first, then move the sliders. To "
            "allocate the doses yourself, run foredose play.",
            "set": far | {"lead": 2},
        },
    ]
