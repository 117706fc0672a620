"""Reads one file into a typed table: finds its header, picks its rows and parses its columns."""

import datetime
import hashlib
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from foredose.scenarios.notes import InputError, Notes
from foredose.scenarios.reading.cells import read_bytes, read_sheet
from foredose.scenarios.reading.columns import ColumnParser
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.grid import Grid
from foredose.scenarios.reading.guesses import note_missing_columns
from foredose.scenarios.reading.header import find_column, header_score, locate_columns
from foredose.scenarios.reading.layout import arranged
from foredose.scenarios.reading.measures import with_running_totals
from foredose.scenarios.reading.parsing import parsed
from foredose.scenarios.reading.schema import LOGBOOK, REQUIRED_TABLES, Schema
from foredose.scenarios.reading.skipping import without_left_out, without_undated, without_unknown
from foredose.scenarios.reading.values import is_total_label, looks_like_date, text
from foredose.scenarios.reading.workbook import sheet_label
from foredose.scenarios.table import Table
from foredose.scenarios.table_source import TableSource


def read_table(
    path: Path, name: str, schema: Schema, source: TableSource, notes: Notes
) -> Table | None:
    """Read the file at `path` as the table `name`, adding every problem to `notes`.

    Returns the rows that could be read, or None if the file as a whole could not.
    """
    return read_file(path, Reading(path.name, name, schema, source, notes))


def read_file(path: Path, reading: Reading) -> Table | None:
    """Like `read_table`, for a caller that can say more in `reading`."""
    notes, source = reading.notes, reading.source
    try:
        data = read_bytes(path)
        sheet = read_sheet(data, path.name, source, partial(header_score, reading), notes)
    except InputError as error:
        notes.error(str(error).rstrip("."))
        return None
    grid = whole = Grid.of(reading, sheet)
    errors_before, titles = len(notes.errors), grid.titles
    reading, grid = arranged(reading, grid)
    if len(notes.errors) > errors_before:
        return None
    positions = locate_columns(reading, grid.header)
    note_missing_columns(reading, grid, positions)
    may_be_other = "as_of" in positions and "as_of" not in source.columns
    if may_be_other and not any(map(looks_like_date, grid.column(positions["as_of"]).unique())):
        del positions["as_of"]  # it holds labels, such as "final"
    for title in *source.aliases, *(() if source.sum_over == "all" else source.sum_over):
        find_column(reading, title, grid.header, required=True)
    if len(notes.errors) > errors_before:
        return None
    if reading.before is not None:
        grid = _dated_before(reading, grid, positions["date"], reading.before)
        if not len(grid.numbers):
            if reading.table in REQUIRED_TABLES:
                day = datetime.date.fromordinal(reading.before)
                notes.error(f"no row is dated before {day}", reading.file, remedy="Add some.")
            return None
    if reading.table in LOGBOOK:
        grid = _without_totals_as_dates(reading, grid, positions)
    if not len(grid.numbers):
        if reading.table not in LOGBOOK:  # there, a header alone means that nothing is on record
            notes.error("there are no rows to read", reading.file, remedy="Add at least one.")
        return None
    table = _typed(reading, grid, with_running_totals(reading, positions, grid.titles), titles)
    if reading.table in LOGBOOK and table.rows.empty:
        return None
    if reading.file == sheet_label(path.name, source.sheet or ""):  # it shares its file
        data = repr([[text(cell) for cell in row] for row in (titles, *whole.cells)]).encode()
    return replace(table, digest=hashlib.sha256(data).hexdigest(), source=source)


def _dated_before(reading: Reading, grid: Grid, column: int, day: int) -> Grid:
    """The grid without the rows dated `day` or later. Those with a bad date stay, to be noted."""
    if not len(grid.numbers):
        return grid
    quiet, raw = replace(reading, notes=Notes()), pd.DataFrame({"date": grid.column(column)})
    parser = ColumnParser(quiet, raw, grid.numbers, "date", grid.titles[column], grid.delimiter)
    return grid.only(~(parser.labels().to_numpy(float) >= day))


def _without_totals_as_dates(reading: Reading, grid: Grid, positions: dict[str, int]) -> Grid:
    """The grid without the rows that say "Total" in place of a date."""
    dates = [at for name, at in positions.items() if reading.schema.columns[name].kind == "date"]
    found = [any(is_total_label(text(cell)) for cell in row) for row in grid.cells[:, dates]]
    if any(found):
        cause = f"the row is the total of others, and is left out ({sum(found):,} in all)"
        reading.notes.warn(cause, reading.file, int(grid.numbers[found][0]))
    return grid.only(~np.array(found, dtype=bool))


def _typed(reading: Reading, grid: Grid, positions: dict[str, int], titles: list[str]) -> Table:
    """The rows that count, without those whose key is blank or wrong. `titles` are the file's."""
    kept, aliases = without_left_out(reading, grid, positions)
    kept = without_unknown(reading, kept, positions).without_too_wide(reading)
    kept = without_undated(reading, kept, positions, titles)
    if len(kept.numbers):
        table = parsed(reading, kept, positions)
    else:  # no rows, but every column with its type
        table = parsed(replace(reading, notes=Notes()), grid, positions)
        table = table.only(pd.Series(False, table.rows.index))
    complete = table.rows[list(reading.schema.key)].notna().all(axis=1)
    return replace(table.only(complete), aliases=aliases)
