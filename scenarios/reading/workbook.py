"""Opens an xlsx workbook as sheets of cells, with what a reader of the screen would know."""

import functools
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from typing import Any

from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.packing import check_size
from foredose.scenarios.reading.values import UNSAVED, Cell, Percentage


@dataclass(frozen=True)
class Worksheet:
    """One sheet of a workbook."""

    rows: list[list[Cell]]  # from the first row on, the empty ones included
    visible: bool  # whether it has a tab


def sheet_label(file: str, sheet: str) -> str:
    """What messages call one sheet of a workbook."""
    return f"{file}, sheet {sheet}"


@functools.lru_cache(maxsize=1)  # a scenario's tables may all be in one workbook
def worksheets(data: bytes, file: str) -> dict[str, Worksheet]:
    """The sheets by their names, in order. Raises InputError if the workbook is damaged.

    A number shown as a percentage is a `Percentage`, and a formula with no saved result `UNSAVED`.
    """
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            check_size(sum(member.file_size for member in archive.infolist()), file)
            parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
        has_formulas = any(re.search(rb"<(\w+:)?f[ >/]", part) for part in parts)
        recalculates = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
        with warnings.catch_warnings(action="ignore"):  # about styles that openpyxl lacks
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            cells = {sheet.title: _cells(sheet) for sheet in book.worksheets}
            sheets = {
                sheet.title: Worksheet(
                    [[_value(cell) for cell in row] for row in cells[sheet.title]],
                    sheet.sheet_state == "visible",
                )
                for sheet in book.worksheets
            }
            if has_formulas:
                for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True).worksheets:
                    for row, column in _unsaved(_cells(sheet), cells[sheet.title], recalculates):
                        sheets[sheet.title].rows[row][column] = UNSAVED
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{file}: not a readable xlsx workbook ({error}).") from None
    return sheets


def _cells(sheet: Any) -> list[Any]:
    sheet.reset_dimensions()  # some programs state the size wrongly
    return list(sheet.iter_rows())


def _value(cell: Any) -> Cell:
    value: Cell = cell.value
    if isinstance(value, int | float) and "%" in re.sub(r'".*?"|\\.', "", cell.number_format):
        return Percentage(value)
    return value


def _unsaved(formulas: list[Any], results: list[Any], recalculates: bool) -> list[tuple[int, int]]:
    """The row and column of each formula that no spreadsheet program has worked out.

    Programs that only write workbooks leave the result out, or put 0 and ask for a recalculation.
    """
    found = {
        (row, column): results[row][column]
        for row, cells in enumerate(formulas)
        for column, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    if recalculates and all(cell.value == 0 for cell in found.values()):
        return list(found)
    return [at for at, cell in found.items() if cell.value is None and cell.data_type == "n"]
