"""Reads typed columns from a publisher's CSV file, and refuses one that is empty or damaged."""

import io
from collections.abc import Callable, Mapping

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.sources.download import BadContent

BLANKS = ["", "NA", "N/A"]


def read_cells(
    body: bytes, wanted: Callable[[str], bool] | None = None, skip_blank_lines: bool = True
) -> pd.DataFrame:
    """A CSV file's cells as text, under the file's own titles. Raises BadContent if it is not one.

    If `wanted` is given, only the columns whose titles it accepts are loaded.
    """
    start = body.removeprefix(b"\xef\xbb\xbf").lstrip()[:1]
    if not start:
        raise BadContent("it is empty")
    if start in b"<{":
        raise BadContent(f"it is {'a web page' if start == b'<' else 'JSON'}, not a CSV file")
    try:
        cells = pd.read_csv(
            io.BytesIO(body),
            dtype=str,
            keep_default_na=False,
            usecols=wanted,
            skip_blank_lines=skip_blank_lines,
        )
        if not body.endswith((b"\n", b"\r")) and _width(body.splitlines()[-1]) < _width(body):
            raise BadContent("it is cut short in its last row")
    except ValueError as error:
        raise BadContent(f"it is not a readable CSV file ({str(error).strip()})") from None
    return cells.fillna("")


def read_columns(
    body: bytes, kinds: Mapping[str, str], plain: Callable[[str], str]
) -> pd.DataFrame:
    """The columns that `kinds` names, each as "text", "number" or "date". Others are not loaded.

    `plain` turns a title in the file into a name in `kinds`.
    """
    table = read_cells(body, wanted=lambda title: plain(title) in kinds).rename(columns=plain)
    for column in kinds:
        if (count := list(table.columns).count(column)) != 1:
            raise BadContent(f"there is {'more than one' if count else 'no'} column '{column}'")
    if table.empty:
        raise BadContent("it has a header and no rows")
    for column, kind in kinds.items():
        cells = table[column].str.strip()
        blank = cells.isin(BLANKS)
        if blank.all():
            raise BadContent(f"column '{column}' is blank in every row")
        if kind == "number":
            table[column] = pd.to_numeric(cells.str.replace(",", ""), errors="coerce")
        elif kind == "date":
            table[column] = pd.to_datetime(cells, format="mixed", errors="coerce")
        bad = cells[table[column].isna() & ~blank]
        if len(bad):
            place = f"row {bad.index[0] + 2}, column {column}"
            raise BadContent(f"'{bad.iloc[0]}' is not a {kind}", place)
    return table


def read_square(body: bytes, size: int) -> Array:
    """A file without a header, which must be `size` rows of as many numbers, each 0 or more."""
    read_cells(body)  # refuses what is not a whole CSV file
    cells = pd.read_csv(io.BytesIO(body), header=None, dtype=str, keep_default_na=False)
    if cells.shape != (size, size):
        raise BadContent("it has {} rows of {} cells, not {n} of {n}".format(*cells.shape, n=size))
    numbers = np.asarray(cells.apply(pd.to_numeric, errors="coerce"), dtype=float)
    for row, column in np.argwhere(~np.isfinite(numbers) | (numbers < 0)):
        place = f"row {row + 1}, column {column + 1}"
        raise BadContent(f"'{cells.iloc[row, column]}' is not a number of 0 or more", place)
    return numbers


def _width(text: bytes) -> int:
    """The number of cells in the first row."""
    return len(pd.read_csv(io.BytesIO(text), header=None, nrows=1).columns)
