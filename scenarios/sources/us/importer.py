"""Assembles the US scenario, with a note for every repair, stand-in and assumption."""

import datetime
from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd

from foredose.scenarios.counting.totals import nowcast
from foredose.scenarios.notes import InputError, nearest
from foredose.scenarios.settings import USUAL_FOLLOW_UP
from foredose.scenarios.sources.draft import Draft
from foredose.scenarios.sources.us import ages as age
from foredose.scenarios.sources.us import counties as county
from foredose.scenarios.sources.us import products as product
from foredose.scenarios.sources.us import states as state
from foredose.scenarios.sources.us.sources import CREDIT, Sources

CAMPAIGN_START = datetime.date(2020, 12, 13)  # the day before the first doses were given
PERIODS = 12  # of 14 days
SPARE_CAPACITY = 1.25  # a state's capacity, as a multiple of its busiest real period
UNDERREPORTING = 1.5  # infections for each reported case

SETTINGS: dict[str, object] = {
    "periods": PERIODS,
    "budget": 5e9,
    "disease": {"underreporting": UNDERREPORTING},
    "costs": {
        "administration": 10.0,
        "holding": 0.05,
        "transport": {"supplier": 0.5, "region": 0.3, "subregion": 0.2},
    },
    "centers": {"capacity": 10_000, "opening_periods": 1, "opening_cost": 500_000},
}
OVER_12 = (
    "Stand-in: the population is those over 12, taken as all residents less two thirds of those "
    "under 18"
)
CAPACITY = (
    f"Stand-in: a state's capacity is {SPARE_CAPACITY} times its busiest period of first doses in "
    "the real campaign, so it holds some hindsight"
)
ALLOCATED = "Stand-in: the supply is the first doses allocated, less some federal channels"
ASSUMPTIONS = [
    "Stand-in: a state's access is one minus its uninsured share over the highest such share, in "
    "place of the paper's ranking",
    CAPACITY,
    "Assumption: a dose costs $19.50 (Pfizer), $15 (Moderna) or $10 (Janssen), within the $10 to "
    "$24 of the paper's Table 6",
    "Assumption: the paper gives no other costs; $10 to give a dose, $1 to move it, $0.05 a period "
    "to hold it and $500,000 to open a center come near the $28 to $32 a dose of its Table 3",
    "Assumption, from the paper: infections are 1.5 times reported cases, lead times and wastage "
    "are zero, and a center gives 10,000 doses a period and takes one period to open",
    CREDIT,
]


