"""Reads single cells as names, numbers and dates, in the spellings that people use."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any

from dateutil import parser

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "\u2013", "\u2014"}
EITHER_WAY = re.compile(
    r"[-+]?[1-9]\d{0,2}[.,]\d{3}"
)  # 1.234: a thousand and more, or one and more
DAY_OR_MONTH_FIRST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?:[ T,].*)?")
YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d{1,2})[-/.](\d{1,2})|(\d\d)(\d\d))(?:[ T].*)?")
SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)


def text(cell: Any) -> str:
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    raw = "" if cell is None else str(cell)
    raw = re.sub(r'^="(.*)"$', r"\1", raw)  # how exports keep leading zeros from a spreadsheet
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", raw)).split())


def is_missing(cell: Any) -> bool:
    return text(cell).casefold() in MISSING


def loose(name: str) -> str:
    """A name without what spreadsheets and typists change: letter case and leading zeros."""
    code = re.fullmatch(r"0*(\d+)(?:\.0+)?", name)
    return code[1] if code else name.casefold()


def bare(cell: str) -> str:
    """A number without its spaces, apostrophes, currency sign and percent sign."""
    return re.sub(r"[\s'\u2019$€£¥%]", "", cell).replace("\u2212", "-")


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that a number's spelling proves, if it proves one."""
    digits = bare(cell)
    marks = re.findall(r"[.,]", digits)
    if not marks or EITHER_WAY.fullmatch(digits) or re.search(r"[^-+\d.,eE]|^\D*$", digits):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return str(marks[-1])


def number(cell: Any, decimal: str) -> float:
    """Raises ValueError unless the cell is one finite number."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    spelled = text(cell)
    whole, mark, rest = bare(spelled).partition(decimal)
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,]\d{2,3})*[.,]\d{3}", whole):
        whole = re.sub("[.,]", "", whole)
    if re.search(r"[.,_]", whole + rest):
        raise ValueError(cell)
    value = float(f"{whole}.{rest}" if mark else whole)
    if not math.isfinite(value):
        raise ValueError(cell)
    return value / 100 if "%" in spelled else value


def day_comes_first(cells: Iterable[Any]) -> bool | None:
    """Whether dates like 01/02/2021 begin with the day; None if the column cannot tell."""
    found = [m for cell in cells if (m := DAY_OR_MONTH_FIRST.fullmatch(text(cell)))]
    day_first, month_first = (sum(int(m[place]) > 12 for m in found) for place in (1, 3))
    if day_first or month_first:
        return day_first >= month_first
    return True if all(m[2] == "." or int(m[1]) == int(m[3]) for m in found) else None


def date(cell: Any, day_first: bool, pattern: str | None) -> datetime.date:
    """Raises ValueError unless the cell gives a day, a month and a year."""
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    spelled = text(cell)
    if pattern:
        return datetime.datetime.strptime(spelled, pattern).date()
    if found := YEAR_FIRST.fullmatch(spelled):
        return datetime.date(*(int(part) for part in found.groups() if part))
    if found := DAY_OR_MONTH_FIRST.fullmatch(spelled):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        day, month = (first, second) if day_first else (second, first)
        return datetime.date(year + 2000 * (year < 100), month, day)
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", spelled):
        return SPREADSHEET_EPOCH + datetime.timedelta(days=int(float(spelled)))
    if re.search("[A-Za-z]{3}", spelled):
        # A part that the cell lacks comes from the default, so two defaults expose it.
        defaults = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 2)
        one, other = (parser.parse(spelled, default=d, ignoretz=True).date() for d in defaults)
        if one == other:
            return datetime.date(one.year, one.month, one.day)
    raise ValueError(cell)
