"""Cases, first doses and allocations by state."""

import datetime
from collections.abc import Collection
from typing import Literal

import numpy as np
import pandas as pd

from foredose.scenarios.sources.us.completeness import CITIES
from foredose.scenarios.sources.us.sources import Sources

PRICES = {"Pfizer": 19.5, "Moderna": 15.0, "Janssen": 10.0}  # dollars a dose
TWO_DOSES = ("Pfizer", "Moderna")  # the suppliers whose course is two doses
BEFORE_SECOND_DOSES = pd.Timestamp("2021-01-03")  # until this day, every dose was a first dose
DAY = pd.Timedelta(days=1)


def cases(sources: Sources, states: pd.Index, notes: list[str]) -> pd.DataFrame:
    """The cases table: weekly running totals of cases and deaths, for these state codes."""
    rows = sources.read(
        "cdc_cases.csv", state="text", end_date="date", tot_cases="number", tot_deaths="number"
    )
    rows["state"] = rows["state"].replace("NYC", "NY")
    rows = rows[rows["state"].isin(states)].groupby(["end_date", "state"]).sum(min_count=1)
    notes.append("Repair: New York City's cases and deaths are added to New York's")
    names = ["date", "region", "cumulative_cases", "cumulative_deaths"]
    return rows[["tot_cases", "tot_deaths"]].reset_index().set_axis(names, axis=1)


def other_cases(sources: Sources, nation: Collection[str]) -> pd.DataFrame:
    """Weekly running totals for the places that the CDC lists besides the states in `nation`.

    Those are New York City and the territories. Only `foredose paper` reads this table.
    """
    rows = sources.read("cdc_cases.csv", state="text", end_date="date", tot_cases="number")
    rows = rows.loc[~rows["state"].isin(nation), ["end_date", "state", "tot_cases"]]
    rows = rows.set_axis(["date", "region", "cumulative_cases"], axis=1)
    return rows.groupby(["date", "region"], as_index=False).sum(min_count=1)


def first_doses(
    sources: Sources,
    codes: dict[str, str],
    population: pd.Series,
    until: pd.Timestamp,
    notes: list[str],
) -> pd.DataFrame:
    """Running totals of first doses up to `until`, with a row a day and a column a state.

    `codes` maps a state's name to its code, and `population` is indexed by the codes wanted. A day
    without a report stays blank, since interpolating would show a review a report from its future.
    """
    early = sources.read(
        "cdc_vaccinations.csv", date="date", location="text", administered="number"
    )
    early = early[early["date"] <= BEFORE_SECOND_DOSES]
    early = early.pivot_table(index="date", columns="location", values="administered")
    late = sources.read(
        "owid_vaccinations.csv", date="date", location="text", people_vaccinated="number"
    )
    late["location"] = late["location"].map(codes | {"New York State": "NY"})
    late = late[late["date"].between(BEFORE_SECOND_DOSES + DAY, until)]
    late = late.pivot_table(index="date", columns="location", values="people_vaccinated")
    known = pd.concat([early.where(early > 0), late]).reindex(columns=population.index)
    known = known.reindex(pd.date_range(known.index.min() - DAY, known.index.max()))
    known.iloc[0] = 0
    falls = (known.ffill().diff() < 0).sum().sum()
    notes += [
        "Stand-in: through 2021-01-03, before second doses began, all doses count as first doses",
        f"Repair: {known.isna().sum().sum():,} of {known.size:,} state-days of first doses were "
        "absent, blank or written 0, and are left out",
        f"Repair: running totals of first doses step down on {falls:,} "
        "state-days; each is held at its earlier peak, and at the population",
    ]
    return known.cummax().clip(upper=population, axis=1).round()


def per_period(running: pd.DataFrame, start: datetime.date, periods: int) -> pd.DataFrame:
    """Daily running totals as counts per period, indexed by each period's first day.

    Blank days are interpolated.
    """
    ends = pd.Timestamp(start) - DAY + 14 * DAY * np.arange(periods + 1)
    counts = running.interpolate().round().reindex(ends, method="ffill").fillna(0).diff().iloc[1:]
    return counts.set_axis(ends[:-1] + DAY)


def allocations(
    sources: Sources,
    codes: dict[str, str],
    states: pd.Index,
    notes: list[str],
    dose: Literal["first", "second"] = "first",
) -> pd.DataFrame:
    """First doses allocated, or second doses, by week, supplier and state."""
    columns = {
        "week_of_allocations": "date",
        "jurisdiction": "text",
        f"{dose}_dose_allocations": "number",
    }
    parts = []
    for supplier in PRICES if dose == "first" else TWO_DOSES:
        rows = sources.read(f"allocations_{supplier.lower()}.csv", **columns)
        rows = rows[list(columns)].set_axis(["date", "region", "doses"], axis=1)
        parts.append(rows.assign(region=rows["region"].map(codes | CITIES), supplier=supplier))
    rows = pd.concat(parts)
    notes.append(
        "Repair: allocations to New York City, Chicago and Philadelphia go to their states"
    )
    rows = rows[rows["region"].isin(states)]
    return rows.groupby(["date", "supplier", "region"], as_index=False)["doses"].sum()
