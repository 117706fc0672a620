"""How our figures compare with the paper's, in sentences."""

from collections.abc import Container, Mapping

import pandas as pd

from foredose.experiments.paper.claims import VERDICTS
from foredose.experiments.paper.published import AGREES
from foredose.pages import words


def verdict(row: pd.Series, ruled_out: Container[str]) -> str:
    """Whether a row of the summary agrees with the paper. `ruled_out` has contradicted labels."""
    if row.skipped:
        return f"Not run: {row.skipped}."
    ours, aligned = (
        value / row.paper_infections - 1 for value in (row.infections, row.aligned_infections)
    )
    off = words.percent(aligned, signed=True)
    if row.label in ruled_out:
        return f"Contradicted by the paper itself: see below ({off})."
    if abs(aligned) <= AGREES:
        return f"Agrees in the paper's set-up ({off})."
    if abs(ours) <= AGREES:
        return f"Agrees in our scenario, but not in the paper's set-up ({off})."
    return f"Open ({off})."


def findings(tables: Mapping[str, pd.DataFrame]) -> list[str]:
    """How the claims fare, how many published counts we match, and where the gain comes from."""
    verdicts = tables["claims"]["verdict"]
    tally = words.joined([f"{(verdicts == one).sum()} {one}" for one in VERDICTS])
    return [
        f"Of {len(verdicts)} claims in the paper, this run finds {tally}.",
        on_the_counts(tables),
        *on_the_gain(tables["split"]),
    ]


def on_the_counts(tables: Mapping[str, pd.DataFrame]) -> str:
    """How many published infection counts are matched, and how much that rests on our reading."""
    rows, steps = tables["summary"].query("skipped == ''"), tables["assumptions"]
    ours, aligned = (
        (abs(rows[column] / rows["paper_infections"] - 1) <= AGREES).sum()
        for column in ("infections", "aligned_infections")
    )
    text = (
        f"Of {len(rows)} published infection counts that were rerun, {ours} agree within "
        f"{AGREES:.0%} as our scenario stands, and {aligned} under our reading of the paper's "
        "set-up."
    )
    matched, fewest = steps["agree"].iloc[-1], steps["agree_without"].min()
    if fewest < matched / 2:
        text += (
            " That reading is fragile: without one of its assumptions, the decompositions' "
            f"{matched} matches fall to {fewest:.0f}."
        )
    return text


def on_the_gain(split: pd.DataFrame) -> list[str]:
    """Where the gain against history comes from, in our scenario as it stands."""
    by_population, no_delay, _, targeting, _, all_steps, hedged = split["without_screening"]
    _, _, screening, *_ = split["with_screening"]

    def effect(averted: float) -> str:
        return f"{'averts' if averted >= 0 else 'adds'} {words.rounded(abs(averted))}"

    return [
        f"With perfect foresight, the best known plan {effect(all_steps)} infections against "
        "history, where the paper reports about 2 million. Plain pro-rata, giving doses as soon "
        f"as they are allocated, {effect(by_population + no_delay)}.",
        f"Against pro-rata, targeting with forecasts {effect(targeting)} infections, and "
        f"hedged {effect(hedged)}. Screening, which the paper's equations allow for free, "
        f"{effect(screening)}.",
    ]
