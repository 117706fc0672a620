"""The controls of Explore, and the settings that their positions stand for."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from foredose.experiments.shared.who import orders_to_try
from foredose.pages.words import ALIKE, in_order
from foredose.scenarios.notes import InputError
from foredose.scenarios.products import any_takes_two
from foredose.scenarios.scenario import Scenario

POLICIES = ["pro-rata", "myopic", "proactive"]
ERROR = "forecast_error.scale"
MOST_SITES = 200  # a scenario with more is explored at region level
RULES = {
    "hold": "Hold: set each one aside",
    "release": "Release: give them when due",
    "stretch": "Stretch: as late as allowed",
}


@dataclass(frozen=True)
class Slider:
    """A number to move."""

    name: str  # of its setting
    label: str
    help: str
    own: float  # the scenario's value
    most: float
    step: float
    unit: str  # "%" shows a share as a percentage

    def value(self, text: str) -> object:
        """The setting's value at a position. Its range is checked with the other settings."""
        try:
            if math.isfinite(number := float(text)):
                return number
        except ValueError:
            pass
        raise InputError(f"{self.label} is '{text}', but it should be a number.")

    def shown(self, value: float) -> str:
        """A value with its unit."""
        if self.unit == "%":
            return f"{100 * value:.4g}%"
        return f"{value:g}{self.unit.removesuffix('s') if value == 1 else self.unit}"


@dataclass(frozen=True)
class Choice:
    """One of a few values to pick."""

    name: str  # of its setting
    label: str
    help: str  # with no options, why it cannot act
    own: object = None  # the scenario's value
    options: Mapping[str, object] = field(default_factory=dict)  # the values, by label

    def value(self, text: str) -> object:
        """The setting's value for an option's label."""
        if not self.options:
            raise InputError(f"{self.label} cannot act. {self.help}")
        if text not in self.options:
            raise InputError(f"{self.label}: '{text}' is not one of the choices.")
        return self.options[text]

    def shown(self, value: object) -> str:
        """The label of a value."""
        return next((label for label, one in self.options.items() if one == value), str(value))


def controls(scenario: Scenario) -> list[Slider | Choice]:
    """The six controls, at the scenario's own values."""
    settings = scenario.settings
    supply, lead = settings.what_if.supply, settings.logistics.lead_days.supplier
    floor = settings.planning.equity_floor
    on_error = "1 is the real forecaster's error. At 0, the planners know the future."
    on_floor = "The least that proactive gives a region, as a share of its pro-rata doses."
    on_lead = "From the supplier to each region."
    return [
        Slider("what_if.supply", "Supply", "Of every delivery.", supply, max(2, supply), 0.05, "%"),
        Slider(
            "logistics.lead_days.supplier", "Lead time", on_lead, lead, max(56, lead), 1, " days"
        ),
        Slider(ERROR, "Forecast error", on_error, 1, 3, 0.1, "\u00d7"),
        Slider("planning.equity_floor", "Equity floor", on_floor, floor, 1, 0.05, "%"),
        _priority(scenario),
        _second_doses(scenario),
    ]


def moved(scenario: Scenario, positions: Mapping[str, str]) -> dict[str, object]:
    """The settings that differ from the scenario's own, given the `positions` of its controls."""
    given = [one for one in controls(scenario) if one.name in positions]
    values = {one.name: (one.value(positions[one.name]), one.own) for one in given}
    return {name: value for name, (value, own) in values.items() if value != own}


def forecaster(settings: Mapping[str, object]) -> str | None:
    """The forecaster through which the slider of errors acts; None for the usual, real one."""
    return "noisy-truth" if ERROR in settings else None


def is_pooled(scenario: Scenario) -> bool:
    """Whether the scenario is explored at region level."""
    return len(scenario.network.sites) > max(MOST_SITES, len(scenario.regions))


def also_chosen(scenario: Scenario) -> list[str]:
    """What proactive decides besides where the doses go, and pro-rata leaves to a control."""
    decisions = {"who gets the doses": _priority, "when to give second doses": _second_doses}
    return [words for words, control in decisions.items() if control(scenario).options]


def _priority(scenario: Scenario) -> Choice:
    name, label = "planning.priority", "Who goes first"
    if len(scenario.network.groups) < 2:
        return Choice(name, label, "This scenario has no age or risk groups.")
    own = [list(tier) for tier in scenario.settings.planning.priority]
    options = {text: list(map(list, tiers)) for text, tiers in orders_to_try(scenario).items()}
    if own not in options.values():
        options[in_order(own) if own else f"{ALIKE}, as set"] = own
    return Choice(name, label, "The order in which pro-rata serves the groups.", own, options)


def _second_doses(scenario: Scenario) -> Choice:
    name, label, settings = "planning.second_doses", "Second doses", scenario.settings
    if not any_takes_two(settings.products):
        return Choice(name, label, "This scenario has no vaccine of two doses.")
    options = {text: rule for rule, text in RULES.items()}
    help = "The rule for policies that do not plan them."
    return Choice(name, label, help, settings.planning.second_doses, options)
