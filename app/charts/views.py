"""The slices of a run that several charts draw."""

from collections.abc import Sequence

import pandas as pd

from foredose.policy.catalogue import kind_of
from foredose.results.run import RunTables


def national(run: RunTables, column: str) -> pd.DataFrame:
    """A column of `run.periods` summed over regions: a row for each period, a column per policy."""
    totals = run.periods.groupby(["period", "policy"])[column].sum().unstack()
    return totals[list(run.summary["policy"])]


def dates(run: RunTables) -> list[str]:
    """The first day of each period, as ISO text."""
    return list(run.periods["date"].unique())


def populations(run: RunTables) -> pd.Series:
    """The people in each region, largest first."""
    rows = run.subregions[run.subregions["policy"] == run.summary["policy"].iloc[0]]
    return rows.groupby("region")["population"].sum().sort_values(ascending=False, kind="stable")


def in_the_chain(run: RunTables) -> list[str]:
    """The policies whose doses go through the supply chain; all of them if there is none such."""
    names = list(run.summary["policy"])
    return [name for name in names if kind_of(name).places_orders] or names


def featured(run: RunTables, policies: Sequence[str] | None, most: int) -> list[str]:
    """The `policies` asked for, or else the `most` that the catalogue makes most prominent."""
    if policies is not None:
        return list(policies)
    names = in_the_chain(run)
    chosen = sorted(names, key=lambda name: -kind_of(name).prominence)[:most]
    return [name for name in names if name in chosen]
