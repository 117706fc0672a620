"""Reads single cells as names, numbers and dates, in the spellings that people use."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable

from dateutil import parser

# What a cell can hold. Text files give only strings, and workbooks the rest too.
Cell = str | int | float | datetime.date | datetime.time | datetime.timedelta | None

MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "--", ".", "\u2013", "\u2014"}
# A number such as 1.234, whose mark could be a decimal point or a thousands separator.
AMBIGUOUS_NUMBER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
PLAIN_NUMBER = re.compile(r"-?[0-9]{1,30}(\.[0-9]+)?")  # as most are written; quick to read
DAY_OR_MONTH_FIRST = re.compile(r"(\d{1,2})([-/.]) ?(\d{1,2})\2 ?(\d{4}|\d{2})(?:[ T,].*)?")
YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d{1,2})[-/.](\d{1,2})|(\d\d)(\d\d))(?:[ T].*)?")
NAMED_MONTH = re.compile(
    r"(\w+,? )?(\d\d?[-. ]+[A-Za-z]{3,9}|[A-Za-z]{3,9}\.? \d\d?)[-,. ]+(\d{4}|\d\d)"
)
SPREADSHEET_EPOCH = datetime.date(1899, 12, 30)  # day 0 of a spreadsheet's date numbers
UNSAVED = "=(formula)"  # stands for a workbook's formula that has no saved result
TOTAL_LABEL = re.compile(
    r"(grand |sub)?totals?e?( .*)?|.* \(?total\)?|all( (ages?|age groups|regions|areas|states|"
    r"persons|people|sexes|genders|vaccines|adults and children))?|both( sexes)?|overall|"
    r"nation(al|wide)?|country|world|(ins)?gesamt|alle|tous( [aâ]ges)?|todos|tutti|00?\+"
)


class Percentage(float):
    """A workbook's number that is shown as a percentage. 0.8 is shown as 80%."""


def text(cell: Cell) -> str:
    """A cell as text, without invisible characters or extra spaces. The number 7.0 gives "7"."""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    raw = "" if cell is None else str(cell)
    if (raw.isascii() and raw.isalnum()) or PLAIN_NUMBER.fullmatch(raw):
        return raw  # most cells, and much quicker
    raw = re.sub(r'^="(.*)"$', r"\1", raw)  # how exports keep leading zeros from a spreadsheet
    return " ".join(unicodedata.normalize("NFC", re.sub("[\u200b\ufeff]", "", raw)).split())


def is_missing(cell: Cell) -> bool:
    """Whether a cell is blank, or holds a usual sign for "no value" such as N/A."""
    return text(cell).casefold() in MISSING


def is_total_label(label: str) -> bool:
    """Whether a label such as "All ages" or "Total" marks a row as the sum of others."""
    return bool(TOTAL_LABEL.fullmatch(label.casefold().replace("_", " ")))


def looks_like_date(cell: Cell) -> bool:
    """Whether a cell is written as a date. A plain number is not, though it may be read as one."""
    if not isinstance(cell, str):
        return isinstance(cell, datetime.date)
    return any(form.fullmatch(cell) for form in (YEAR_FIRST, DAY_OR_MONTH_FIRST, NAMED_MONTH)) and (
        not cell.isdigit() or bool(re.fullmatch(r"(19|20)\d\d[01]\d[0-3]\d", cell))
    )


def loose(name: str) -> str:
    """A form for comparing names that ignores letter case, and leading zeros in a code."""
    code = re.fullmatch(r"0*(\d+)(?:\.0+)?", name)
    return code[1] if code else name.casefold()


def bare(cell: str) -> str:
    """A number without its spaces, apostrophes, currency sign and percent sign."""
    return re.sub(r"[\s'\u2019$€£¥%]", "", cell).replace("\u2212", "-")


def decimal_mark(cell: str) -> str | None:
    """The decimal mark that a number must be using, as "," in 1,5; None if it could be either."""
    if plain := PLAIN_NUMBER.fullmatch(cell):
        return "." if plain[1] and not AMBIGUOUS_NUMBER.fullmatch(cell) else None
    digits = bare(cell)
    marks = re.findall(r"[.,]", digits)
    if not marks or AMBIGUOUS_NUMBER.fullmatch(digits) or re.search(r"[^-+\d.,eE]|^\D*$", digits):
        return None
    if marks.count(marks[-1]) > 1:
        return "," if marks[-1] == "." else "."
    return str(marks[-1])


def number(cell: Cell, decimal: str) -> float:
    """A cell as a number, given the `decimal` mark. "80%" gives 0.8.

    Raises ValueError unless the cell is one finite number.
    """
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    if decimal == "." and isinstance(cell, str) and PLAIN_NUMBER.fullmatch(cell):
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


def day_comes_first(cells: Iterable[Cell]) -> bool | None:
    """Whether dates like 01/02/2021 begin with the day; None if the column cannot tell."""
    found = [match for cell in cells if (match := DAY_OR_MONTH_FIRST.fullmatch(text(cell)))]
    day_first, month_first = (sum(int(match[place]) > 12 for match in found) for place in (1, 3))
    if day_first or month_first:
        return day_first >= month_first
    return (
        True if all(match[2] == "." or int(match[1]) == int(match[3]) for match in found) else None
    )


def date(cell: Cell, day_first: bool, pattern: str | None) -> datetime.date:
    """A cell as a date. Raises ValueError unless it gives a day, a month and a year.

    A `strptime` `pattern` is used if there is one. Otherwise `day_first` settles dates like
    01/02/2021.
    """
    if isinstance(cell, datetime.date):
        return datetime.date(cell.year, cell.month, cell.day)
    spelled = text(cell)
    if pattern:
        try:
            return datetime.datetime.strptime(spelled, pattern).date()
        except re.error:  # the pattern repeats a field
            raise ValueError(pattern) from None
    if found := YEAR_FIRST.fullmatch(spelled):
        return datetime.date(*(int(part) for part in found.groups() if part))
    if found := DAY_OR_MONTH_FIRST.fullmatch(spelled):
        first, second, year = int(found[1]), int(found[3]), int(found[4])
        day, month = (first, second) if day_first else (second, first)
        return datetime.date(year + 2000 * (year < 100), month, day)
    if re.fullmatch(r"[2-7]\d{4}(\.\d+)?", spelled):
        return SPREADSHEET_EPOCH + datetime.timedelta(days=int(float(spelled)))
    if re.search("[A-Za-z]{3}", spelled):
        # dateutil takes a missing day, month or year from its default. If two different defaults
        # give the same date, nothing was missing.
        defaults = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 2)
        one, other = (parser.parse(spelled, default=d, ignoretz=True).date() for d in defaults)
        if one == other:
            return datetime.date(one.year, one.month, one.day)
    raise ValueError(cell)
