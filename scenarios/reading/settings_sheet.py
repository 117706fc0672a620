"""Reads a workbook's sheet `settings`, which has a row for each dotted name and its value."""

import datetime
import re
import tomllib
from collections.abc import Iterator, Sequence
from typing import Any

from foredose.scenarios.described import Setting, described
from foredose.scenarios.notes import Notes
from foredose.scenarios.reading import values
from foredose.scenarios.reading.config import parse_value
from foredose.scenarios.reading.values import Cell

NAME, VALUE = "setting", "value"  # the headings of the two columns that are read
YES_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}
# The `tables.*` settings that hold text, even if it looks like a number or a date.
TEXT_IN_TABLES = ("file", "member", "sheet", "encoding", "columns", "date_format", "decimal")
SPREADSHEET_ERROR = re.compile(r"#(N/A|[A-Z/0]+[!?])|Err:\d+")
STRAIGHT_QUOTES = str.maketrans("\u201c\u201d\u201e", '"""')  # spreadsheets curl them as one types


def read_settings_sheet(
    rows: Sequence[Sequence[Cell]], place: str, notes: Notes
) -> tuple[dict[str, Any], dict[str, int]]:
    """The settings, nested as in scenario.toml, and each one's row by its dotted name.

    A cell that cannot be read is an error in `notes`, at `place`. Ranges are checked later.
    """
    known = {one.name: one for one in described(products=["*"])}
    nested: dict[str, Any] = {}
    row_of: dict[str, int] = {}
    for number, label, cell in _filled(rows):
        if not (parts := _parts(label)):
            remedy = "Name its setting, or clear it."
            notes.error(f"the value '{values.text(cell)}' has no name", place, number, "", remedy)
            continue
        name = ".".join(parts)
        general = ".".join([parts[0], "*", *parts[2:]]) if parts[0] == "products" else name
        if rival := next((other for other in row_of if _overlap(name, other)), None):
            cause = f"{name} is set here, and {rival} in row {row_of[rival]}"
            notes.error(cause, place, number, remedy="Clear one of the two.")
            continue
        try:
            value = _value(cell, known.get(general), parts)
        except ValueError as error:
            notes.error(f"{name} {error}", place, number)
            continue
        section = nested
        for part in parts[:-1]:
            section = section.setdefault(part, {})
        if value is not None:
            section[parts[-1]], row_of[name] = value, number
    return nested, row_of


def _filled(rows: Sequence[Sequence[Cell]]) -> Iterator[tuple[int, str, Cell]]:
    """The number, name and value of each row with a value. With no header, names are leftmost."""
    header, columns = 0, (0, 1)
    for number, cells in enumerate(rows, 1):
        titles = [values.text(cell).casefold() for cell in cells]
        if VALUE in titles and (names := [title for title in (NAME, "name") if title in titles]):
            header, columns = number, (titles.index(names[0]), titles.index(VALUE))
            break
    for number, cells in enumerate(rows[header:], header + 1):
        name, value = (cells[at] if at < len(cells) else None for at in columns)
        if values.text(value):
            yield number, values.text(name), value


def _parts(name: str) -> list[str]:
    """A dotted name's parts. Ours are put in lower case, and the user's, such as products, kept."""
    found = re.findall(r'\s*"([^"]*)"|([^.]+)', name.translate(STRAIGHT_QUOTES))
    parts = [quoted or plain.strip() for quoted, plain in found]
    lower = [part.casefold() for part in parts]
    own = {"products": 1, "tables": 3}.get(lower[0]) if parts else None
    return [parts[at] if at == own else part for at, part in enumerate(lower)]


def _overlap(one: str, other: str) -> bool:
    return f"{one}.".startswith(f"{other}.") or f"{other}.".startswith(f"{one}.")


def _value(cell: Cell, setting: Setting | None, parts: list[str]) -> object:
    """A cell as its setting takes it. A ValueError has the words that follow the setting's name."""
    text = values.text(cell)
    if cell == values.UNSAVED:
        raise ValueError("is a formula with no saved result: open the workbook, and save it again")
    if SPREADSHEET_ERROR.fullmatch(text):
        raise ValueError(f"is {text}, as its formula failed")
    if isinstance(cell, datetime.datetime):
        cell = cell.date()
        text = cell.isoformat()
    if setting is None:
        return _undescribed(cell, is_text=len(parts) > 2 and parts[2] in TEXT_IN_TABLES)
    if setting.optional and text.casefold() == "none":
        return None
    match setting.kind:
        case "number" | "whole":
            return _number(cell)
        case "date":
            return _date(cell)
        case "yes/no" if text.casefold() not in YES_NO:
            raise ValueError(f"is '{text}', but it should be yes or no")
        case "yes/no":
            return YES_NO[text.casefold()]
        case "choice":
            return next((x for x in setting.choices if str(x) == text.casefold()), text)
        case "list" if text.startswith("["):
            return _toml(text)
        case "list":
            return [line.strip() for line in str(cell).splitlines() if line.strip()]
    return cell.strip() if isinstance(cell, str) else text


def _undescribed(cell: Cell, is_text: bool) -> object:
    """The value of a `tables.*` setting, written as for `--set`, or that of an unknown one."""
    text = values.text(cell)
    if text.translate(STRAIGHT_QUOTES).startswith(("[", "{", '"')):
        return _toml(text)
    if is_text or text.casefold() == "none":  # a blank cell clears a setting, so this is a label
        return text
    if isinstance(cell, str):
        return parse_value(text.casefold() if text.casefold() in ("true", "false") else text)
    return float(cell) if isinstance(cell, float) else cell


def _toml(text: str) -> object:
    for spelled in text, text.translate(STRAIGHT_QUOTES):
        try:
            return tomllib.loads(f"value = {spelled}")["value"]
        except tomllib.TOMLDecodeError:
            continue
    raise ValueError(f'is {text}, but it should be written like ["a", "b"] or {{ a = "b" }}')


def _number(cell: Cell) -> float:
    text = values.text(cell)
    if isinstance(cell, str) and values.AMBIGUOUS_NUMBER.fullmatch(values.bare(text)):
        raise ValueError(f"is the text '{text}', whose mark could mean thousands: enter a number")
    try:
        number = values.number(cell, values.decimal_mark(text) or ".")
    except ValueError:
        raise ValueError(f"is '{text}', but it should be a number") from None
    return int(number) if number.is_integer() and abs(number) < 2**53 else number


def _date(cell: Cell) -> datetime.date:
    text, day_first = values.text(cell), values.day_comes_first([cell])
    if day_first is None:
        raise ValueError(f"is '{text}', whose day could be its month: write it like 2030-01-31")
    try:
        return values.date(cell, day_first, None)
    except (ValueError, OverflowError):
        raise ValueError(f"is '{text}', but it should be a date, like 2030-01-31") from None
