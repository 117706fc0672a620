"""The workbook that `foredose new --xlsx` writes, and the folder that means the same as one."""

import datetime
import io
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import tomli_w
from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.datavalidation import DataValidation

from foredose.scenarios.described import Setting, described
from foredose.scenarios.reading.book import INSTRUCTIONS, SCHEMAS, SETTINGS
from foredose.scenarios.reading.config import flatten, make_settings
from foredose.scenarios.reading.schema import REQUIRED_TABLES
from foredose.scenarios.reading.settings_file import SettingsFile
from foredose.scenarios.reading.settings_sheet import NAME, VALUE
from foredose.scenarios.sources.starter import starter_settings, starter_tables

STEPS = {
    "1. Your data": "Replace the made-up rows of regions, cases and supply with yours.",
    "2. Settings": "Fill in the yellow cells. A blank one takes its default.",
    "3. Check": "Save this file, and run: foredose check FILE.xlsx",
    "4. Run": "foredose run FILE.xlsx compares policies, and foredose plan FILE.xlsx gives the "
    "next order.",
    "Good to know": "Yellow cells are yours to change, and tables may have any number of rows. A "
    "sheet with only its headings counts as absent. You may add formulas, sheets, and columns of "
    "notes.",
}
# What each of the template's tables holds. Those that only stand in for columns are left out.
PURPOSES = {
    "regions": "The places that get doses. Willing is a share, and capacity is doses a period.",
    "cases": "New cases by day, week or period, from 10 periods before the start if you can.",
    "supply": "The doses that become available on each date. Cost is for one dose.",
    "vaccinations": "The first doses that were really given.",
    "subregions": "The parts of each region, such as counties.",
    "sites": "The places that give doses. Capacity is doses a period.",
    "groups": "Age groups, with their shares of the people, and their deaths per infection.",
    "contacts": "How groups mix. Add a row and a column for each group.",
    "populations": "Each region's people by group.",
    "products": "The vaccines, if there are several or they take two doses.",
    "stock": "For plan: the doses on hand, and the day on which they were counted.",
    "ordered": "For plan: the orders so far. After each plan, paste its ordered.csv over them.",
}
# The sheets that are headed by more, or less, than their table's required columns.
HEADINGS = {
    "contacts": ["group"],
    "products": list(SCHEMAS["products"].columns),
    "stock": ["region", "doses", "counted"],
}
FORMATS = {"date": "yyyy-mm-dd", "text": "@"}  # as text, a name such as 5-11 does not become a date
INPUT, HEADER = PatternFill("solid", fgColor="FFF9DB"), PatternFill("solid", fgColor="1F3A5F")
LINE = Side("thin", color="D9D9D9")


def template() -> bytes:
    """An xlsx workbook that runs as it is, with the starter's data and every setting."""
    book = Workbook()
    book.remove(book.worksheets[0])
    _add_instructions(book)
    _add_settings(book)
    tables = starter_tables()
    for name in PURPOSES:
        if name in tables:
            _add_table(book, name, list(tables[name]), tables[name].to_numpy(object).tolist())
        else:
            _add_table(book, name, _headings(name), [])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def unpacked(workbook: Path) -> dict[str, bytes]:
    """The files, by name, of a folder that means the same once `workbook` is copied into it.

    A table that the settings take from another file needs that file too. Raises InputError if a
    setting is wrong, while its row can still be named. The tables' rows are not checked.
    """
    file = SettingsFile.read(workbook)
    with file.locating_errors():
        make_settings(file.raw, {}, file.label)
    return {"scenario.toml": tomli_w.dumps(file.raw).encode()}


def _headings(table: str) -> list[str]:
    return HEADINGS.get(table) or [names.split("|")[0] for names in SCHEMAS[table].required]


def _add_instructions(book: Any) -> None:
    sheet = _add_sheet(book, INSTRUCTIONS, ["foredose", "A scenario in one workbook"], [18, 110])
    sheet.sheet_view.showGridLines = False
    lines = [*STEPS.items(), ("", "")]
    for name, purpose in PURPOSES.items():
        more = [column for column in SCHEMAS[name].optional if column not in _headings(name)]
        words = "Optional. " * (name not in REQUIRED_TABLES) + purpose
        lines.append((name, words + f"\nOptional columns: {', '.join(more)}." * bool(more)))
    for row, line in enumerate(lines, 2):
        sheet.append(line)
        sheet.cell(row, 1).font = Font(name="Calibri", bold=True, size=11)
        for cell in sheet[row]:
            cell.alignment = Alignment(wrap_text=True, vertical="top")


def _add_settings(book: Any) -> None:
    titles = [NAME, VALUE, "unit", "default", "help"]
    sheet = _add_sheet(book, SETTINGS, titles, [34, 18, 23, 12, 90])
    stated = flatten(tomllib.loads(starter_settings().decode()))
    for row, one in enumerate(described(), 2):
        sheet.append([one.name, stated.get(one.name), one.unit, _default(one), one.help])
        for cell in sheet[row]:
            cell.alignment = Alignment("left", "top", wrap_text=True)
            cell.border = Border(bottom=LINE)
        _mark(sheet.cell(row, 2), one.kind)
        if choices := ("yes", "no") if one.kind == "yes/no" else one.choices:
            menu = DataValidation("list", f'"{",".join(map(str, choices))}"', allow_blank=True)
            menu.add(sheet.cell(row, 2))
            sheet.add_data_validation(menu)


def _default(setting: Setting) -> object:
    if setting.kind == "yes/no":
        return "yes" if setting.default else "no"
    if setting.default in (None, (), ""):
        return "required" if setting.required else "none"
    return setting.default


def _add_table(book: Any, name: str, titles: list[str], rows: Iterable[Sequence[object]]) -> None:
    sheet = _add_sheet(book, name, titles, [max(16, len(title) + 3) for title in titles])
    kinds = [SCHEMAS[name].columns[title].kind for title in titles]
    for at, kind in enumerate(kinds, 1):  # for the rows that users add
        _mark(sheet.column_dimensions[get_column_letter(at)], kind)
    for row, cells in enumerate(rows, 2):
        for at, kind in enumerate(kinds):
            value = cells[at]
            if kind == "date":
                value = datetime.date.fromisoformat(str(value)[:10])
            _mark(sheet.cell(row, at + 1, value), kind)


def _add_sheet(book: Any, name: str, titles: list[str], widths: list[int]) -> Any:
    sheet = book.create_sheet(name)
    sheet.append(titles)
    sheet.freeze_panes = "A2"
    for cell, width in zip(sheet[1], widths, strict=True):
        cell.font, cell.fill = Font(name="Calibri", bold=True, size=11, color="FFFFFF"), HEADER
        sheet.column_dimensions[cell.column_letter].width = width
    return sheet


def _mark(cell: Any, kind: str) -> None:
    """Show a cell, or a whole column, as an input."""
    cell.fill, cell.border = INPUT, Border(LINE, LINE, LINE, LINE)
    cell.number_format = FORMATS.get(kind, "General")
