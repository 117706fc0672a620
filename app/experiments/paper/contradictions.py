"""The published figures that the paper's own equations rule out, each with its arithmetic.

Each check works from the published figures and this run's, and reports only what those bear out.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from foredose.experiments.paper import published
from foredose.experiments.paper.info import PaperInfo
from foredose.experiments.paper.published import AGREES, DELAY, INFECTIONS_FIRST, REFERENCE
from foredose.pages import words

LESS_SUPPLY, SCARCE = "Supply -20%", "$1 billion"
EFFICACIES = "Efficacy -20%", REFERENCE, "Efficacy +20%"
BEST_DECOMPOSITION = "Decomposition (1, 1000, 1, 10)"
DELAY_PERIODS = 2  # a month
UNTIL_PROTECTED = 2  # periods from a dose to the first infections that it can change [2a-2c]


def labelled(table: pd.DataFrame, column: str, *labels: str) -> list[float]:
    """A column's value in the row with each label; NaN if there is no such row."""
    return list(table.set_index("label")[column].reindex(labels).astype(float))


def contradictions(tables: Mapping[str, pd.DataFrame], info: PaperInfo) -> dict[str, str]:
    """The arithmetic against each contradicted row of the summary, by its label."""
    summary = tables["summary"]
    return dict(
        [
            *_supply_against_efficacy(summary),
            *_delay_against_supply(summary, info["aligned_supply"]),
            *_worse_than_no_vaccine(summary, tables["controls"]),
            *_gap_against_proposition(summary),
        ]
    )


def highest_share_after_delay(supply: list[float]) -> float:
    """The most that a month's delay leaves of the supply so far, in any period that matters."""
    so_far = np.cumsum(supply)[: len(supply) - UNTIL_PROTECTED]
    delayed = np.append(np.zeros(DELAY_PERIODS), so_far)[: len(so_far)]
    return float((delayed[so_far > 0] / so_far[so_far > 0]).max(initial=0))


def without_vaccine(lower: float, usual: float, higher: float) -> tuple[float, float]:
    """Infections at 80%, 100% and 120% of the efficacy, carried four more steps down to 0%.

    Returns the result if each step exceeds the last by the same amount, and by the same factor.
    """
    before, step, more = usual - higher, lower - usual, np.arange(1, 5)
    by_amount, by_factor = step + (step - before) * more, step * (step / before) ** more
    return float(lower + by_amount.sum()), float(lower + by_factor.sum())


def _millions(value: float) -> str:
    return f"{value / 1e6:.2f} million"


def _supply_against_efficacy(summary: pd.DataFrame) -> Iterator[tuple[str, str]]:
    theirs, ours = (
        labelled(summary, column, LESS_SUPPLY, EFFICACIES[0])
        for column in ("paper_infections", "aligned_infections")
    )
    apart, ours_apart = (abs(supply / efficacy - 1) for supply, efficacy in (theirs, ours))
    if ours_apart <= AGREES and apart > 2 * AGREES:
        text = (
            "By equations 2a to 2c, doses take efficacy times doses out of the people at risk, so "
            "20% less of either has nearly the same effect. Run on those equations, they give "
            f"{_millions(ours[0])} and {_millions(ours[1])} infections, "
            f"{words.percent(ours_apart)} apart. The paper has {_millions(theirs[0])} and "
            f"{_millions(theirs[1])}, {words.percent(apart, 0)} apart."
        )
        yield LESS_SUPPLY, text


def _delay_against_supply(summary: pd.DataFrame, supply: list[float]) -> Iterator[tuple[str, str]]:
    usual, delayed, less = labelled(summary, "paper_infections", REFERENCE, DELAY, LESS_SUPPLY)
    left = highest_share_after_delay(supply)
    if left <= 0.8 and delayed < less:
        text = (
            f"A month's delay leaves at most {words.percent(left, 0)} of the supply so far, in "
            "every period whose doses can still avert an infection. So it must cost at least as "
            f"much as having 80% of the supply. The paper puts that at {_millions(less - usual)} "
            f"infections, and the delay at upward of {_millions(delayed - usual)}."
        )
        yield DELAY, text


def _worse_than_no_vaccine(
    summary: pd.DataFrame, controls: pd.DataFrame
) -> Iterator[tuple[str, str]]:
    scarce, *by_efficacy = labelled(summary, "paper_infections", SCARCE, *EFFICACIES)
    low, high = without_vaccine(*by_efficacy)
    (ours,) = labelled(controls, "infections", "No vaccine")
    (with_budget,) = labelled(summary, "aligned_infections", SCARCE)
    if all(scarce > none for none in (low, high, ours)):
        text = (
            f"The paper has {_millions(scarce)} infections with $1 billion, which is more than "
            "with no vaccine. Its three efficacy rows, carried down to an efficacy of 0, give "
            f"{_millions(low)} if each step grows by the same amount, and {_millions(high)} if by "
            f"the same factor. Its equations, run here, give {_millions(ours)} without a dose, "
            f"and {_millions(with_budget)} with that budget."
        )
        yield SCARCE, text


def _gap_against_proposition(summary: pd.DataFrame) -> Iterator[tuple[str, str]]:
    full, split = labelled(summary, "paper_infections", INFECTIONS_FIRST, BEST_DECOMPOSITION)
    (gap,) = labelled(summary, "paper_gap", INFECTIONS_FIRST)
    # Each dose earns at most the knapsack's weight. The floors and the centers add a few thousand.
    rewards = 1e-3 * published.SUPPLY
    if full - split > gap * full + 2 * rewards:
        text = (
            "By the paper's Proposition 1, a decomposition's plan is open to the full formulation. "
            f"Its best one has {words.rounded(full - split)} fewer infections than this row. Yet "
            f"the row's gap of {words.percent(gap, 2)} leaves room for only "
            f"{words.rounded(gap * full)}, and at 0.001 a dose, the objective's other terms are "
            f"worth at most about {words.rounded(rewards)}."
        )
        yield INFECTIONS_FIRST, text
