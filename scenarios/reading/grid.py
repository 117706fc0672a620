"""A file's data rows as a rectangle of cells, before they are given types."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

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

    @classmethod
    def of(cls, reading: Reading, sheet: Sheet) -> "Grid":
        """The sheet's rows without footnotes or repeated headers. A row too wide is an error."""
        header, rows = sheet.header.cells, list(sheet.rows)
        width = max((at for at, cell in enumerate(header) if values.text(cell)), default=0) + 1
        while rows and not any(map(values.text, rows[-1].cells[1:])):
            last = values.text(rows[-1].cells[0])
            if len(last.split()) < 3 and ":" not in last:  # more like a cut-off row than a footnote
                break
            reading.notes.repair(f"skipped the footnote '{last}'", reading.file, rows.pop().number)
        data, numbers, too_wide = [], [], []
        for number, cells in rows:
            if sheet.delimiter and any(cells[max(width, len(header)) :]):
                cause = f"{len(cells)} cells under a header of {width}"
                remedy = f"Put quotes around values that hold '{sheet.delimiter}'."
                too_wide.append(Note("error", cause, reading.file, number, remedy=remedy))
            elif cells != header:
                data.append([*cells[:width], *[None] * (width - len(cells))])
                numbers.append(number)
        reading.notes.add_many(too_wide)
        block = np.array(data, dtype=object).reshape(len(data), width)
        top = Row(sheet.header.number, header[:width])
        return cls(top, block, np.array(numbers, dtype=int), sheet.delimiter)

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

    def with_column(self, title: str, cells: Sequence[values.Cell] | Array) -> "Grid":
        """The grid with one more column, on the right."""
        header = Row(self.header.number, [*self.header.cells, title])
        block = np.column_stack([self.cells, np.asarray(cells, dtype=object)])
        return replace(self, header=header, cells=block)
