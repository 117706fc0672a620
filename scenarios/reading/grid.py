"""A file's data rows as a rectangle of cells, before they are given types."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import Note
from foredose.scenarios.reading import values
from foredose.scenarios.reading.cells import Row, Sheet
from foredose.scenarios.reading.context import Reading


@dataclass(frozen=True, eq=False)
class Grid:
    """The cells under a header."""

    header: Row  # the row of headings
    cells: Array  # row, column: a `Cell`
    numbers: Array  # row: its number in the file
    delimiter: str | None  # between the file's cells; None if it is not a text file
    # by row number: the error of a row with more cells than the header, unless it is left out
    too_wide: Mapping[int, Note] = field(default_factory=dict)

    @classmethod
    def of(cls, reading: Reading, sheet: Sheet) -> "Grid":
        """The sheet's rows without footnotes or repeated headers."""
        header, rows = sheet.header.cells, list(sheet.rows)
        width = max((at for at, cell in enumerate(header) if values.text(cell)), default=0) + 1
        while rows and not any(map(values.text, rows[-1].cells[1:])):
            last = values.text(rows[-1].cells[0])
            if len(last.split()) < 3 and ":" not in last:  # more like a cut-off row than a footnote
                break
            reading.notes.repair(f"skipped the footnote '{last}'", reading.file, rows.pop().number)
        data, numbers, too_wide = [], [], {}
        for number, cells in rows:
            if sheet.delimiter and any(cells[max(width, len(header)) :]):
                cause = f"{len(cells)} cells under a header of {width}"
                remedy = f"Put quotes around values that hold '{sheet.delimiter}'."
                too_wide[number] = Note("error", cause, reading.file, number, remedy=remedy)
            if cells != header:
                data.append([*cells[:width], *[None] * (width - len(cells))])
                numbers.append(number)
        block = np.array(data, dtype=object).reshape(len(data), width)
        top = Row(sheet.header.number, header[:width])
        return cls(top, block, np.array(numbers, dtype=int), sheet.delimiter, too_wide)

    @property
    def titles(self) -> list[str]:
        """The headings as text."""
        return [values.text(cell) for cell in self.header.cells]

    def column(self, at: int) -> pd.Series:
        """The cells of one column, indexed by their position. An empty cell is ""."""
        cells = self.cells[:, at]
        return pd.Series(np.where(pd.isna(cells), "", cells), dtype=object)

    def only(self, kept: Array) -> "Grid":
        """The grid with just the rows that are true in `kept`."""
        return replace(self, cells=self.cells[kept], numbers=self.numbers[kept])

    def without_too_wide(self, reading: Reading) -> "Grid":
        """The grid without the rows that have too many cells, each of which is an error.

        One that is gone already is a warning, as its cells may have been under the wrong headings.
        """
        if not self.too_wide:
            return self
        wrong = np.isin(self.numbers, list(self.too_wide))
        present = set(self.numbers[wrong].tolist())
        reading.notes.add_many([note for row, note in self.too_wide.items() if row in present])
        if gone := [note for row, note in self.too_wide.items() if row not in present]:
            cause = f"{gone[0].cause}, in a row that is left out ({len(gone):,} in all)"
            reading.notes.warn(cause, reading.file, gone[0].row, remedy=gone[0].remedy)
        return replace(self.only(~wrong), too_wide={})

    def with_column(self, title: str, cells: Sequence[values.Cell] | Array) -> "Grid":
        """The grid with one more column, on the right."""
        header = Row(self.header.number, [*self.header.cells, title])
        block = np.column_stack([self.cells, np.asarray(cells, dtype=object)])
        return replace(self, header=header, cells=block)
