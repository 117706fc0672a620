"""Numbers as people read them."""

import math

BLANK = "\u2013"
ORACLE_TOLERANCE = 5e-4  # a smaller lead over the oracle is within the solvers' tolerances


def count(value: float, signed: bool = False) -> str:
    if math.isnan(value):
        return BLANK
    return f"{round(value):{'+' * (signed and round(value) != 0)},}"


def rounded(value: float) -> str:
    """Three figures, for sentences: "1.07 million", "24,300"."""
    size = abs(value)
    for unit, name in (1e9, "billion"), (1e6, "million"):
        if size >= unit:
            return f"{value / unit:.3g} {name}"
    return f"{round(float(f'{value:.3g}')):,}"


def percent(value: float, digits: int = 1, signed: bool = False) -> str:
    if math.isnan(value):
        return BLANK
    value = round(value, digits + 2) + 0.0  # no "-0.0%"
    return f"{value:{'+' * (signed and value != 0)}.{digits}%}"


def decimal(value: float | None, digits: int = 2) -> str:
    if value is None or math.isnan(value):
        return BLANK
    return f"{round(value, digits) + 0.0:.{digits}f}"


def plural(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def joined(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)


def oracle_beaten(leads: dict[str, float]) -> list[str]:
    """A warning if any policy leads the oracle, given each lead as a share of its infections."""
    best = max(leads, key=leads.__getitem__, default=None)
    if best is None or leads[best] < ORACLE_TOLERANCE:
        return []
    return [
        f"{best} beats the oracle by {percent(leads[best], 2)}, so headroom and regret understate "
        "what is possible here. The oracle cannot foresee surprises in the supply chain, keeps to "
        "the planning settings, and finds a local optimum."
    ]
