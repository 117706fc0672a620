"""Checks that tables refer to each other soundly: known names, and no row twice."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from foredose.scenarios import limits
from foredose.scenarios.notes import SHOWN, Note, Notes, listing, nearest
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
        if name == "supply":  # suppliers are defined by their first spelling
            first = {
                loose(supplier): supplier for supplier in reversed(list(table.rows["supplier"]))
            }
            table = match_names(table, "supplier", list(first.values()), notes)
        elif parent in linked and len(linked[parent].rows):
            table = match_names(table, column, list(linked[parent].rows[column]), notes)
        linked[name] = without_duplicates(table, TABLES[name].key, notes)
    return linked


def match_names(table: Table, column: str, valid: Sequence[str], notes: Notes) -> Table:
    """The table with each name in `column` respelled as the `valid` name that it means.

    Rows with an unknown name are dropped. That is an error, unless the table has `ignore_unknown`.
    """
    uses = Counter(map(loose, valid))
    spellings = {loose(name): name for name in valid if uses[loose(name)] == 1}
    exact = set(valid)
    first_rows = table.rows[column].dropna().drop_duplicates()
    names = {name: name if name in exact else spellings.get(loose(name)) for name in first_rows}
    if respelled := [f"'{old}' as '{new}'" for old, new in names.items() if new and new != old]:
        notes.repair(f"read {listing(respelled, 4)}", table.file, column=column)
    unknown = [(row, name) for row, name in first_rows.items() if names[name] is None]
    if unknown and table.source.ignore_unknown:
        notes.remark(f"skipped the rows of {listing(name for _, name in unknown)}", table.file)
    else:
        found: list[Note] = []
        for row, name in unknown:
            hint = nearest(name, valid) if len(found) < SHOWN else ""
            remedy = f"{hint} To skip such rows, set this table's `ignore_unknown = true`."
            found.append(
                Note("error", f"unknown {column} '{name}'", table.file, row, column, remedy)
            )
        notes.add_many(found)
    rows = table.rows.assign(**{column: table.rows[column].map(names)})
    return replace(table, rows=rows.dropna(subset=[column]))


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
    return replace(table, rows=rows[~repeated])
