"""Checks that tables refer to each other soundly: known names, and no row twice."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from foredose.scenarios import limits
from foredose.scenarios.notes import SHOWN, Note, Notes, listing, nearest
from foredose.scenarios.reading.names import Names, region_names, with_aliases
from foredose.scenarios.reading.schema import TABLES
from foredose.scenarios.reading.values import loose
from foredose.scenarios.table import Table

# For each table: its column that names a place, and the table that defines those places.
PARENTS = {
    "cases": ("region", "regions"),
    "vaccinations": ("region", "regions"),
    "subregions": ("region", "regions"),
    "sites": ("subregion", "subregions"),
}
MOST_ROWS = {"regions": limits.REGIONS, "subregions": limits.SUBREGIONS, "sites": limits.SITES}


def check_size(name: str, table: Table, notes: Notes) -> None:
    """Raise InputError at once if the table `name` lists more places than the limit."""
    if name in MOST_ROWS and len(table.rows) > MOST_ROWS[name]:
        cause = f"{len(table.rows):,} {name} are past the limit of {MOST_ROWS[name]:,}"
        notes.error(cause, table.file, remedy="Merge some, or split the scenario.")
        notes.raise_errors()


def link(tables: dict[str, Table], notes: Notes) -> dict[str, Table]:
    """The tables without duplicate rows, and with each place spelled as in its own table."""
    linked: dict[str, Table] = {}
    for name, table in tables.items():
        column, parent = PARENTS.get(name, ("", ""))
        if name == "regions":
            table = with_aliases(table, notes)
        elif name == "supply":  # suppliers are defined by their first spelling
            first = {
                loose(supplier): supplier for supplier in reversed(list(table.rows["supplier"]))
            }
            table = match_names(table, "supplier", list(first.values()), notes)
        elif parent in linked and len(linked[parent].rows):
            places = linked[parent]
            table = match_names(table, column, Names(places.rows[column], places.aliases), notes)
        linked[name] = without_duplicates(table, TABLES[name].key, notes)
    linked = {name: replace(table, spare=pd.DataFrame()) for name, table in linked.items()}
    return _without_left_out(linked, notes)


def _without_left_out(tables: dict[str, Table], notes: Notes) -> dict[str, Table]:
    """The tables without the regions in `leave_out`, nor anything that lies within those."""
    if "regions" not in tables or not tables["regions"].source.leave_out:
        return tables
    known, gone = region_names(tables["regions"]), {"region": set[str](), "subregion": set[str]()}
    for name in tables["regions"].source.leave_out:
        if region := known.find(name):
            gone["region"].add(region)
        else:
            cause = f"tables.regions.leave_out has the unknown region '{name}'"
            notes.error(cause, "scenario.toml", remedy=nearest(name, known.places))
    if gone["region"] == set(known.places):
        notes.error("tables.regions.leave_out leaves no region", "scenario.toml")
    kept = dict(tables)
    for name, table in tables.items():
        if name != "supply":
            column = "subregion" if name == "sites" else "region"
            within = table.rows[column].isin(gone[column])
            if name == "subregions":
                gone["subregion"].update(table.rows.loc[within, "subregion"])
            kept[name] = table.only(~within)
    return kept


def match_names(table: Table, column: str, valid: Names | Sequence[str], notes: Notes) -> Table:
    """The table with each name in `column` respelled as the `valid` name that it means.

    Rows with an unknown name are dropped. That is an error, unless the table has `ignore_unknown`.
    """
    known = valid if isinstance(valid, Names) else Names(valid)
    first_rows = table.rows[column].dropna().drop_duplicates()
    names = {name: known.find(name) for name in first_rows}
    if respelled := [f"'{old}' as '{new}'" for old, new in names.items() if new and new != old]:
        notes.repair(f"read {listing(respelled, 4)}", table.file, column=column)
    unknown = [(row, name) for row, name in first_rows.items() if names[name] is None]
    if unknown and table.source.ignore_unknown:
        notes.remark(f"skipped the rows of {listing(name for _, name in unknown)}", table.file)
    else:
        found: list[Note] = []
        for row, name in unknown:
            hint = nearest(name, known.places) if len(found) < SHOWN else ""
            remedy = f"{hint} To skip such rows, set this table's `ignore_unknown = true`."
            found.append(
                Note("error", f"unknown {column} '{name}'", table.file, row, column, remedy)
            )
        notes.add_many(found)
    rows = table.rows.assign(**{column: table.rows[column].map(names)})
    return replace(table, rows=rows).only(rows[column].notna())


def without_duplicates(table: Table, key: Sequence[str], notes: Notes) -> Table:
    """The table with only the first row for each value of the `key` columns. Others are errors."""
    rows = table.rows
    repeated = rows.duplicated(list(key))
    if repeated.any():
        first = rows.assign(row=rows.index).groupby(list(key), dropna=False)["row"].transform("min")
        what, remedy = " and ".join(key), "Delete one, or merge them."
        notes.add_many(
            [
                Note(
                    "error",
                    f"duplicate of row {original}: same {what}",
                    table.file,
                    row,
                    "",
                    remedy,
                )
                for row, original in first[repeated].items()
            ]
        )
    return table.only(~repeated)
