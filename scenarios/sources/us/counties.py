"""The counties: people, vulnerability, willingness, pharmacies and early infection rates."""

import datetime

import pandas as pd

from foredose.scenarios.notes import InputError, listing
from foredose.scenarios.sources.download import MissingFile
from foredose.scenarios.sources.us.completeness import fips_codes, state_names
from foredose.scenarios.sources.us.sources import Sources, jhu_file

MAP_DAY = datetime.date(2020, 12, 12)  # the JHU report that coordinates are taken from
FEWEST_CASES = 10  # below this in a period, a county's growth is mostly chance
PHARMACY_FLOOR = 0.5  # a county with no pharmacy gets this share of its state's number per person


def county_list(sources: Sources) -> pd.DataFrame:
    """A row for each county of the 50 states and DC, indexed by its code.

    `region` is the state's code and `state` its name. `population` estimates the people over 12,
    and `residents` counts all. The other columns are `name`, `uninsured` (people) and `svi`.
    """
    rows = sources.read(
        "svi_2020_county.csv",
        **dict.fromkeys(["fips", "st_abbr", "state", "county"], "text"),
        **dict.fromkeys(["e_totpop", "e_age17", "e_uninsur", "rpl_themes"], "number"),
    )
    rows = rows[rows["st_abbr"] != "PR"].replace(-999, float("nan"))
    counties = pd.DataFrame(
        {
            "region": rows["st_abbr"],
            "state": state_names(rows["state"]),
            "name": rows["county"],
            "residents": rows["e_totpop"],
            "population": (rows["e_totpop"] - 2 / 3 * rows["e_age17"]).round(),
            "uninsured": rows["e_uninsur"],
            "svi": rows["rpl_themes"],
        }
    ).set_axis(fips_codes(rows["fips"]).rename("subregion"))
    if (unknown := counties.index[~(counties["population"] > 0)]).size:
        raise InputError(f"svi_2020_county.csv: no population for county {listing(unknown)}.")
    return counties


def willing(sources: Sources, counties: pd.DataFrame, notes: list[str]) -> pd.Series:
    """The share of each county's people who would take a dose. Stand-ins are added to `notes`."""
    rows = sources.read(
        "hesitancy_county.csv", fips_code="text", estimated_hesitant_or_unsure="number"
    )
    hesitant = rows.groupby(fips_codes(rows["fips_code"]))["estimated_hesitant_or_unsure"].mean()
    share = 1 - hesitant.reindex(counties.index)
    notes.append(
        "Stand-in: willingness is one minus the share hesitant or unsure in a survey published in "
        "June 2021, so it holds some hindsight"
    )
    if share.isna().any():
        absent = listing(share.index[share.isna()])
        notes.append(f"Repair: counties absent from the survey take their state's mean: {absent}")
    return share.fillna(share.groupby(counties["region"]).transform("mean")).round(4)


def capacity_shares(sources: Sources, counties: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Each county's share of its state's capacity, in proportion to its pharmacies."""
    rows = sources.read("pharmacies.csv", county_fips="text")
    count = fips_codes(rows["county_fips"]).value_counts().reindex(counties.index, fill_value=0)
    state, people = counties["region"], counties["population"]
    per_person = count.groupby(state).transform("sum") / people.groupby(state).transform("sum")
    floor = PHARMACY_FLOOR * people * per_person.where(per_person > 0, 1)
    notes += [
        "Stand-in: capacity is shared among counties by pharmacies registered with the DEA in "
        "2006-14, in place of the paper's Census counts",
        f"Repair: {(count == 0).sum():,} counties have no pharmacy, and count as having "
        f"{PHARMACY_FLOOR:.0%} of their state's pharmacies per person",
    ]
    count = count.astype(float).where(count > 0, floor)
    return count / count.groupby(state).transform("sum")


def coordinates(sources: Sources, counties: pd.DataFrame) -> pd.DataFrame:
    """Each county's `lat` and `lon` in degrees; NaN where the JHU report has none."""
    rows = sources.read(jhu_file(MAP_DAY), fips="text", lat="number", long="number")
    places = rows.groupby(fips_codes(rows["fips"]))[["lat", "long"]].first().reindex(counties.index)
    return places.rename(columns={"long": "lon"}).round(4)


def infection_rates(
    sources: Sources,
    counties: pd.DataFrame,
    state_rates: pd.Series,
    start: datetime.date,
    notes: list[str],
) -> pd.Series:
    """Each county's growth: its cases in the last period before `start`, over the one before.

    A county with too few cases takes its state's figure from `state_rates`.
    """
    fallback = counties["region"].map(state_rates)
    running = []
    for days in (29, 15, 1):
        name = jhu_file(start - datetime.timedelta(days=days))
        try:
            rows = sources.read(name, fips="text", confirmed="number")
        except MissingFile:
            notes.append(f"Stand-in: without {name}, every county takes its state's infection rate")
            return fallback.round(4)
        running.append(
            rows.groupby(fips_codes(rows["fips"]))["confirmed"].sum().reindex(counties.index)
        )
    two_periods_ago, one_period_ago, at_start = running
    before, last = one_period_ago - two_periods_ago, at_start - one_period_ago
    rate = (last / before).where((before >= FEWEST_CASES) & (last >= FEWEST_CASES))
    notes.append(
        f"Repair: {rate.isna().sum():,} counties have no case counts, or under {FEWEST_CASES} in a "
        "period, and take their state's infection rate"
    )
    return rate.fillna(fallback).round(4)