def import_us(
    sources: Sources,
    start: datetime.date = CAMPAIGN_START,
    hypothetical: bool = False,
    supply: Literal["allocated", "administered"] = "allocated",
    regions: Sequence[str] = (),
    ages: bool = False,
    products: bool = False,
) -> Draft:
    """Build the US scenario from the public files.

    Args:
        sources: Where to get the files.
        start: The first day of period 0.
        hypothetical: Move the real supply schedule to `start`, and leave out the real vaccinations.
        supply: Whether the supply is the doses allocated to the states, or those really given.
        regions: The codes of the states to keep, such as "MA". With none, all are kept.
        ages: Take in all residents, in five age groups, and make deaths the objective.
        products: Tell the three vaccines apart, and count second doses as well as first.
    """
    if products and supply == "administered":
        raise InputError(
            "--products needs --supply allocated, as the doses given are not split by product."
        )
    notes: list[str] = []
    counties = county.county_list(sources)
    nation = age.Ages.read(sources, counties, notes) if ages else None
    if ages:
        counties["population"] = counties["residents"]
    codes = dict(zip(counties["state"], counties["region"], strict=True))
    states = _select(_state_table(counties), regions)
    counties = counties[counties["region"].isin(states.index)]

    cases = state.cases(sources, states.index, notes)
    _check_start(start, cases)
    covered = ((cases["date"].max().date() - start).days + 1) // 14
    dates = {"start": start, "follow_up_periods": min(covered - PERIODS, USUAL_FOLLOW_UP)}
    until = (
        pd.Timestamp(max(start, CAMPAIGN_START)) + 14 * (PERIODS + USUAL_FOLLOW_UP + 1) * state.DAY
    )
    running = state.first_doses(sources, codes, states["population"], until, notes)
    allocations = state.allocations(sources, codes, states.index, notes)
    given, supplied = state.per_period(running, CAMPAIGN_START, PERIODS), allocations
    if products:
        second = product.second_doses(sources, codes, running, notes)
        given += state.per_period(second, CAMPAIGN_START, PERIODS)
        supplied = pd.concat(
            [allocations, product.second_allocations(sources, codes, states.index)]
        )
    states["capacity"] = (SPARE_CAPACITY * given.max()).round()

    shares = county.capacity_shares(sources, counties, notes)
    counties = counties.join(county.coordinates(sources, counties)).assign(
        willing=county.willing(sources, counties, notes),
        capacity=(shares * counties["region"].map(states["capacity"])).round(1),
        infection_rate=county.infection_rates(
            sources, counties, _case_growth(cases, start), start, notes
        ),
    )
    for column in ("lat", "lon"):
        weights = counties["population"].where(counties[column].notna())
        weighted = (counties[column] * weights).groupby(counties["region"]).sum()
        states[column] = (weighted / weights.groupby(counties["region"]).sum()).round(3)

    source_start = CAMPAIGN_START if hypothetical else start
    schedule = _supply_table(supply, supplied, running, source_start, notes)
    schedule["date"] += pd.Timedelta(start - source_start)
    tables = {
        "regions": states.reset_index(),
        "subregions": counties.drop(columns=["state", "residents", "uninsured"]).reset_index(),
        "cases": cases,
        "supply": schedule,
    }
    if hypothetical:
        notes.append(
            f"Assumption: the supply from {CAMPAIGN_START} is moved to {start}, and nobody else is "
            "vaccinated; any effect of the real campaign is absorbed in the infection rates"
        )
    else:
        tables["vaccinations"] = _reports(running, "cumulative_doses")
        if products:
            tables["second_doses"] = _reports(second, "cumulative_second_doses")
        tables["allocations"] = allocations.groupby(["date", "region"], as_index=False)[
            "doses"
        ].sum()
        if not regions:
            tables["other_cases"] = state.other_cases(sources, states.index)
    place = f"{len(states)} US states" if regions else "United States"
    name = f"{place}, {'hypothetical campaign ' if hypothetical else ''}from {start}"
    if nation is None:
        notes += [OVER_12, *ASSUMPTIONS]
        return _draft({"name": name, **dates, **SETTINGS}, notes, tables, products)

    teens_eligible = age.TEENS_ELIGIBLE + (start - source_start)
    recorded = None if hypothetical else running
    tables |= _age_tables(nation, states.index, recorded, teens_eligible, notes)
    settings = {
        "name": f"{name}, by age",
        **dates,
        **SETTINGS,
        "disease": {
            "underreporting": UNDERREPORTING,
            "efficacy_against_death": age.EFFICACY_AGAINST_DEATH,
        },
        "planning": age.PLANNING,
    }
    return _draft(settings, notes + ASSUMPTIONS + age.ASSUMPTIONS, tables, products)


def _draft(
    settings: dict[str, object], notes: list[str], tables: dict[str, pd.DataFrame], products: bool
) -> Draft:
    """The scenario, with the settings and notes that `products` add or replace."""
    if products:
        settings = settings | product.SETTINGS | {"name": f"{settings['name']}, by product"}
        both = {
            CAPACITY: CAPACITY.replace("first", "first and second"),
            ALLOCATED: product.ALLOCATED,
        }
        notes = [both.get(note, note) for note in notes] + product.NOTES
    return Draft(settings | {"notes": notes}, tables)


def _reports(running: pd.DataFrame, column: str) -> pd.DataFrame:
    """Running totals by day and state, as a row for each that is not blank."""
    return running.stack().dropna().rename_axis(["date", "region"]).reset_index(name=column)


