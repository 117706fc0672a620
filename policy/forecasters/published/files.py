"""Reads one forecast file, in the Hubverse format or the older one, into the Hubverse's columns."""

import math
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from foredose.policy.forecasters.published.source import DATED, stem
from foredose.scenarios.notes import Note, Notes
from foredose.scenarios.reading import values
from foredose.scenarios.reading.header import heading
from foredose.scenarios.reading.schema import DATE, NAME, Column, Schema
from foredose.scenarios.reading.tables import read_table
from foredose.scenarios.table import Table
from foredose.scenarios.table_source import TableSource

TEXT = Column("text")
# Dates and values may be blank here, as in the rows on a season's peak. Those that are used are
# checked later.
REQUIRED = {
    "location": NAME,
    "target|target_variable|target_outcome": NAME,
    "output_type|type": NAME,
    "value": Column("number", low=-math.inf, high=math.inf),
}
MADE = ["reference_date", "forecast_date"]  # a file needs one of these, and may have both
ENDS = ["target_end_date", "target_date"]  # two names for one thing; the first wins
OPTIONAL = {
    **dict.fromkeys(MADE, DATE),
    **dict.fromkeys(ENDS, Column("date")),
    **dict.fromkeys(["output_type_id", "type_id", "quantile", "horizon"], TEXT),
}
SCHEMA = Schema(REQUIRED, OPTIONAL, key=("location",))
HUBVERSE_NAMES = {"type": "output_type", "type_id": "output_type_id", "quantile": "output_type_id"}


def read_file(path: Path, notes: Notes) -> Table:
    """The file's rows, with any columns of its own as text. Raises InputError if it is unsound.

    Beside the Hubverse's columns, `made` is the first day on which a forecast surely existed, and
    `file` and `row` say where it is written. `end_heading` is the file's name for its dates.
    """
    found = Notes()
    table = read_table(path, "forecasts", SCHEMA, TableSource(), found)
    dates = [] if table is None else list(table.rows.filter(MADE))
    if table is not None and not dates:
        cause = "there is no column 'reference_date', 'origin_date' or 'forecast_date'"
        found.error(cause, path.name, remedy="Add the day on which each forecast was made.")
    notes.extend(_without_settings(note) for note in found if note.kind != "note")
    notes.raise_errors()
    assert table is not None

    rows = table.rows.copy()
    for title, cells in table.spare.fillna("").items():
        if heading(title) not in rows:
            rows[heading(title)] = cells.map({cell: values.text(cell) for cell in cells.unique()})
    if "target" not in rows:  # some hubs name it in two columns
        first, *more = (
            rows[name] for name in ("target_variable", "target_outcome") if name in rows
        )
        rows["target"] = first.str.cat(more, sep=" ") if more else first
    if ends := list(rows.filter(ENDS)):
        rows["target_end_date"] = rows[ends[0]].fillna(rows[ends[-1]])
    else:
        _check_no_other_dates(rows, table, notes)
    for old, new in HUBVERSE_NAMES.items():
        if new not in rows:
            rows = rows.rename(columns={old: new})
    blanks = {"output_type_id": "", "target_end_date": math.nan, "horizon": ""}
    blanks["model_id"] = DATED.sub("", stem(path)) if DATED.match(path.name) else ""
    rows = rows.assign(
        **{name: blank for name, blank in blanks.items() if name not in rows},
        made=rows[dates].max(axis=1),
        output_type=rows["output_type"].str.lower().replace("point", "median"),
        # Our own exports put an apostrophe before a name that a spreadsheet would run as a formula.
        location=rows["location"].str.replace(r"^'(?=['=+@-])", "", regex=True),
        file=path.name,
        row=rows.index,
        end_heading=(ends or ENDS)[0],
    )
    return Table(table.file, rows, table.digest, table.source)


def _check_no_other_dates(rows: pd.DataFrame, table: Table, notes: Notes) -> None:
    """Raise InputError if the dates have an unknown heading, rather than guess from horizons."""
    made = [rows[name] for name in rows.filter(MADE)]
    for title, cells in table.spare.items():
        dates = cells[cells.isin(list(filter(values.looks_like_date, cells.unique())))]
        if dates.groupby([*made, rows["location"], rows["target"]]).nunique().max() > 1:
            cause = "it holds dates that differ within a forecast, but there is no target_end_date"
            remedy = "If they are the last days that the rows count, give the column that name."
            notes.error(cause, table.file, column=str(title), remedy=remedy)
    notes.raise_errors()


def _without_settings(note: Note) -> Note:
    """The note without advice to set `tables.forecasts`, as only a scenario's tables have those."""
    advice = r", or set (tables\.forecasts|this table's).*"
    cause, remedy = re.sub(advice, "", note.cause), re.sub(advice, ".", note.remedy)
    cause = re.sub("Set this table's `member`.*", "Unpack it, and name the folder", cause)
    if "tables.forecasts" in remedy:
        remedy = "Use a hub's headings, dates like 2021-03-28 and numbers like 1234.5."
    return replace(note, cause=cause, remedy=remedy)
