"""Recognizes the cells that stand in for a count: <5, * and -99."""

import math
import re

import pandas as pd

from foredose.scenarios.notes import Note, amount, listing
from foredose.scenarios.reading import values
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.values import Cell

WITHHELD = re.compile(r"\*+|\.\.+|…|:|[xcus]|\[[a-z]\]|suppressed|masked|n\.[adp]\.?|np|nd", re.I)
BELOW = re.compile(r"(?:<=?|≤|less than|fewer than|under) ?(\d{1,3})", re.I)
BETWEEN = re.compile(r"(\d{1,2}) ?(?:-|\u2013|to) ?(\d{1,2})")
NEGATIVE_CODES = frozenset(-float(digit * length) for digit in "6789" for length in range(3, 10))
NEGATIVE_CODES |= {-99.0, -88.0}
POSITIVE_CODES = frozenset(float("9" * length) for length in range(5, 10))
ALL_CODES = NEGATIVE_CODES | POSITIVE_CODES


def is_withheld(cell: Cell) -> bool:
    """Whether a cell holds a usual sign for a count that is not published, such as *."""
    return isinstance(cell, str) and bool(WITHHELD.fullmatch(values.text(cell)))


def middle_of_range(cell: Cell) -> float | None:
    """The middle of a small count that is given as a range: 2.5 for <5 or 1-4. Otherwise None."""
    if not isinstance(cell, str):
        return None
    if below := BELOW.fullmatch(values.text(cell)):
        return int(below[1]) / 2
    between = BETWEEN.fullmatch(values.text(cell))
    if between and int(between[1]) < int(between[2]):
        return (int(between[1]) + int(between[2])) / 2
    return None


def code_cells(
    reading: Reading, name: str, numbers: pd.Series, days: pd.Series | None
) -> pd.Series:
    """Which `numbers` of the column `name` are codes for "no value". `days` are their dates.

    Where a count may be a negative correction, -99 is a code only while such codes outnumber the
    other negative counts. That is judged from the rows up to its date, never from later ones.
    """
    column = reading.schema.columns[name]
    defined = pd.to_numeric(pd.Series(list(reading.source.codes), dtype=object), errors="coerce")
    usable = ~numbers.isin(defined) & column.may_be_blank
    negative = numbers.isin(NEGATIVE_CODES) & usable
    if math.isfinite(column.low):
        return negative & (numbers < column.low)
    if days is None or name.startswith("cumulative"):
        return negative
    lead = (negative.astype(int) - ((numbers < 0) & ~negative)).groupby(days).sum().cumsum()
    return (negative & (days.map(lead) > 0)) | (numbers.isin(POSITIVE_CODES) & usable)


def note_codes(reading: Reading, name: str, cells: pd.Series) -> None:
    """Say that these cells of the column `name`, by row number, were read as having no value."""
    if len(cells):
        spelled = [values.text(cell) for cell in cells.unique()]
        cause = (
            f"read {listing(spelled, 3)} as no value, in {amount(len(cells), 'row')} "
            f"({listing(cells.index, 4)})"
        )
        number = spelled[0] if re.fullmatch(r"-?\d+", spelled[0]) else 0
        remedy = f"If it is a number, set {reading.fix(codes={spelled[0]: int(number)})}."
        reading.notes.append(Note("repair", cause, reading.file, int(cells.index[0]), name, remedy))