def _age_tables(
    nation: age.Ages,
    states: pd.Index,
    running: pd.DataFrame | None,
    teens_eligible: datetime.date,
    notes: list[str],
) -> dict[str, pd.DataFrame]:
    """The tables that ages add or replace. `running` has any real first doses, by day and state."""
    people, contacts, observed = (
        nation.populations(states),
        nation.contacts(),
        nation.observed(notes),
    )
    groups = nation.groups(contacts, observed, UNDERREPORTING, teens_eligible)
    groups.insert(0, "share", (people.sum() / people.sum().sum()).round(6))
    notes.append(
        f"Stand-in: of those under 18, only the share over 12 take a dose, from {teens_eligible}"
    )
    tables = {
        "groups": groups.rename_axis("group").reset_index(),
        "contacts": contacts.rename_axis("group").reset_index(),
        "populations": people.stack()
        .rename_axis(["region", "group"])
        .reset_index(name="population"),
    }
    if running is not None:
        tables["vaccinations"] = nation.doses(running, notes).reset_index(name="cumulative_doses")
    # The CDC's counts by age are national, and follow from the real doses.
    if running is not None and len(states) == len(nation.people):
        rows = observed.round().reset_index()
        tables["observed_by_group"] = rows.assign(fitted=rows["date"].isin(age.FIRST_WEEKS) * 1)
    return tables


def _state_table(counties: pd.DataFrame) -> pd.DataFrame:
    """Each state's name, population and access, from its counties."""
    groups = counties.groupby("region")
    uninsured = groups["uninsured"].sum() / groups["residents"].sum()
    return pd.DataFrame(
        {
            "name": groups["state"].first(),
            "population": groups["population"].sum(),
            "access": (1 - uninsured / uninsured.max()).round(4),
        }
    )


def _select(states: pd.DataFrame, regions: Sequence[str]) -> pd.DataFrame:
    """The states whose codes are in `regions`, or all if it is empty."""
    wanted = [code.strip().upper() for code in regions]
    for code in wanted:
        if code not in states.index:
            raise InputError(f"--regions: unknown state '{code}'. {nearest(code, states.index)}")
    return states[states.index.isin(wanted)].copy() if wanted else states


def _check_start(start: datetime.date, cases: pd.DataFrame) -> None:
    """Refuse a start without two periods of cases before it and a whole campaign after it."""
    earliest = (cases["date"].min() + 29 * state.DAY).date()
    latest = (cases["date"].max() - (14 * PERIODS - 1) * state.DAY).date()
    if not earliest <= start <= latest:
        raise InputError(f"--start {start}: the cases allow a start from {earliest} to {latest}.")


def _case_growth(cases: pd.DataFrame, start: datetime.date) -> pd.Series:
    """Each state's cases in the period before the start over the one before, as known by then."""
    known = cases[cases["date"] < pd.Timestamp(start)]
    running = known.pivot(index="date", columns="region", values="cumulative_cases")
    days = np.array([day.toordinal() for day in running.index])
    ends = start.toordinal() - np.array([29, 15, 1])
    before, last = np.diff(nowcast(days, running.to_numpy(float), ends), axis=0).clip(min=1)
    return pd.Series(last / before, running.columns)


def _supply_table(
    kind: str,
    allocations: pd.DataFrame,
    running: pd.DataFrame,
    start: datetime.date,
    notes: list[str],
) -> pd.DataFrame:
    """Doses and prices by date and supplier from `start` on. `kind` is `import_us`'s `supply`."""
    rows = allocations.groupby(["date", "supplier"], as_index=False)["doses"].sum()
    rows["cost"] = rows["supplier"].map(state.PRICES)
    if kind == "administered":
        price = round((rows["doses"] * rows["cost"]).sum() / rows["doses"].sum(), 2)
        doses = state.per_period(running, start, PERIODS).sum(axis=1)
        rows = doses.rename_axis("date").reset_index(name="doses")
        rows = rows.assign(supplier="Administered", cost=price)
        notes.append("Stand-in: the supply is the first doses really given, at the mean price")
    else:
        notes.append(ALLOCATED)
    rows = rows[rows["date"] >= pd.Timestamp(start)]
    if not rows.loc[rows["date"] < pd.Timestamp(start) + 14 * PERIODS * state.DAY, "doses"].any():
        raise InputError(
            f"--start {start}: no doses were {kind} in the {PERIODS} periods from then. "
            "Add --hypothetical to move the real schedule there."
        )
    return rows[["date", "supplier", "doses", "cost"]]
