"""Gives a column's cells their type, noting every cell that does not fit."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.scenarios.notes import Kind, Note
from foredose.scenarios.reading import values
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.schema import Column
from foredose.scenarios.reading.values import Cell


@dataclass(frozen=True)
class ColumnParser:
    """Parses one column. The other columns can help to tell which decimal mark the file uses."""

    reading: Reading  # the file, and where its notes go
    raw: pd.DataFrame  # the cells of all columns, indexed by row number
    name: str  # the standard name of the column to parse
    delimiter: str | None  # between the file's cells; None for a workbook
    in_percent: bool  # whether the column's heading has a percent sign

    def parse(self) -> pd.Series:
        """The column as text, day numbers or numbers; missing where a cell is blank or wrong."""
        cells = self.raw[self.name].fillna("")
        if self._column.kind == "text":
            parsed = _parse_each(cells, lambda cell: values.text(cell) or None)
            blank = parsed.isna()
        else:
            blank = _parse_each(cells, values.is_missing).astype(bool)
            parse = self._dates if self._column.kind == "date" else self._numbers
            parsed = parse(cells[~blank]).reindex(cells.index)
        if not self._column.may_be_blank:
            self._note(cells[blank], "the value is missing", "Fill it in, or delete the row.")
        return parsed

    @property
    def _column(self) -> Column:
        return self.reading.schema.columns[self.name]

    def _dates(self, cells: pd.Series) -> pd.Series:
        pattern, setting = self.reading.source.date_format, self.reading.setting("date_format")
        day_first = values.day_comes_first(cells.unique())
        if day_first is None and not pattern:
            remedy = f'Set {setting} to "%d/%m/%Y" or "%m/%d/%Y".'
            self._note(cells[:1], "'{}' could begin with the day or the month", remedy)
        days = _parse_each(
            cells, lambda cell: values.date(cell, bool(day_first), pattern).toordinal()
        )
        remedy = f"Write it like 2021-03-28, or set {setting}."
        self._note(cells[days.isna()], "'{}' is not a date", remedy)
        return days.astype(float)

    def _numbers(self, cells: pd.Series) -> pd.Series:
        column, decimal = self._column, self._decimal_mark()
        numbers = _parse_each(cells, lambda cell: values.number(cell, decimal)).astype(float)
        if self.in_percent:
            numbers = numbers.where(cells.astype(str).str.contains("%"), numbers / 100)
        remedy = f"Write one like 1234{decimal}5, or set {self.reading.setting('decimal')}."
        self._note(cells[numbers.isna()], "'{}' is not a number", remedy)
        remedy = "Write a share, like 0.8 or 80%." if column.high == 1 else "Correct it."
        self._note(cells[numbers < column.low], f"{{}} is below {column.low:g}", remedy)
        self._note(cells[numbers > column.high], f"{{}} is above {column.high:g}", remedy)
        return numbers.where(numbers.between(column.low, column.high))

    def _decimal_mark(self) -> str:
        """The mark that is set, or else that this or any column proves, or else a guess."""
        if self.reading.source.decimal:
            return self.reading.source.decimal
        columns = self.reading.schema.columns
        numeric = [name for name in self.raw if columns[name].kind in ("count", "number")]
        for names in ([self.name], numeric):
            cells = (
                cell for name in names for cell in self.raw[name].unique() if isinstance(cell, str)
            )
            if marks := [mark for cell in cells if (mark := values.decimal_mark(cell))]:
                return max(".,", key=marks.count)
        return self._guess_decimal_mark()

    def _guess_decimal_mark(self) -> str:
        """Settle numbers such as 1.234 by the file's delimiter and by what the column holds."""
        usual = "," if self.delimiter == ";" else "."
        spelled = _parse_each(
            self.raw[self.name], lambda cell: values.bare(cell) if isinstance(cell, str) else ""
        )
        spelled = spelled.fillna("").astype(str)
        ambiguous = spelled[spelled.str.fullmatch(values.AMBIGUOUS_NUMBER.pattern)]
        if ambiguous.empty:
            return usual
        mark = ambiguous.iloc[0][-4]  # it stands before the last three digits
        other = "," if mark == "." else "."
        if self._column.kind == "number":
            return mark if self._column.high < 1000 else usual
        remedy = f'Set {self.reading.setting("decimal")} to "{mark}" if it is a fraction'
        if mark != usual:  # counts are whole, and this is such a file's thousands separator
            self._note(ambiguous[:1], "read '{}' as thousands", f"{remedy}.", "repair")
        else:
            cause = "'{}' could be a fraction or thousands"
            self._note(ambiguous[:1], cause, f'{remedy}, and to "{other}" if not.')
        return other

    def _note(self, cells: pd.Series, cause: str, remedy: str, kind: Kind = "error") -> None:
        """Add a note for each of these cells. Its text replaces the {} in `cause`."""
        file = self.reading.file
        self.reading.notes.add_many(
            [
                Note(kind, cause.format(values.text(cell)[:60]), file, row, self.name, remedy)
                for row, cell in cells.items()
            ]
        )


def _parse_each(cells: pd.Series, parse: Callable[[Cell], object]) -> pd.Series:
    """Parse each distinct cell once; None where that fails."""
    codes, distinct = pd.factorize(cells, use_na_sentinel=False)
    parsed = np.full(len(distinct), None, dtype=object)
    for at, cell in enumerate(distinct):
        try:
            parsed[at] = parse(cell)
        except (ValueError, OverflowError):
            continue
    return pd.Series(parsed[codes], index=cells.index, dtype=object)
