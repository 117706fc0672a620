"""The `[tables.*]` sections of scenario.toml: where each table is, and how to read it."""

from typing import Literal

from foredose.scenarios.section import Section

TableName = Literal["regions", "cases", "supply", "vaccinations", "subregions", "sites"]


class TableSource(Section):
    """Where a table is, and how to read it when the file does not say."""

    file: str | None = None  # relative to the scenario's folder; by default, named after the table
    sheet: str | None = None  # of a workbook; by default, the one whose header fits best
    member: str | None = None  # the file to read from a zip archive that holds several
    columns: dict[str, str] = {}  # from our name for a column to the file's heading; "" ignores it
    where: dict[str, str] = {}  # keep only the rows that have these values under these headings
    ignore_unknown: bool = False  # skip the rows of places that the scenario does not have
    encoding: str | None = None  # by default Unicode, or failing that Windows-1252
    # the decimal mark; by default, worked out from the cells
    decimal: Literal[".", ","] | None = None
    date_format: str | None = None  # for `strptime`; by default, worked out from the cells
    # whether an absent count is estimated from nearby reports, or means zero
    missing: Literal["carry", "zero"] = "carry"

    # Only for the table of regions.
    aliases: tuple[str, ...] = ()  # headings of columns that hold other names or codes
    names: dict[str, tuple[str, ...]] = {}  # more names or codes, by region
    leave_out: tuple[str, ...] = ()  # regions to drop from every table, such as a national total
