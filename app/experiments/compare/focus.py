"""Which of a run's policies matter most, and whether they differ enough to be worth a chart."""

import pandas as pd

from foredose.pages.words import TIE
from foredose.policy.catalogue import FORECASTERS, OWN_POLICY, kind_of
from foredose.results.info import REALIZED
from foredose.results.run import RunTables

MOST_LINES = 5  # in one chart
ALIKE = 0.05  # policies do not differ if all are within this share of the largest figure


def with_foresight(run: RunTables) -> list[str]:
    """The policies that saw the future, by themselves or through their forecaster."""
    seeing = {REALIZED, *(name for name, kind in FORECASTERS.items() if kind.sees_future)}
    return [
        row.policy
        for row in run.summary.itertuples()
        if kind_of(row.policy).sees_future or row.forecaster in seeing
    ]


def protagonist(run: RunTables) -> str | None:
    """The policy that a report follows; None if no policy orders doses.

    It is the best of the user's own, or else of those without foresight, or else of the rest. One
    that only matches pro-rata comes last.
    """
    totals, seers = run.summary.set_index("policy")[run.objective], with_foresight(run)
    fair = run.info["reference"]["pro-rata"]

    def rank(name: str) -> tuple[bool, bool, bool, bool, float]:
        # A label such as "proactive@pooled" has a built-in's kind.
        is_own, is_tied = kind_of(name) is OWN_POLICY, abs(totals[name] - fair) <= TIE * fair
        return not is_own, is_tied, name in seers, name != "pro-rata", totals[name]

    return min((n for n in totals.index if kind_of(n).places_orders), key=rank, default=None)


def leading(run: RunTables, *others: str) -> list[str]:
    """Pro-rata, the protagonist, the oracle and then `others`, as far as the run has them."""
    names = list(run.summary["policy"])
    wanted = dict.fromkeys(["pro-rata", protagonist(run), "oracle", *others])
    return [name for name in wanted if name and name in names][:MOST_LINES]


def telling(run: RunTables, lines: pd.DataFrame) -> pd.DataFrame:
    """Of a column for each policy, the leading ones and the one that is least like them."""
    names = [name for name in leading(run) if name in lines] or [lines.columns[0]]
    unlike = lines.sub(lines[names[0]], axis=0).abs().max().idxmax()
    return lines[list(dict.fromkeys([*names, unlike]))]


def differ(figures: pd.DataFrame | pd.Series) -> bool:
    """Whether policies differ, given a figure for each or a column of figures for each."""
    rows = figures.to_frame().T if isinstance(figures, pd.Series) else figures
    return bool((rows.max(axis=1) - rows.min(axis=1)).max() > ALIKE * rows.abs().max().max())
