"""Reads one file into a typed table: finds its header, picks its rows and parses its columns."""

import hashlib
from functools import partial
from pathlib import Path

import pandas as pd

from foredose.scenarios.notes import InputError, Note, Notes
from foredose.scenarios.reading import values
from foredose.scenarios.reading.cells import Row, Sheet, read_bytes, read_sheet
from foredose.scenarios.reading.columns import ColumnParser
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.header import find_column, header_score, locate_columns
from foredose.scenarios.reading.schema import Schema
from foredose.scenarios.table import Table
from foredose.scenarios.table_source import TableSource


def read_table(
    path: Path, name: str, schema: Schema, source: TableSource, notes: Notes
) -> Table | None:
    """Read the file at `path` as the table `name`, adding every problem to `notes`.

    Returns the rows that could be read, or None if the file as a whole could not.
    """
    reading = Reading(path.name, name, schema, source, notes)
    try:
        data = read_bytes(path)
        sheet = read_sheet(data, path.name, source, partial(header_score, reading), notes)
    except InputError as error:
        notes.error(str(error).rstrip("."))
        return None
    return _table(reading, sheet, hashlib.sha256(data).hexdigest())


def _table(reading: Reading, sheet: Sheet, digest: str) -> Table | None:
    """The rows that pass the `where` setting; None if there are none, or the header is wrong."""
    notes = reading.notes
    errors_before = len(notes.errors)
    positions = locate_columns(reading, sheet.header)
    filters = {
        find_column(reading, title, sheet.header, required=True): value
        for title, value in reading.source.where.items()
    }
    for title in reading.source.aliases:
        find_column(reading, title, sheet.header, required=True)
    if len(notes.errors) > errors_before:
        return None
    rows = [
        row
        for row in _data_rows(reading, sheet)
        if all(at is None or values.text(row.cells[at]) == value for at, value in filters.items())
    ]
    if not rows:
        notes.error("there are no rows to read", reading.file, remedy="Add at least one.")
        return None
    raw = pd.DataFrame(
        {name: [row.cells[at] for row in rows] for name, at in positions.items()},
        index=[row.number for row in rows],
        dtype=object,
    )
    typed = pd.DataFrame(index=raw.index)
    for name, at in positions.items():
        in_percent = "%" in values.text(sheet.header.cells[at])
        typed[name] = ColumnParser(reading, raw, name, sheet.delimiter, in_percent).parse()
    spare = {
        title: [row.cells[at] for row in rows]
        for at, title in enumerate(map(values.text, sheet.header.cells))
        if title and at not in positions.values()
    }
    others = pd.DataFrame(spare, index=raw.index, dtype=object)
    table = Table(reading.file, typed, digest, reading.source, others)
    return table.only(typed[list(reading.schema.key)].notna().all(axis=1))


def _data_rows(reading: Reading, sheet: Sheet) -> list[Row]:
    """The rows without footnotes or repeated headers, each padded to the header's width."""
    header = sheet.header.cells
    width = max(at for at, cell in enumerate(header) if values.text(cell)) + 1
    rows = list(sheet.rows)
    while rows and not any(map(values.text, rows[-1].cells[1:])):
        last = values.text(rows[-1].cells[0])
        if len(last.split()) < 3 and ":" not in last:  # more like a cut-off row than a footnote
            break
        reading.notes.repair(f"skipped the footnote '{last}'", reading.file, rows.pop().number)
    data, too_wide = [], []
    for number, cells in rows:
        if sheet.delimiter and any(cells[max(width, len(header)) :]):
            cause = f"{len(cells)} cells under a header of {width}"
            remedy = f"Put quotes around values that hold '{sheet.delimiter}'."
            too_wide.append(Note("error", cause, reading.file, number, remedy=remedy))
        elif cells != header:
            data.append(Row(number, [*cells, *[None] * (width - len(cells))]))
    reading.notes.add_many(too_wide)
    return data
