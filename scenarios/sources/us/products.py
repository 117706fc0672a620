"""The three vaccines of the US campaign, and the second doses that were allocated and given."""

import pandas as pd

from foredose.scenarios.sources import vaccines
from foredose.scenarios.sources.us import states
from foredose.scenarios.sources.us.sources import Sources

DROP_OUT = 0.034  # the share who missed their second dose; MMWR 70(11)
PRODUCTS = {
    "Pfizer": vaccines.PFIZER | {"drop_out": DROP_OUT},
    "Moderna": vaccines.MODERNA | {"drop_out": DROP_OUT},
    "Janssen": vaccines.JANSSEN,
}
SETTINGS: dict[str, object] = {"products": PRODUCTS, "budget": 10e9}
ALLOCATED = (
    "Stand-in: the supply is the first and second doses allocated, less some federal channels. "
    "Each week's second doses are released one interval after its first doses"
)
NOTES = [
    *vaccines.NOTES,
    f"Assumption: {DROP_OUT:.1%} of people never come back for a second dose",
    "Assumption: the budget is doubled to $10 billion, as it now pays for second doses too",
    "Stand-in: anyone who is eligible can take any product. The doses given are not split by "
    "product, so first doses follow the courses allocated so far, and second doses go to those who "
    "have waited longest",
]


def second_allocations(sources: Sources, codes: dict[str, str], wanted: pd.Index) -> pd.DataFrame:
    """Second doses by date, supplier and state, dated when they fall due.

    The files list them in the week of their first doses.
    """
    rows = states.allocations(sources, codes, wanted, [], "second")
    days = rows["supplier"].map(
        {name: PRODUCTS[name]["interval_days"] for name in states.TWO_DOSES}
    )
    return rows.assign(date=rows["date"] + pd.to_timedelta(days, unit="D"))


def second_doses(
    sources: Sources, codes: dict[str, str], first: pd.DataFrame, notes: list[str]
) -> pd.DataFrame:
    """Running totals of second doses, laid out like those of `first` doses: by day and state.

    `codes` maps a state's name to its code. A day without a report stays blank.
    """
    where = {"date": "date", "location": "text"}
    full = sources.read("owid_vaccinations.csv", **where, people_fully_vaccinated="number")
    full["location"] = full["location"].map(codes | {"New York State": "NY"})
    full = full.pivot_table("people_fully_vaccinated", "date", "location")
    single = sources.read("cdc_vaccinations.csv", **where, series_complete_janssen="number")
    single = single.pivot_table("series_complete_janssen", "date", "location")
    last_known = single.index.max()
    single = single.reindex_like(first).cummax().ffill().fillna(0)
    second = (full.reindex_like(first) - single).clip(lower=0).cummax()
    second.loc[: states.BEFORE_SECOND_DOSES] = 0
    notes.append(
        "Stand-in: second doses are the people fully vaccinated, less those who had Janssen's one "
        "dose. Each running total is held at its earlier peak, and at the first doses"
    )
    if last_known < first.index.max():
        notes.append(
            f"Stand-in: Janssen's doses are known to {last_known:%Y-%m-%d}; later ones count as "
            "second doses as well as first"
        )
    return second.mask(second > first.ffill(), first.ffill())
