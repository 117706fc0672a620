"""The `[tables.*]` sections of scenario.toml: where each table is, and how to read it."""

import datetime
from typing import Annotated, Literal

from pydantic import Field, ValidationError, ValidatorFunctionWrapHandler, WrapValidator
from pydantic_core import PydanticCustomError

from foredose.scenarios.section import Section

TableName = Literal[
    "regions",
    "cases",
    "supply",
    "vaccinations",
    "subregions",
    "sites",
    "stock",
    "ordered",
    "groups",
    "contacts",
    "populations",
    "observed_by_group",
    "deaths",
    "products",
    "second_doses",
    "coordinates",
]
WeekSystem = Literal["iso", "cdc"]  # weeks from Monday to Sunday, or from Sunday to Saturday


def described(rule: str) -> WrapValidator:
    """One plain message for a setting with several forms, in place of one for each form."""

    def validate(value: object, handler: ValidatorFunctionWrapHandler) -> object:
        try:
            return handler(value)
        except ValidationError:
            raise PydanticCustomError("form", "it should be {rule}", {"rule": rule}) from None

    return WrapValidator(validate)


Value = str | bool | int | float | datetime.date  # to compare a cell with
Positive = Annotated[float, Field(gt=0)]
Course = Annotated[float, Field(ge=1, le=10)]  # doses


class Condition(Section):
    """Which cells a filter keeps, where one value or a list of them will not do."""

    min: int | float | datetime.date | None = None  # keep numbers or dates from this one on
    max: int | float | datetime.date | None = None  # and up to this one
    without: tuple[Value, ...] = ()  # drop these values


Filter = Annotated[
    Value | tuple[Value, ...] | Condition,
    described("a value, a list of values, or a table with min, max or without"),
]


class TableSource(Section):
    """Where a table is, and how to read it when the file does not say."""

    # The file.
    file: str | None = None  # relative to the scenario's folder; by default, named after the table
    member: str | None = None  # the file to read from a zip archive that holds several
    sheet: str | None = None  # of a workbook; by default, the visible one whose header fits best
    encoding: str | None = None  # by default Unicode, or failing that Windows-1252

    # Its columns.
    columns: dict[str, str] = {}  # from our name for a column to the file's heading; "" ignores it
    # what the headings are, if there is a column for each; dates are recognized without it
    across: Literal["date", "region", "supplier", "group"] | None = None
    # values for columns that the file lacks, by our name
    constants: dict[str, Annotated[str | float, described("text or a number")]] = {}
    fill_down: tuple[str, ...] = ()  # headings under which a blank cell repeats the one above

    # Its rows.
    where: dict[str, Filter] = {}  # keep only the rows that have these values under these headings
    ignore_unknown: bool = False  # skip the rows of a blank or unknown place, or an unknown group
    # add up the rows that differ under these headings, or all that share a date and a place
    sum_over: Annotated[
        tuple[str, ...] | Literal["all"], described('a list of headings, or "all"')
    ] = ()

    # Its dates.
    date_format: str | None = None  # for `strptime`; by default, worked out from the cells
    weeks: WeekSystem | None = None  # how weeks are numbered, if the file does not show it
    shift_days: int = Field(default=0, ge=-366, le=366)  # added to every date

    # Its numbers.
    # the decimal mark; by default, worked out from the cells
    decimal: Literal[".", ","] | None = None
    # whether the cases or doses are running totals; by default, as the heading says
    cumulative: bool | None = None
    scale: dict[str, Positive] = {}  # multiplies a column, in place of any unit in its heading
    per: dict[str, Positive] = {}  # says that a column is a rate per so many people
    # what a cell such as "<5" or "-1" stands for: a number, or "" for no value
    codes: dict[str, Annotated[float | Literal[""], described('a number, or "" for none')]] = {}
    # whether an absent count is estimated from nearby reports, or means zero
    missing: Literal["carry", "zero"] = "carry"

    # Only for the table of regions.
    aliases: tuple[str, ...] = ()  # headings of columns that hold other names or codes
    # more names or codes, by region; or in the table of groups, the labels that count toward each
    names: dict[str, tuple[str, ...]] = {}
    leave_out: tuple[str, ...] = ()  # regions to drop from every table, such as a national total

    # Only for supply: the doses that one person needs, for all suppliers or by supplier.
    doses_per_course: Annotated[
        Course | dict[str, Course] | None,
        described("a number from 1 to 10, or a table of them by supplier"),
    ] = None
    # Only for vaccinations: hold first doses at the population, however far they pass it.
    cap_at_population: bool = False


DATED: tuple[TableName, ...] = "cases", "vaccinations", "supply", "second_doses", "deaths"
# The settings that can act in only some tables, and those tables.
ONLY_FOR: dict[str, tuple[TableName, ...]] = {
    **dict.fromkeys(["aliases", "leave_out"], ("regions",)),
    "names": ("regions", "groups"),
    **dict.fromkeys(["weeks", "shift_days"], DATED),
    "across": (*DATED, "regions", "populations", "contacts"),
    "sum_over": (
        "regions",
        "cases",
        "supply",
        "vaccinations",
        "subregions",
        "sites",
        "populations",
        "second_doses",
        "deaths",
    ),
    "cumulative": ("cases", "vaccinations", "second_doses"),
    "per": ("regions", "subregions", *DATED),
    "doses_per_course": ("supply",),
    "cap_at_population": ("vaccinations",),
}
