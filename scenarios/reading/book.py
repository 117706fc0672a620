"""Reads a scenario that is one workbook, as the settings that a scenario.toml would hold."""

import difflib
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from foredose.scenarios.notes import InputError, Notes, listing, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.cells import read_bytes
from foredose.scenarios.reading.header import heading
from foredose.scenarios.reading.schema import LOGBOOK, REQUIRED_TABLES, TABLES, Schema
from foredose.scenarios.reading.settings_sheet import read_settings_sheet
from foredose.scenarios.reading.workbook import Worksheet, sheet_label, worksheets
from foredose.scenarios.settings import FORMAT

SETTINGS, INSTRUCTIONS = "settings", "instructions"  # the sheets that hold no table
SCHEMAS = TABLES | LOGBOOK


def is_workbook(file: Path) -> bool:
    """Whether a scenario's file is a spreadsheet, and not TOML."""
    return file.suffix.lower() in (".xlsx", ".xlsm", ".xls", ".ods")


def read_book(file: Path, notes: Notes) -> tuple[dict[str, Any], str, dict[str, int]]:
    """The settings with each table's `file` and `sheet`, their sheet's label, and their rows in it.

    Raises InputError if a sheet or a setting cannot be read. Remarks are added to `notes`.
    """
    if file.suffix.lower() in (".xls", ".ods"):
        raise InputError(f"{file.name}: this kind of spreadsheet is not read. Save it as xlsx.")
    sheets = worksheets(read_bytes(file), file.name)
    if (title := _title(SETTINGS, sheets, file.name)) is None:
        raise InputError(
            f"{file.name}: there is no sheet '{SETTINGS}' among {listing(sheets)}. "
            "`foredose new --xlsx NAME` writes a workbook to start from."
        )
    place = sheet_label(file.name, title)
    raw, rows = read_settings_sheet(sheets[title].rows, place, notes)
    notes.raise_errors()
    tables = raw.setdefault("tables", {})
    # Anything else is refused when the settings are checked.
    if isinstance(tables, dict) and all(isinstance(one, dict) for one in tables.values()):
        others = {name: sheet for name, sheet in sheets.items() if name != title}
        _point_at_sheets(tables, others, file.name, notes)
    notes.raise_errors()
    return {"format": FORMAT} | raw, place, rows


def _point_at_sheets(
    tables: dict[str, dict[str, Any]], sheets: Mapping[str, Worksheet], file: str, notes: Notes
) -> None:
    """Fill in the `file` and `sheet` of each table with rows in a sheet, and no other file."""
    inside = [name for name in SCHEMAS if tables.get(name, {}).get("file", file) == file]
    named = {name: str(tables[name]["sheet"]) for name in inside if "sheet" in tables.get(name, {})}
    unused = {title for title in sheets if _plain(title) != INSTRUCTIONS}
    for name in inside:
        title = _title(named.get(name, name), sheets, file)
        if name not in named and _plain(name) in map(_plain, named.values()):
            title = None  # that sheet has been given to another table
        if title and not _is_empty(sheets[title], SCHEMAS[name]):
            tables[name] = tables.get(name, {}) | {"file": file, "sheet": title}
        elif title is None and (name in tables or name in REQUIRED_TABLES):
            wanted = named.get(name, name)
            notes.error(f"there is no sheet '{wanted}'", file, remedy=nearest(wanted, sheets))
        elif title and name in REQUIRED_TABLES:
            notes.error("there are no rows to read", sheet_label(file, title), remedy="Add some.")
        elif title and name in tables:
            cause = f"there are no rows, so the settings of tables.{name} cannot act"
            notes.error(cause, sheet_label(file, title), remedy="Add rows, or clear the settings.")
        unused -= {title}
    _note_unused({title: sheets[title] for title in sheets if title in unused}, tables, file, notes)


def _note_unused(
    sheets: Mapping[str, Worksheet], tables: Mapping[str, object], file: str, notes: Notes
) -> None:
    """List the sheets that are not read, and warn of any that may have been meant for a table."""
    names, others = {_plain(name): name for name in SCHEMAS}, []
    for title, sheet in sheets.items():
        close = difflib.get_close_matches(_plain(title), names, n=1, cutoff=0.85)
        name, place = names[close[0]] if close else "", sheet_label(file, title)
        if name and _is_empty(sheet, SCHEMAS[name]):
            continue
        if _plain(title) in names:
            notes.warn(f"not used, as the settings of tables.{name} name another", place)
        elif name and name not in tables:
            notes.warn("not used", place, remedy=f"If it is the table {name}, rename it so.")
        else:
            others.append(title)
    if others:
        notes.remark(f"sheets not used: {listing(others)}", file)


def _title(name: str, sheets: Mapping[str, Worksheet], file: str) -> str | None:
    """The sheet called `name`, whatever its letter case and spacing; None if there is none."""
    found = [title for title in sheets if _plain(title) == _plain(name)]
    if len(found) > 1:
        raise InputError(f"{file}: both '{found[0]}' and '{found[1]}' could be {name}. Rename one.")
    return found[0] if found else None


def _plain(title: str) -> str:
    return re.sub(r"[\s_-]", "", title).casefold()


def _is_empty(sheet: Worksheet, schema: Schema) -> bool:
    """Whether a sheet holds nothing, or nothing below its header."""
    rows = (row for row in sheet.rows if any(map(values.text, row)))
    seen = False
    for row in rows:
        if schema.columns.keys() & map(heading, row):
            return next(rows, None) is None
        seen = True
    return not seen
