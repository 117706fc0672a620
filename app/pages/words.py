"""Numbers, lists and recurring sentences, as people read them."""

import math
from collections.abc import Sequence

BLANK = "\u2013"  # stands for a number that is missing
ALIKE = "all alike"  # the order of priority that has no tiers
TIE = 1e-4  # a difference in the objective below this share is called none
ORACLE_TOLERANCE = 5e-4  # a smaller lead over the oracle is within the solvers' tolerances


def count(value: float, signed: bool = False) -> str:
    """A whole number for a table, such as "24,317". If `signed`, a positive one gets a "+"."""
    if math.isnan(value):
        return BLANK
    return f"{round(value):{'+' * (signed and round(value) != 0)},}"


def rounded(value: float) -> str:
    """A number to three significant figures, for a sentence: "1.07 million", "24,300"."""
    size = abs(value)
    for unit, name in (1e9, "billion"), (1e6, "million"):
        if size >= unit:
            return f"{value / unit:.3g} {name}"
    return f"{round(float(f'{value:.3g}')):,}"


def percent(value: float, digits: int = 1, signed: bool = False) -> str:
    """A share as a percentage with `digits` decimals. If `signed`, a positive one gets a "+"."""
    if math.isnan(value):
        return BLANK
    value = round(value, digits + 2) + 0.0  # no "-0.0%"
    return f"{value:{'+' if signed and value != 0 else ''}.{digits}%}"


def decimal(value: float | None, digits: int = 2) -> str:
    """A number with `digits` decimals."""
    if value is None or math.isnan(value):
        return BLANK
    return f"{round(value, digits) + 0.0:.{digits}f}"


def plural(number: int, thing: str) -> str:
    """A number and its noun: "1 period", "3 periods"."""
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def noun(objective: str) -> str:
    """An objective as it stands in a sentence: "infections", "deaths" or "years lost"."""
    return objective.replace("_", " ")


def heading(column: str) -> str:
    """A column's name as it stands above a table or beside an axis, such as "Years lost"."""
    return noun(column).capitalize()


def clipped(text: str, most: int) -> str:
    """The text, cut to `most` characters with an ellipsis if it is longer."""
    return text if len(text) <= most else text[: most - 1] + "…"


def joined(items: list[str]) -> str:
    """A list as in a sentence: "a, b and c"."""
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def in_order(priority: Sequence[Sequence[str]]) -> str:
    """An order of priority as part of a sentence: "75+, then 50-64 and 65-74"."""
    tiers = [joined(list(tier)) for tier in priority if tier]
    return ", then ".join([*tiers, "any others"]) if tiers else ALIKE


def oracle_beaten(leads: dict[str, float]) -> list[str]:
    """A sentence on the policy that beats the oracle by most, or nothing if none does.

    `leads` maps the words that open the sentence, such as a policy's label, to what it averts
    against the oracle, as a share of the oracle's objective.
    """
    best = max(leads, key=leads.__getitem__, default=None)
    if best is None or leads[best] < ORACLE_TOLERANCE:
        return []
    return [
        f"{best} beats the oracle by {percent(leads[best], 2)}, so headroom and regret understate "
        "what is possible here. The oracle cannot foresee surprises in the supply chain, "
        "behaviour or travel, does not plan for the rounding to whole packs, keeps to the planning "
        "settings, and finds a local optimum."
    ]
