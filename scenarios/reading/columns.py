"""Gives a column's cells their type, noting every cell that does not fit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import SHOWN, Kind, Note
from foredose.scenarios.reading import codes, values
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.dates import DateParser
from foredose.scenarios.reading.measures import Measure
from foredose.scenarios.reading.schema import GROUPED, TABLES, Column
from foredose.scenarios.reading.values import Cell


@dataclass(frozen=True)
class ColumnParser:
    """Parses one column. The other columns can help to tell which decimal mark the file uses.

    What it returns has a value for each row, which is missing where the cell is blank or wrong.
    """

    reading: Reading  # the file, and where its notes go
    raw: pd.DataFrame  # the cells of all columns, indexed by position
    rows: Array  # position: the row's number in the file
    name: str  # the standard name of the column to parse
    title: str  # its heading in the file
    delimiter: str | None  # between the file's cells; None for a workbook

    def labels(self) -> pd.Series:
        """A column of text as it is, or of dates as day numbers."""
        cells = self._saved_cells()
        if self._column.kind == "text":
            parsed = _parse_each(cells, lambda cell: values.text(cell) or None)
            self._note_blanks(cells[parsed.isna()])
        else:
            blank = _parse_each(cells, values.is_missing).astype(bool)
            self._note_blanks(cells[blank])
            shift = 0 if self.name == "expires" else self.reading.source.shift_days
            parsed = self._dates(cells[~blank]) + shift
        return parsed.reindex(self.raw.index)

    def quantities(self, measure: Measure, days: pd.Series | None) -> tuple[pd.Series, Array]:
        """A column of numbers in our units, and which of them were only given as a range.

        `days` are the rows' dates, if they have any.
        """
        cells, column, defined = self._saved_cells(), self._column, self.reading.source.codes
        if defined:
            cells = _parse_each(cells, lambda cell: defined.get(values.text(cell), cell))
        blank = _parse_each(cells, values.is_missing).astype(bool)
        self._note_blanks(cells[blank])
        cells, decimal = cells[~blank], self._decimal_mark(measure)
        numbers = _parse_each(cells, lambda cell: values.number(cell, decimal)).astype(float)
        middles = pd.Series(dtype=float)
        if numbers.isna().any() or numbers.isin(codes.ALL_CODES).any():
            numbers, middles = self._decoded(cells, numbers, days, decimal)
        numbers = numbers * measure.factor
        if measure.percent:
            numbers = self._from_percent(cells, numbers)
        if not numbers.between(column.low, column.high).all():
            numbers = self._within_bounds(cells, numbers)
        return numbers.reindex(self.raw.index), self.raw.index.isin(middles.index)

    @property
    def _column(self) -> Column:
        reading = self.reading
        column = reading.schema.columns[self.name]
        in_parts = reading.source.sum_over or reading.table == "populations"
        # A part, such as the oldest band of ages, may be empty. Their sum is checked later.
        return replace(column, low=0) if self.name == "population" and in_parts else column

    def _saved_cells(self) -> pd.Series:
        """The column's cells, without the formulas that have no result, which are errors."""
        cells = self.raw[self.name]
        if self.delimiter:
            return cells
        unsaved = cells == values.UNSAVED
        remedy = "Open the workbook in a spreadsheet program, and save it."
        self._note(cells[unsaved], "the formula has no saved value", remedy)
        return cells[~unsaved]

    def _note_blanks(self, cells: pd.Series) -> None:
        """Record an error for each of these blank cells, if the column must have a value."""
        reading, remedy, fix = self.reading, "Fill it in, or delete the row.", None
        is_place = self.name == reading.place and reading.table in TABLES
        if self._column.may_be_blank:
            return
        if self._column.kind in ("text", "date") and len(cells) >= len(self.raw) / 2:
            fix = reading.fix(fill_down=[self.title])
            remedy = f"If a blank repeats the cell above, set {fix}."
        elif is_place:
            fix = reading.fix(ignore_unknown=True)
            remedy = f"Fill it in, or to skip such rows set {fix}."
        self._note(cells, "the value is missing", remedy, fix=fix.toml if fix else "")

    def _decoded(
        self, cells: pd.Series, numbers: pd.Series, days: pd.Series | None, decimal: str
    ) -> tuple[pd.Series, pd.Series]:
        """The numbers with codes such as -99 blank and ranges filled in, and those ranges alone.

        Any other cell that is not a number is an error.
        """
        reading, column = self.reading, self._column
        odd, middles = cells[numbers.isna()], pd.Series(dtype=float)
        if column.kind == "count":
            middles = _parse_each(odd, codes.middle_of_range).dropna().astype(float)
        withheld = odd[_parse_each(odd, codes.is_withheld).astype(bool) & column.may_be_blank]
        remedy = (
            f"Write one like 1234{decimal}5, or set {reading.setting('decimal')}. If it is a "
            f"code, give its meaning in {reading.setting('codes')}."
        )
        self._note(odd.drop(middles.index.union(withheld.index)), "'{}' is not a number", remedy)
        dates = None if days is None else days[cells.index]
        coded = codes.code_cells(reading, self.name, numbers, dates)
        stand_ins = cells[coded | cells.index.isin(withheld.index)]
        codes.note_codes(reading, self.name, stand_ins.set_axis(self.rows[stand_ins.index]))
        return numbers.fillna(middles).mask(coded), middles

    def _within_bounds(self, cells: pd.Series, numbers: pd.Series) -> pd.Series:
        """The numbers that the column may hold. The others are errors."""
        column, fix = self._column, ""
        remedy = "Write a share, like 0.8 or 80%." if column.high == 1 else "Correct it."
        if column.high == 1 and numbers.min() > 1 and numbers.max() <= 100:
            percent = self.reading.fix(scale={self.name: 0.01})
            remedy, fix = f"{remedy} If all are percentages, set {percent}.", percent.toml
        self._note(cells[numbers < column.low], f"{{}} is below {column.low:g}", remedy)
        self._note(cells[numbers > column.high], f"{{}} is above {column.high:g}", remedy, fix=fix)
        return numbers.where(numbers.between(column.low, column.high))

    def _from_percent(self, cells: pd.Series, numbers: pd.Series) -> pd.Series:
        """Numbers under a percent heading as shares. Those with their own sign already are."""
        signed = cells.map(lambda cell: isinstance(cell, values.Percentage) or "%" in str(cell))
        bare = numbers[~signed.astype(bool)].dropna()
        if self._column.high == 1 and len(bare) and 0 < bare.max() <= 1:
            fix = self.reading.fix(scale={self.name: 1})
            cause = f"'{self.title}' is read in percent, so none is above {bare.max():g}%"
            remedy = f"If {bare.max():g} means {bare.max():.0%}, set {fix}."
            self.reading.notes.warn(cause, self.reading.file, None, self.name, remedy, fix.toml)
        return numbers.where(signed.astype(bool), numbers / 100)

    def _dates(self, cells: pd.Series) -> pd.Series:
        def refuse(wrong: pd.Series, cause: str, remedy: str, fix: str) -> None:
            self._note(wrong, cause, remedy, fix=fix)

        reading = self.reading
        counts_new = (
            self.name == "date"
            and reading.table in (*GROUPED, "deaths")
            and not any(name in self.raw for name in _running_totals(reading))
        )
        return DateParser(reading, self.name, self.title, counts_new, refuse).days(cells)

    def _decimal_mark(self, measure: Measure) -> str:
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
        return self._guess_decimal_mark(whole=measure == Measure())

    def _guess_decimal_mark(self, whole: bool) -> str:
        """Settle numbers such as 1.234 by the file's delimiter and by what the column holds.

        Counts are `whole` unless they are in thousands, or a rate.
        """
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
        if self._column.kind == "number" or not whole:
            return mark if self._column.high < 1000 else usual
        remedy = f'Set {self.reading.setting("decimal")} to "{mark}" if it is a fraction'
        if mark != usual:  # counts are whole, and this is such a file's thousands separator
            self._note(ambiguous[:1], "read '{}' as thousands", f"{remedy}.", "repair")
        else:
            cause = "'{}' could be a fraction or thousands"
            self._note(ambiguous[:1], cause, f'{remedy}, and to "{other}" if not.')
        return other

    def _note(
        self, cells: pd.Series, cause: str, remedy: str, kind: Kind = "error", fix: str = ""
    ) -> None:
        """Add a note for each of these cells. Its text replaces the {} in `cause`."""
        if cells.empty:
            return
        found = []
        for at, cell in cells.iloc[:SHOWN].items():
            text, row = cause.format(values.text(cell)[:60]), int(self.rows[at])
            found.append(Note(kind, text, self.reading.file, row, self.name, remedy, fix=fix))
        self.reading.notes.add_many(found + found[-1:] * (len(cells) - len(found)))


def _running_totals(reading: Reading) -> list[str]:
    """The names that the table's own count may have, if it is given as running totals."""
    names = list(reading.schema.required)[-1].split("|")
    return [name for name in names if name.startswith("cumulative")]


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
