"""Finds the tables in a scenario's folder, and reads them all."""

from pathlib import Path

from foredose.scenarios.notes import Notes
from foredose.scenarios.reading.links import check_size, link
from foredose.scenarios.reading.packing import PACKED_SUFFIXES, TABLE_SUFFIXES
from foredose.scenarios.reading.schema import REQUIRED_TABLES, TABLES
from foredose.scenarios.reading.tables import read_table
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table
from foredose.scenarios.table_source import TableSource

SUFFIXES = (*TABLE_SUFFIXES, *PACKED_SUFFIXES)  # of the files that can hold a table


def read_tables(folder: Path, settings: Settings, notes: Notes) -> dict[str, Table]:
    """The tables that could be read, by name. Every problem is added to `notes`."""
    sources: dict[str, TableSource] = {
        str(name): source for name, source in settings.tables.items()
    }
    tables, present = {}, set()
    for name, schema in TABLES.items():
        source = sources.get(name, TableSource())
        paths = [folder / source.file] if source.file else _files_named(folder, name)
        if len(paths) > 1:
            cause = f"both {paths[0].name} and {paths[1].name} could be the {name} table"
            notes.error(cause, remedy=f"Set tables.{name}.file.")
        elif paths and (table := read_table(paths[0], name, schema, source, notes)):
            check_size(name, table, notes)
            tables[name] = table
        elif not paths and name in REQUIRED_TABLES:
            remedy = f"Add it as CSV, TSV, xlsx or parquet, or set tables.{name}.file."
            notes.error("the file is missing", f"{name}.csv", remedy=remedy)
        if paths:
            present.add(name)
    if "sites" in tables and "subregions" not in present:
        notes.error("sites need sub-regions", tables["sites"].file, remedy="Add subregions.csv.")
    return link(tables, notes)


def _files_named(folder: Path, name: str) -> list[Path]:
    """The files that could be the table `name`, in any letter case.

    A plain file is preferred to a parquet or packed one, which may be what it was made from.
    """
    packed = [inner + outer for inner in ("", *TABLE_SUFFIXES) for outer in PACKED_SUFFIXES]
    for suffixes in (".csv", ".tsv", ".xlsx"), (".parquet", *packed):
        wanted = {name + suffix for suffix in suffixes}
        if found := sorted(path for path in folder.iterdir() if path.name.lower() in wanted):
            return found
    return []
