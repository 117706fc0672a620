"""The second doses that were late, and the doses that expired, in a stress test with products."""

import pandas as pd

from foredose.pages import words
from foredose.pages.html import Row, Section
from foredose.pages.looks import looks
from foredose.pages.panels import Panel, bars

# The columns of the summary that count them, and what they count.
MISSED = {"late_second_doses": "late second doses", "expired": "expired doses"}
MOST_CONDITIONS = 4  # that a sentence or a row of charts tells of


def columns(summary: pd.DataFrame) -> dict[str, pd.Series]:
    """The columns that the main table gains, written out for reading."""
    return {words.heading(name): summary[name].map(words.count) for name in MISSED}


def findings(summary: pd.DataFrame) -> list[str]:
    """A sentence on each policy's late second doses, and another on its expired doses."""
    sentences, absent = [], []
    for name, noun in MISSED.items():
        worst = _worst(summary, name)
        cases = [
            f"In '{condition}': "
            + words.joined([f"{policy} {words.rounded(n)}" for policy, n in row.dropna().items()])
            for condition, row in worst.iterrows()
        ]
        if not cases:
            absent.append(noun)
            continue
        mean = ", on average" * bool(summary["chance"].any())
        rest = summary["condition"].nunique() - len(cases)
        others = "Other conditions have none"
        if len(_with_any(summary, name)) > len(cases):
            others = "No other condition has more"
        parts = [f"{noun.capitalize()} by policy{mean}", *cases, *[others] * bool(rest)]
        sentences.append(". ".join(parts) + ".")
    if absent:
        sentences.append(f"No policy has any {' or '.join(absent)}, in any condition.")
    return sentences


def sections(summary: pd.DataFrame) -> list[Section]:
    """A section on each of the two that there are any of, with a chart for each condition."""
    look, found = looks(summary["policy"]), []
    for name, noun in MISSED.items():
        worst, panels = _worst(summary, name), []
        for condition, row in worst.iterrows():
            chart = bars(row.dropna(), look)
            chart.axes[0].set_xlim(0, worst.max(axis=None))
            panels.append(Panel(str(condition), chart))
        if panels:
            caption = "The conditions that have the most, on one scale. The table below has all."
            found.append(Section(noun.capitalize(), [caption, Row(panels)]))
    return found


def _with_any(summary: pd.DataFrame, name: str) -> pd.DataFrame:
    """The column `name` by condition and policy, for the conditions in which any policy has any."""
    wide = summary.pivot_table(name, "condition", "policy", sort=False).round()
    return wide[wide.max(axis=1) > 0]


def _worst(summary: pd.DataFrame, name: str) -> pd.DataFrame:
    """Those rows of `_with_any` that have the most, still in their order."""
    wide = _with_any(summary, name)
    return wide[wide.max(axis=1).rank(method="first", ascending=False) <= MOST_CONDITIONS]
