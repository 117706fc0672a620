"""How our figures compare with the paper's, in sentences and one table."""

import pandas as pd

from foredose.pages import words

AGREES = 0.02  # infections within this share of the paper's count as the same result


def verdict(row: pd.Series) -> str:
    """Whether a row of the summary agrees with the paper, and if not, how much is explained."""
    if row.skipped:
        return f"Not run: {row.skipped}."
    ours, aligned = (
        value - row.paper_infections for value in (row.infections, row.aligned_infections)
    )
    if abs(ours) <= AGREES * row.paper_infections:
        return "Agrees."
    if abs(aligned) <= AGREES * row.paper_infections:
        return "Explained: agrees under the paper's set-up."
    if abs(aligned) < abs(ours) and ours * aligned > 0:
        return (
            f"The set-up explains {words.percent(1 - aligned / ours, 0)}; the rest is unexplained."
        )
    off = words.percent(aligned / row.paper_infections, 0, signed=True)
    return f"Unexplained: the paper's set-up leaves us off by {off}."


def findings(tables: dict[str, pd.DataFrame]) -> list[str]:
    """Where the gain against history comes from, and how many published figures we match."""
    by_population, no_delay, _, targeting, _, all_steps, hedged = tables["split"][
        "without_screening"
    ]
    _, _, screening, *_ = tables["split"]["with_screening"]
    verdicts = [verdict(row) for _, row in tables["summary"].iterrows() if not row.skipped]
    agree, explained = (
        sum(v.startswith(word) for v in verdicts) for word in ("Agrees", "Explained")
    )

    def effect(averted: float) -> str:
        return f"{'averts' if averted >= 0 else 'adds'} {words.rounded(abs(averted))}"

    return [
        f"With perfect foresight, the best known plan {effect(all_steps)} infections against "
        "history, where the paper reports about 2 million. Plain pro-rata, giving doses as soon "
        f"as they are allocated, {effect(by_population + no_delay)}.",
        f"Against pro-rata, targeting with forecasts {effect(targeting)} infections, and "
        f"hedged {effect(hedged)}. Screening, which the paper's equations allow for free, "
        f"{effect(screening)}.",
        f"Of {len(verdicts)} published infection counts that were rerun, {agree} agree within "
        f"{AGREES:.0%} as our scenario stands, {explained} more agree under the paper's set-up, "
        f"and {len(verdicts) - agree - explained} stay partly or wholly unexplained.",
    ]


def split_table(split: pd.DataFrame) -> pd.DataFrame:
    """The infections that each step averts, written out for reading."""
    averted = {"Averted, with screening": "with_screening", "Averted, without": "without_screening"}
    return pd.DataFrame(
        {"Step": split["step"], **{k: split[v].map(words.count) for k, v in averted.items()}}
    )
