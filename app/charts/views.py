"""The slices of a run that several charts draw."""

from collections.abc import Sequence

import pandas as pd

from foredose.experiments.compare.run import Run

MOST_TELLING = ("pro-rata", "proactive", "oracle", "myopic", "hedged", "incidence", "myopic-fair")
OUTSIDE_THE_CHAIN = ("none", "historical")


def national(run: Run, column: str) -> pd.DataFrame:
    """By period and policy."""
    totals = run.periods.groupby(["period", "policy"])[column].sum().unstack()
    return totals[list(run.summary["policy"])]


def dates(run: Run) -> list[str]:
    return list(run.periods["date"].unique())


def populations(run: Run) -> pd.Series:
    """Largest first."""
    rows = run.subregions[run.subregions["policy"] == run.summary["policy"].iloc[0]]
    return rows.groupby("region")["population"].sum().sort_values(ascending=False, kind="stable")


def in_the_chain(run: Run) -> list[str]:
    names = list(run.summary["policy"])
    return [name for name in names if name not in OUTSIDE_THE_CHAIN] or names


def featured(run: Run, policies: Sequence[str] | None, most: int) -> list[str]:
    """The policies asked for, or else a few that fit: users' own first."""
    if policies is not None:
        return list(policies)
    names = in_the_chain(run)
    rank = {name: at for at, name in enumerate(MOST_TELLING)}
    chosen = sorted(names, key=lambda name: rank.get(name, -1))[:most]
    return [name for name in names if name in chosen]
