"""The tables of a scenario, and what each column may hold."""

import math
from dataclasses import dataclass, field, replace
from typing import Literal


@dataclass(frozen=True)
class Column:
    """What one column may hold."""

    # in a count, 1.234 is never taken for a fraction unless the file shows that it is one
    kind: Literal["text", "date", "count", "number"]
    low: float = 0  # the least that a count or number may be
    high: float = 1e13  # the most
    may_be_blank: bool = True  # if not, a blank cell is an error


@dataclass(frozen=True)
class Schema:
    """The columns of one table, by their standard names."""

    required: dict[str, Column]  # a name may offer alternatives, as in "cases|cumulative_cases"
    optional: dict[str, Column] = field(default_factory=dict)  # a file may leave these out
    key: tuple[str, ...] = ()  # the columns that together identify a row

    @property
    def columns(self) -> dict[str, Column]:
        """Every column, required or optional, with each alternative under its own name."""
        both = self.required | self.optional
        return {name: column for names, column in both.items() for name in names.split("|")}

    @property
    def counted(self) -> str:
        """The name of what the table counts, such as "cases": its last required column."""
        return list(self.required)[-1].split("|")[0]

    def with_groups(self) -> "Schema":
        """The schema with a column `group`, which the `GROUPED` tables may have beside groups."""
        return replace(self, optional=self.optional | {"group": Column("text")})


NAME = Column("text", may_be_blank=False)
DATE = Column("date", may_be_blank=False)
COUNT = Column("count")
KNOWN_COUNT = replace(COUNT, may_be_blank=False)
POPULATION = replace(KNOWN_COUNT, low=1)
REPORT = Column("count", low=-math.inf)  # corrections are published as negative counts
SHARE = Column("number", high=1)
KNOWN_SHARE = replace(SHARE, may_be_blank=False)
AMOUNT = Column("number")
DAYS = Column("number", high=3650)
PLACE = {"lat": Column("number", -90, 90), "lon": Column("number", -180, 360)}

TABLES = {
    "regions": Schema(
        {"region": NAME, "population": POPULATION},
        {
            "name": Column("text"),
            "willing": SHARE,
            "capacity": COUNT,
            "access": SHARE,
            "lead_days": DAYS,
            **PLACE,
        },
        key=("region",),
    ),
    "groups": Schema(
        {"group": NAME, "share": KNOWN_SHARE, "fatality_ratio": KNOWN_SHARE},
        {
            "susceptibility": Column("number", high=100),
            "willing": SHARE,
            "eligible_from": Column("date"),
            "years_lost": Column("number", high=150),
        },
        key=("group",),
    ),
    # The file is a square matrix, which is read as a row for each of its cells.
    "contacts": Schema(
        {"group": NAME, "with": NAME, "contacts": Column("number", high=999, may_be_blank=False)},
        key=("group", "with"),
    ),
    "populations": Schema(
        {"region": NAME, "group": NAME, "population": POPULATION}, key=("region", "group")
    ),
    # Counts over all regions, to test the model against. The model itself never reads them.
    "observed_by_group": Schema(
        {"date": DATE, "group": NAME, "cases": COUNT},
        {"deaths": COUNT, "fitted": SHARE},
        key=("date", "group"),
    ),
    "cases": Schema(
        {"date": DATE, "region": NAME, "cases|cumulative_cases": REPORT},
        {"deaths": REPORT, "cumulative_deaths": REPORT},
        key=("date", "region"),
    ),
    "supply": Schema(
        {"date": DATE, "supplier": NAME, "doses": replace(REPORT, may_be_blank=False)},
        {"cost": AMOUNT, "lead_days": DAYS, "doses_per_course": Column("number", 1, 10)},
        key=("date", "supplier"),
    ),
    "vaccinations": Schema(
        {"date": DATE, "region": NAME, "doses|cumulative_doses": REPORT}, key=("date", "region")
    ),
    "subregions": Schema(
        {"subregion": NAME, "region": NAME, "population": POPULATION},
        {
            "name": Column("text"),
            "svi": SHARE,
            "infection_rate": AMOUNT,
            "doses_given": COUNT,
            "willing": SHARE,
            "capacity": COUNT,
            "lead_days": DAYS,
            **PLACE,
        },
        key=("subregion",),
    ),
    "sites": Schema(
        {"site": NAME, "subregion": NAME, "capacity": KNOWN_COUNT},
        {"lead_days": DAYS},
        key=("site",),
    ),
}
REQUIRED_TABLES = ("regions", "cases", "supply")
# A live campaign's own books. Only `plan` uses them; `logbook.py` checks their rows.
LOGBOOK = {
    "stock": Schema(
        {"doses": KNOWN_COUNT},
        {name: Column("text") for name in ("region", "subregion", "site", "supplier")}
        | {name: Column("date") for name in ("arrives", "counted", "date", "expires")},
    ),
    "ordered": Schema(
        {"date": DATE, "region": Column("text"), "doses": COUNT},
        {"center": SHARE, "planned": AMOUNT, "carried": Column("number", low=-math.inf)},
    ),
}
GROUPED = ("cases", "vaccinations")  # the tables whose counts may be given by group
# Other headings that are accepted, and the standard name of each.
ALIASES = {"latitude": "lat", "longitude": "lon", "origin_date": "reference_date"}
