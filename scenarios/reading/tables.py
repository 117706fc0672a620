"""Reads a file into a typed table, noting every cell that does not fit its column."""

import difflib
import hashlib
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foredose.scenarios.notes import InputError, Kind, Note, Notes, listing, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.cells import Row, Sheet, read_bytes, read_sheet
from foredose.scenarios.reading.schema import ALIASES, Column, Schema
from foredose.scenarios.settings import TableSource


@dataclass(frozen=True)
class Table:
    """`rows` is indexed by the row numbers of the file, so that messages can point at them."""

    file: str
    rows: pd.DataFrame
    digest: str
    source: TableSource


def read_table(
    path: Path, name: str, schema: Schema, source: TableSource, notes: Notes
) -> Table | None:
    """The rows that could be read, or None if the file as a whole could not."""
    reader = _Reader(path.name, name, schema, source, notes)
    try:
        data = read_bytes(path)
        sheet = read_sheet(data, path.name, source, reader.header_score, notes)
    except InputError as error:
        notes.error(str(error).rstrip("."))
        return None
    rows = reader.read(sheet)
    if rows is None:
        return None
    return Table(path.name, rows, hashlib.sha256(data).hexdigest(), source)


def heading(cell: Any) -> str:
    """` Lead Days (mean) ` as `lead_days`."""
    words = re.sub(r"\(.*?\)|\[.*?\]", "", values.text(cell)).casefold()
    plain = re.sub(r"[\W_]+", "_", words).strip("_").replace("sub_region", "subregion")
    return ALIASES.get(plain, plain)


