"""The plan beside a few other orders, so that its gain can be weighed against its fairness."""

from collections.abc import Mapping
from typing import get_args

import numpy as np
import pandas as pd

from foredose.experiments.plan.continuation import Continuation, Prospect
from foredose.experiments.plan.gain import gain
from foredose.pages.words import BLANK, count, noun, percent
from foredose.policy.choices import Entry
from foredose.scenarios.arrays import ratio
from foredose.scenarios.products import any_takes_two
from foredose.scenarios.settings import SecondDoses
from foredose.sim.review.books import Books

FLOORS = 0.8, 0.5  # of each region's pro-rata doses


def how_to_choose(options: pd.DataFrame) -> str:
    """A sentence on how to get the files of another row of `options_table`."""
    rule = " or rule as in --set planning.second_doses=stretch" * ("late_second_doses" in options)
    return (
        "To take another, plan again with its --policy, and any floor as in "
        f"--set planning.equity_floor=0.8{rule}."
    )


def with_floors(
    prospect: Prospect, label: str, entry: Entry, books: Books
) -> dict[str, Continuation]:
    """The policy under each of the FLOORS but its own, by label.

    If a floor cannot bind the policy, `hedged` stands in for it.
    """
    if not entry.uses("planning.equity_floor"):
        label, entry, own = "hedged", Entry("hedged", prospect.forecaster), None
    else:
        own = prospect.truth.rules.planning.equity_floor
    return {
        f"{label}, floor {floor}": prospect.under(entry, books, equity_floor=floor)
        for floor in FLOORS
        if floor != own
    }


def with_other_rules(prospect: Prospect, books: Books) -> dict[str, Continuation]:
    """Pro-rata under the other rules for second doses, by label; none if no product takes two."""
    rules = prospect.truth.rules
    if not any_takes_two(rules.products):
        return {}
    return {
        f"pro-rata, {rule}": prospect.under(Entry("pro-rata"), books, second_doses=rule)
        for rule in get_args(SecondDoses)
        if rule != rules.planning.second_doses
    }


def options_table(options: Mapping[str, Continuation], fair: Continuation) -> pd.DataFrame:
    """A row for each option by label, set against `fair`, which is pro-rata.

    The worst-served region is the one that gets the least share of its pro-rata doses in this
    order; of several, the largest.
    """
    rows, regions = [], fair.observation.regions
    for label, option in options.items():
        (doses, usual), expected = option.beside(fair), gain(option, fair)
        served = np.where(usual > 0, ratio(doses, usual), np.inf)
        worst = np.lexsort([-usual, served.round(3)])[0]
        rows.append(
            {
                "option": label,
                "gain": expected["share"],
                "gain_low": expected["share_low"],
                "gain_high": expected["share_high"],
                "moved": ratio(np.maximum(doses - usual, 0).sum(), doses.sum()).item(),
                "worst_region": regions[worst] if served[worst] < 0.995 else "",
                "worst_share": min(served[worst], 1),
            }
        )
        if fair.truth.owed and fair.truth.owed.vaccines.comes_back.any():
            rows[-1]["late_second_doses"] = round(option.late)
    return pd.DataFrame(rows)


def written_out(options: pd.DataFrame, objective: str) -> pd.DataFrame:
    """`options_table` for reading."""
    rows, late = list(options.itertuples()), options.get("late_second_doses")
    return pd.DataFrame(
        {
            "Option": options["option"],
            f"Fewer {noun(objective)}": options["gain"].map(percent),
            "90% interval": [
                f"{percent(x.gain_low)} to {percent(x.gain_high)}"
                if x.gain_low < x.gain_high
                else BLANK
                for x in rows
            ],
            "Doses moved": [percent(x.moved, 0) for x in rows],
            "Worst served": [
                f"{x.worst_region}, {percent(x.worst_share, 0)}" if x.worst_region else BLANK
                for x in rows
            ],
        }
        | ({} if late is None else {"Late": late.map(count)})
    )
