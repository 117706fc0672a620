"""The cases of a sweep, and those that it runs when the user names none."""

import itertools
from collections.abc import Iterator, Sequence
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


class Variant(NamedTuple):
    """One variant of the scenario, on which the policies are run."""

    settings: Overrides  # what it changes
    only: str | None = None  # a policy to run in place of the chosen ones


class CaseSeries(NamedTuple):
    """Default cases that are run, or left out, together."""

    setting: str  # the one that they change
    values: Sequence[object]  # one for each case
    only: str | None = None  # as in `Variant`


def default_series(scenario: Scenario) -> Iterator[CaseSeries]:
    """The sensitivity cases of the paper's section 5.3, and the equity frontiers."""
    settings, records, what_if = scenario.settings, scenario.records, scenario.settings.what_if
    cost_of_all = (records.supply * (records.prices + cost_to_finish(settings, 0, 3))).sum()
    if cost_of_all:  # where nothing costs money, a budget changes nothing
        budget = float(cost_of_all) if settings.budget is None else settings.budget
        yield CaseSeries("budget", list(dict.fromkeys(budget * share for share in BUDGET_SHARES)))
    for name, factor in itertools.product(SCALED, (0.8, 1.2)):
        yield CaseSeries(f"what_if.{name}", [getattr(what_if, name) * factor])
    month = max(round(30 / settings.period_days), 1)
    yield CaseSeries("what_if.delay_periods", [what_if.delay_periods + month])
    for name, (policy, values) in FRONTIERS.items():
        yield CaseSeries(name, values, policy)


def remarks_on_defaults(left_out: list[Variant], scenario: Scenario) -> list[str]:
    """Sentences on the default cases that were `left_out`, or that replace a user's value."""
    remarks = [
        f"The equity frontier tries its own values of {name}; the one set holds in the other cases."
        for name in FRONTIERS
        if name in scenario.overridden
    ]
    if left_out:
        cases = joined([describe(case.settings) for case in left_out])
        remarks.append(f"These cases change nothing, and were left out: {cases}.")
    return remarks