@dataclass
class _Reader:
    file: str
    table: str
    schema: Schema
    source: TableSource
    notes: Notes

    def header_score(self, cells: Sequence[Any]) -> int:
        wanted = {heading(self.source.columns.get(name, name)) for name in self.schema.columns}
        return len(wanted & {heading(cell) for cell in cells} - {""})

    def read(self, sheet: Sheet) -> pd.DataFrame | None:
        errors_before = len(self.notes.errors)
        places = self._locate(sheet.header)
        filters = {
            self._find(title, sheet.header, required=True): value
            for title, value in self.source.where.items()
        }
        if len(self.notes.errors) > errors_before:
            return None
        rows = [
            (number, cells)
            for number, cells in self._body(sheet)
            if all(at is None or values.text(cells[at]) == value for at, value in filters.items())
        ]
        if not rows:
            self.notes.error("there are no rows to read", self.file, remedy="Add at least one.")
            return None
        raw = pd.DataFrame(
            {name: [cells[at] for _, cells in rows] for name, at in places.items()},
            index=[number for number, _ in rows],
            dtype=object,
        )
        typed = pd.DataFrame(index=raw.index)
        for name, at in places.items():
            column = self.schema.columns[name]
            percent = "%" in values.text(sheet.header[1][at])
            typed[name] = self._column(raw, name, column, sheet.delimiter, percent)
        return typed.dropna(subset=list(self.schema.key))

    def _find(self, title: str, header: Row, required: bool) -> int | None:
        number, cells = header
        found = [at for at, cell in enumerate(cells) if values.text(cell) == title] or [
            at for at, cell in enumerate(cells) if title and heading(cell) == heading(title)
        ]
        if len(found) > 1:
            self.notes.error("two columns have this name", self.file, number, title, "Rename one.")
        if required and not found:
            remedy = nearest(title, filter(None, map(values.text, cells)))
            self.notes.error(f"there is no column '{title}'", self.file, number, remedy=remedy)
        return found[0] if found else None

    def _locate(self, header: Row) -> dict[str, int]:
        mapped, known = self.source.columns, self.schema.columns
        for name in mapped.keys() - known.keys():
            cause = f"tables.{self.table}.columns maps the unknown column '{name}'"
            self.notes.error(cause, "scenario.toml", remedy=nearest(name, known))
        places = {}
        for name in known:
            at = self._find(mapped.get(name, name), header, required=bool(mapped.get(name)))
            taken = name not in mapped and heading(name) in map(heading, mapped.values())
            if at is not None and not taken:
                places[name] = at
        titles = [values.text(cell) for cell in header[1]]
        unused = [title for at, title in enumerate(titles) if title and at not in places.values()]
        for choices in self.schema.required:
            names = choices.split("|")
            present = sorted((n for n in names if n in places), key=lambda n: n not in mapped)
            for spare in present[1:]:
                del places[spare]
            if not present and not mapped.keys() & names:
                cause = f"there is no column '{' or '.join(names)}' among {listing(titles)}"
                remedy = f"Add it, or set tables.{self.table}.columns.{names[0]} to its heading."
                self.notes.error(cause, self.file, header[0], remedy=remedy)
        absent = self.schema.optional.keys() - places.keys() - mapped.keys()
        for title in unused:
            for name in difflib.get_close_matches(heading(title), absent, n=1, cutoff=0.85):
                remedy = (
                    f"Did you mean '{name}'? If not, set tables.{self.table}.columns.{name} = \"\"."
                )
                self.notes.error("unknown column", self.file, header[0], title, remedy)
        if unused:
            self.notes.remark(f"columns not used: {listing(unused)}", self.file)
        return places

    def _body(self, sheet: Sheet) -> list[Row]:
        """The rows that are data, as wide as the header."""
        header = sheet.header[1]
        width = max(at for at, cell in enumerate(header) if values.text(cell)) + 1
        rows = list(sheet.rows)
        while rows and not any(map(values.text, rows[-1][1][1:])):
            last = values.text(rows[-1][1][0])
            if len(last.split()) < 3 and ":" not in last:  # more like a cut-off row than a remark
                break
            self.notes.repair(f"skipped the footnote '{last}'", self.file, rows.pop()[0])
        body: list[Row] = []
        ragged = []
        for number, cells in rows:
            if sheet.delimiter and any(cells[max(width, len(header)) :]):
                cause = f"{len(cells)} cells under a header of {width}"
                remedy = f"Put quotes around values that hold '{sheet.delimiter}'."
                ragged.append(Note("error", cause, self.file, number, remedy=remedy))
            elif cells != header:
                body.append((number, [*cells, *[None] * (width - len(cells))]))
        self.notes.add_many(ragged)
        return body

    def _column(
        self, raw: pd.DataFrame, name: str, column: Column, delimiter: str | None, percent: bool
    ) -> pd.Series:
        cells = raw[name].fillna("")
        if column.kind == "text":
            parsed = _each(cells, lambda cell: values.text(cell) or None)
            blank = parsed.isna()
        else:
            blank = _each(cells, values.is_missing).astype(bool)
            if column.kind == "date":
                parsed = self._dates(cells[~blank], name).reindex(cells.index)
            else:
                decimal = self._decimal(raw, name, column, delimiter)
                parsed = self._numbers(cells[~blank], name, column, decimal, percent)
                parsed = parsed.reindex(cells.index)
        if not column.may_be_blank:
            self._flag(cells[blank], name, "the value is missing", "Fill it in, or delete the row.")
        return parsed

    def _dates(self, cells: pd.Series, name: str) -> pd.Series:
        pattern, setting = self.source.date_format, f"tables.{self.table}.date_format"
        day_first = values.day_comes_first(cells.unique())
        if day_first is None and not pattern:
            remedy = f'Set {setting} to "%d/%m/%Y" or "%m/%d/%Y".'
            self._flag(cells[:1], name, "'{}' could begin with the day or the month", remedy)
        days = _each(cells, lambda cell: values.date(cell, bool(day_first), pattern).toordinal())
        remedy = f"Write it like 2021-03-28, or set {setting}."
        self._flag(cells[days.isna()], name, "'{}' is not a date", remedy)
        return days.astype(float)

    def _numbers(
        self, cells: pd.Series, name: str, column: Column, decimal: str, percent: bool
    ) -> pd.Series:
        numbers = _each(cells, lambda cell: values.number(cell, decimal)).astype(float)
        if percent:
            numbers = numbers.where(cells.astype(str).str.contains("%"), numbers / 100)
        remedy = f"Write one like 1234{decimal}5, or set tables.{self.table}.decimal."
        self._flag(cells[numbers.isna()], name, "'{}' is not a number", remedy)
        remedy = "Write a share, like 0.8 or 80%." if column.high == 1 else "Correct it."
        self._flag(cells[numbers < column.low], name, f"{{}} is below {column.low:g}", remedy)
        self._flag(cells[numbers > column.high], name, f"{{}} is above {column.high:g}", remedy)
        return numbers.where(numbers.between(column.low, column.high))

    def _decimal(self, raw: pd.DataFrame, name: str, column: Column, delimiter: str | None) -> str:
        """The decimal mark: as set, as the column or the table proves, or as is usual."""
        if self.source.decimal:
            return self.source.decimal
        numeric = [n for n in raw if self.schema.columns[n].kind in ("count", "number")]
        for names in ([name], numeric):
            cells = (cell for n in names for cell in raw[n].unique() if isinstance(cell, str))
            if proofs := [mark for cell in cells if (mark := values.decimal_mark(cell))]:
                return max(".,", key=proofs.count)
        usual = "," if delimiter == ";" else "."
        spelled = _each(raw[name], lambda cell: values.bare(cell) if isinstance(cell, str) else "")
        spelled = spelled.fillna("").astype(str)
        doubtful = spelled[spelled.str.fullmatch(values.EITHER_WAY.pattern)]
        if doubtful.empty:
            return usual
        mark = doubtful.iloc[0][-4]
        other = "," if mark == "." else "."
        if column.kind == "number":
            return mark if column.high < 1000 else usual
        remedy = f'Set tables.{self.table}.decimal to "{mark}" if it is a fraction'
        if mark != usual:  # a count of whole things, grouped the way such files group them
            self._flag(doubtful[:1], name, "read '{}' as thousands", f"{remedy}.", "repair")
        else:
            cause = "'{}' could be a fraction or thousands"
            self._flag(doubtful[:1], name, cause, f'{remedy}, and to "{other}" if not.')
        return other

    def _flag(
        self, cells: pd.Series, name: str, cause: str, remedy: str, kind: Kind = "error"
    ) -> None:
        self.notes.add_many(
            [
                Note(kind, cause.format(values.text(cell)[:60]), self.file, row, name, remedy)
                for row, cell in cells.items()
            ]
        )


def _each(cells: pd.Series, parse: Callable[[Any], Any]) -> pd.Series:
    """Parse each distinct cell once; None where that fails."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    parsed = np.full(len(distinct), None, dtype=object)
    for at, cell in enumerate(distinct):
        try:
            parsed[at] = parse(cell)
        except (ValueError, OverflowError):
            continue
    return pd.Series(parsed[codes], index=cells.index, dtype=object)
