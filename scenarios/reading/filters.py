"""Picks a file's rows by the setting `where`."""

import datetime
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.scenarios.notes import LossNote, Notes, listing, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.dates import DateParser
from foredose.scenarios.reading.fixes import inline
from foredose.scenarios.reading.grid import Grid
from foredose.scenarios.reading.header import find_column
from foredose.scenarios.table_source import Condition, Filter, Value


def filtered(reading: Reading, grid: Grid) -> Grid:
    """The rows that pass every filter. A filter that leaves none is an error."""
    rows = len(grid.numbers)
    for title, wanted in reading.source.where.items():
        at = find_column(reading, title, grid.header, required=True)
        if at is None or not len(grid.numbers):
            continue
        codes, cells = pd.factorize(grid.column(at))
        found = [values.text(cell) for cell in cells]
        decimal = reading.source.decimal or ("," if grid.delimiter == ";" else ".")
        test = _Test(reading, grid.titles[at], found, decimal)
        passing = test.passing(wanted)
        if not passing:
            shown = (
                wanted.model_dump(exclude_defaults=True)
                if isinstance(wanted, Condition)
                else wanted
            )
            cause = (
                f"{reading.setting('where')} keeps no row: under '{title}' it asks for "
                f"{inline(shown)}, and the values are {listing(map(repr, sorted(set(found))), 12)}"
            )
            remedy = nearest(wanted, found) if isinstance(wanted, str) else "Correct the filter."
            reading.notes.error(cause, reading.file, remedy=remedy)
            continue
        if isinstance(wanted, tuple):
            for value in wanted:
                if not test.equal_to([value]):
                    reading.notes.warn(
                        f"{reading.setting('where')} lists {inline(value)}, which no row has "
                        f"under '{title}'",
                        reading.file,
                        remedy=nearest(str(value), found),
                    )
        grid = grid.only(np.array([text in passing for text in found])[codes])
    if len(grid.numbers) < rows:
        cause = (
            f"{reading.setting('where')} leaves out {rows - len(grid.numbers):,} of {rows:,} rows"
        )
        reading.notes.append(LossNote("note", cause, reading.file))
    return grid


class _Test:
    """Compares the distinct cells of a column, as text, with what a filter asks for."""

    def __init__(self, reading: Reading, title: str, found: list[str], decimal: str) -> None:
        self._reading, self._title, self._found, self._decimal = reading, title, found, decimal

    def passing(self, wanted: Filter) -> set[str]:
        """The cells that the filter keeps."""
        if not isinstance(wanted, Condition):
            return self.equal_to(wanted if isinstance(wanted, tuple) else [wanted])
        kept = set(self._found) - self.equal_to(wanted.without)
        for bound, sign in (wanted.min, 1), (wanted.max, -1):
            if bound is not None:
                kept &= {text for text, gap in self._less(bound).items() if sign * gap >= 0}
        return kept

    def equal_to(self, wanted: Iterable[Value]) -> set[str]:
        """The cells that equal a value. Text is matched loosely only if no cell matches exactly."""
        equal: set[str] = set()
        for value in wanted:
            if isinstance(value, str | bool):
                spelled = values.loose(str(value))
                loosely = {text for text in self._found if values.loose(text) == spelled}
                equal |= {str(value)} & set(self._found) or loosely
            else:
                equal |= {text for text, gap in self._less(value).items() if gap == 0}
        return equal

    def _less(self, value: float | datetime.date) -> dict[str, float]:
        """Each cell that is a number or a date, as `value` is, less `value`."""
        if isinstance(value, datetime.date):
            return {text: day - value.toordinal() for text, day in self._days().items()}
        gaps: dict[str, float] = {}
        for text in self._found:
            with suppress(ValueError, OverflowError):
                gaps[text] = values.number(text, self._decimal) - value
        return gaps

    def _days(self) -> dict[str, float]:
        """The day number of each cell that has one, as it would be read in a column of dates."""
        quiet, cells = replace(self._reading, notes=Notes()), pd.Series(self._found, dtype=object)
        days = DateParser(quiet, "date", self._title, False, lambda *_: None).days(cells)
        self._reading.notes.extend(x for x in quiet.notes.errors if x not in self._reading.notes)
        return dict(zip(cells[days.notna()], days.dropna(), strict=True))
