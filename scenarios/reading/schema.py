"""The tables of a scenario, and what each column may hold."""

import math
from collections.abc import Container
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
    # what the table is like in a scenario with products, if that differs
    with_products: "Schema | None" = None

    @property
    def columns(self) -> dict[str, Column]:
        """Every column, required or optional, with each alternative under its own name."""
        both = self.required | self.optional
        return {name: column for names, column in both.items() for name in names.split("|")}

    @property
    def counted(self) -> str:
        """The name of what the table counts, such as "cases": its last required column."""
        return list(self.required)[-1].split("|")[0]

    def count_among(self, columns: Container[str]) -> str:
        """Which of the alternatives for its last required column is among `columns`."""
        return next(name for name in list(self.required)[-1].split("|") if name in columns)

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
SUPPLY = Schema(
    {"date": DATE, "supplier": NAME, "doses": replace(REPORT, may_be_blank=False)},
    {"cost": AMOUNT, "lead_days": DAYS, "doses_per_course": Column("number", 1, 10)},
    key=("date", "supplier"),
)
PRODUCT = {"product": Column("text")}

TABLES = {
    # Its columns are the settings of a `Product`.
    "products": Schema(
        {"product": NAME},
        {
            "doses_per_course": AMOUNT,
            "efficacy": SHARE,
            "first_dose_efficacy": SHARE,
            "efficacy_against_death": SHARE,
            "first_dose_efficacy_against_death": SHARE,
            "interval_days": DAYS,
            "longest_interval_days": DAYS,
            "first_dose_waning": SHARE,
            "drop_out": SHARE,
            "shelf_life_days": DAYS,
            "site_life_days": DAYS,
            "pack_size": COUNT,
        },
        key=("product",),
    ),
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
    # For coordinates that are published apart from the people. It is read only if it is named.
    "coordinates": Schema({"region": Column("text"), **PLACE}, key=("region",)),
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
        {"deaths": REPORT, "cumulative_deaths": REPORT, "as_of": Column("date")},
        key=("date", "region"),
    ),
    # For deaths that are published apart from the cases. It is read only if the settings name it.
    "deaths": Schema(
        {"date": DATE, "region": NAME, "deaths|cumulative_deaths": REPORT}, key=("date", "region")
    ),
    "supply": replace(
        SUPPLY,
        with_products=replace(
            SUPPLY, optional=SUPPLY.optional | PRODUCT | {"expires": Column("date")}
        ),
    ),
    "vaccinations": Schema(
        {"date": DATE, "region": NAME, "doses|cumulative_doses": REPORT},
        key=("date", "region"),
        with_products=Schema(
            {
                "date": DATE,
                "region": NAME,
                "doses|cumulative_doses|all_doses|cumulative_all_doses": REPORT,
            },
            PRODUCT | {"second_doses": REPORT, "cumulative_second_doses": REPORT},
            key=("date", "region"),
        ),
    ),
    # For second doses that are published apart from the other vaccinations.
    "second_doses": Schema(
        {"date": DATE, "region": NAME, "second_doses|cumulative_second_doses": REPORT},
        PRODUCT,
        key=("date", "region"),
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
LOGBOOK_BY_PRODUCT = PRODUCT | {"second_doses": AMOUNT}  # read only if there are products
LOGBOOK = {
    "stock": Schema(
        {"doses": KNOWN_COUNT},
        {name: Column("text") for name in ("region", "subregion", "site", "supplier")}
        | {name: Column("date") for name in ("arrives", "counted", "date", "expires")}
        | LOGBOOK_BY_PRODUCT,
    ),
    "ordered": Schema(
        {"date": DATE, "region": Column("text"), "doses": COUNT},
        {"center": SHARE, "planned": AMOUNT, "carried": Column("number", low=-math.inf)}
        | LOGBOOK_BY_PRODUCT,
    ),
}
DOSES_GIVEN = ("vaccinations", "second_doses")  # the tables that record a real campaign
GROUPED = ("cases", *DOSES_GIVEN)  # the tables whose counts may be given by group
# Other headings that are accepted, and the standard name of each.
ALIASES = {"latitude": "lat", "longitude": "lon", "origin_date": "reference_date"}
