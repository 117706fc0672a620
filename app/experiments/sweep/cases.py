"""The cases of a sweep, and those that it runs when the user names none."""

from typing import NamedTuple

from foredose.experiments.shared.grid import Overrides, describe
from foredose.pages.words import joined
from foredose.scenarios.scenario import Scenario
from foredose.sim.supply.money import cost_to_finish

SCALED = ("supply", "infection_rate", "efficacy", "capacity", "demand")  # by 20% each way
BUDGET_SHARES = (1, 0.5, 0.2)  # of the US budget, the paper's 5, 2.5 and 1 billion
# The settings that trade infections for equity: the policy that each is tried on, and its values.
FRONTIERS = {
    "planning.equity_weight": ("myopic-fair", (0, 0.05, 0.1, 0.2, 0.4, 1)),
    "planning.equity_floor": ("proactive", (0, 0.25, 0.5, 0.75, 1)),
}


class Case(NamedTuple):
    """One variant of the scenario, on which the policies are run."""

    settings: Overrides  # what it changes
    only: str | None = None  # a policy to run in place of the chosen ones


def default_cases(scenario: Scenario) -> list[Case]:
    """The baseline, the sensitivity cases of the paper's section 5.3, and the equity frontiers."""
    settings, records, what_if = scenario.settings, scenario.records, scenario.settings.what_if
    cost_of_all = (records.supply * (records.prices + cost_to_finish(settings, 0, 3))).sum()
    cases = [Case({})]
    if cost_of_all:  # where nothing costs money, a budget changes nothing
        budget = float(cost_of_all) if settings.budget is None else settings.budget
        cases += [
            Case({"budget": amount}) for amount in dict.fromkeys(budget * s for s in BUDGET_SHARES)
        ]
    for name in SCALED:
        cases += [Case({f"what_if.{name}": getattr(what_if, name) * f}) for f in (0.8, 1.2)]
    month = max(round(30 / settings.period_days), 1)
    cases.append(Case({"what_if.delay_periods": what_if.delay_periods + month}))
    for name, (policy, values) in FRONTIERS.items():
        cases += [Case({name: value}, only=policy) for value in values]
    return cases


def remarks_on_defaults(left_out: list[Case], scenario: Scenario) -> list[str]:
    """Sentences on the default cases that were `left_out`, or that replace a user's value."""
    remarks = [
        f"The equity frontier tries its own values of {name}; the one set holds in the other cases."
        for name in FRONTIERS
        if name in scenario.overridden
    ]
    if left_out:
        cases = joined([describe(case.settings) for case in left_out])
        remarks.append(f"These cases could change nothing, and were left out: {cases}.")
    return remarks
