"""The slices of a run that several charts draw."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from foredose.pages.style import mark_campaign_end, period_axis
from foredose.policy.catalogue import kind_of
from foredose.results.run import RunTables


def national(run: RunTables, column: str) -> pd.DataFrame:
    """A column of `run.periods` summed over regions: a row for each period, a column per policy."""
    totals = run.periods.groupby(["period", "policy"])[column].sum().unstack()
    return totals[list(run.summary["policy"])]


def dates(run: RunTables) -> list[str]:
    """The first day of each period, as ISO text."""
    return list(run.periods["date"].unique())


def time_axis(axes: Axes, run: RunTables, ticks: int = 4) -> None:
    """Mark the run's dates on the x axis, and the end of its campaign if it has a follow-up."""
    period_axis(axes, dates(run), ticks)
    mark_campaign_end(axes, run.campaign_periods)


def populations(run: RunTables) -> pd.Series:
    """The people in each region, largest first."""
    rows = run.subregions[run.subregions["policy"] == run.summary["policy"].iloc[0]]
    return rows.groupby("region")["population"].sum().sort_values(ascending=False, kind="stable")


def region_names(run: RunTables) -> pd.Series:
    """Each region's full name, where the scenario gives one, or else its code."""
    names = run.info.get("region_names", {})
    return pd.Series({code: names.get(code, code) for code in run.periods["region"].unique()})


def mean_coverage(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """Mean coverage in rows of `run.subregions`, by the column `by` and by policy.

    It is weighted by population.
    """
    rows = rows.assign(dosed=rows["mean_coverage"] * rows["population"])
    sums = rows.groupby([by, "policy"])[["dosed", "population"]].sum()
    return (sums["dosed"] / sums["population"]).unstack()


def coverage_by_vulnerability(run: RunTables) -> pd.DataFrame:
    """Mean coverage by quartile of the sub-regions' `svi`, from 1 to 4, and by policy."""
    rows = run.subregions[run.subregions["svi"].notna()]
    quartile = np.ceil(4 * rows.groupby("policy")["svi"].rank(pct=True)).astype(int)
    return mean_coverage(rows.assign(quartile=quartile), "quartile")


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
