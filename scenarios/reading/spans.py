"""Reads a cell that names a day, a month or a range of days, with or without a `date_format`."""

import calendar
import datetime
import re
from contextlib import suppress
from typing import Literal, NamedTuple

from foredose.scenarios.reading import values
from foredose.scenarios.reading.values import Cell

_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:n]: at for at, name in enumerate(_NAMES.split(), 1) for n in (3, 4, 9)}
PLAIN_MONTHS = [  # as in March 2021, 2021-Mar and 2021M03, which nothing else is written like
    re.compile(r"(?P<month>[a-z]{3,9})[-./, ]*(?P<year>\d{4})", re.I),
    re.compile(r"(?P<year>\d{4})[-./ ]*(?P<month>[a-z]{3,9})", re.I),
    re.compile(r"(?P<year>\d{4})-?M(?P<month>\d\d?)", re.I),
]
BETWEEN = re.compile(r" ?(?:--|[-/_~\u2013\u2014]|\b(?:to|through|until|bis|al?|au)\b) ?", re.I)
# The start of a range that leaves the rest to its end, as in 19-25 Aug 2029.
SHORT_START = re.compile(r"\d\d?\.?|\d\d?[./]\d\d?\.?|\d\d? [^\W\d]+\.?|[^\W\d]+\.? \d\d?")
ONE_MONTH = re.compile(r"([A-Za-z]{3,9}\.?) \d\d? ?[-\u2013] ?(\d\d?,? \d{4})")  # Aug 19-25, 2029
FIELD = re.compile("%.")  # of a `date_format`
SAMPLE = datetime.datetime(2033, 11, 23, tzinfo=datetime.UTC)  # to try a `date_format` on


class Span(NamedTuple):
    """The days that one cell names."""

    kind: Literal["day", "month", "range"]
    first: datetime.date | None  # None if a range does not spell it out
    last: datetime.date


def span(cell: Cell, day_first: bool, pattern: str | None) -> Span:
    """A cell as the days that it names. The arguments and errors are those of `values.date`."""
    text = values.text(cell)
    if pattern and names_months(pattern):
        return _month(_day_in_month(cell, pattern))
    if pattern and isinstance(cell, str) and (halves := _halves(pattern)):
        return _range_by_pattern(text, *halves)
    if not pattern and (month := plain_month(text)):
        return _month(month)
    if ends := range_ends(text):
        try:
            first, last = (values.date(end, day_first, pattern) if end else None for end in ends)
        except ValueError:
            if not pattern:  # one that describes the whole cell is tried below
                raise
        else:
            return _range(first, last)
    day = values.date(cell, day_first, pattern)
    return Span("day", day, day)


def looks_like_span(text: str) -> bool:
    """Whether a text is plainly a month or a range of days."""
    return bool(plain_month(text) or range_ends(text))


def plain_month(text: str) -> datetime.date | None:
    """The first day of the month that `text` names, if it cannot be anything but a month."""
    for found in filter(None, (form.fullmatch(text) for form in PLAIN_MONTHS)):
        with suppress(ValueError):
            month = MONTHS.get(found["month"].lower()) or int(found["month"])
            return datetime.date(int(found["year"]), month, 1)
    return None


def range_ends(text: str) -> tuple[str, str] | None:
    """The first and last day of a range, as text. The first is "" unless it is a whole date."""
    if not 10 < len(text) < 80:
        return None
    if found := ONE_MONTH.fullmatch(text):
        return "", f"{found[1]} {found[2]}"
    cuts = [(text[: mark.start()], text[mark.end() :]) for mark in BETWEEN.finditer(text)]
    cuts = [(start, end) for start, end in cuts if values.looks_like_date(end)]
    whole = [(start, end) for start, end in cuts if values.looks_like_date(start)]
    short = [("", end) for start, end in cuts if SHORT_START.fullmatch(start)]
    return next(iter(whole + short), None)


def names_months(pattern: str) -> bool:
    """Whether a `date_format` has a month but no day."""
    fields = set(FIELD.findall(pattern))
    return bool(fields & {"%m", "%b", "%B"}) and not fields & {"%d", "%j", "%U", "%W", "%V"}


def is_usable(pattern: str) -> bool:
    """Whether a `date_format` reads back the day, month or range of days that it writes."""
    try:
        found = span(SAMPLE.strftime(pattern), True, pattern)
    except ValueError:
        return False
    return found.last == SAMPLE.date() or found == _month(SAMPLE.date())


def _month(day: datetime.date) -> Span:
    length = calendar.monthrange(day.year, day.month)[1]
    return Span("month", day.replace(day=1), day.replace(day=length))


def _range(first: datetime.date | None, last: datetime.date | None) -> Span:
    if last is None or (first and first > last):
        raise ValueError(last)
    return Span("range", first, last)


def _day_in_month(cell: Cell, pattern: str) -> datetime.date:
    """A day of the month in a cell. Its first day will do, as spreadsheets turn it into that."""
    with suppress(ValueError):
        return values.date(cell, True, pattern)
    for day_first in True, False:
        with suppress(ValueError):
            if (day := values.date(cell, day_first, None)).day == 1:
                return day
    raise ValueError(cell)


def _halves(pattern: str) -> tuple[str, str] | None:
    """The `date_format` of a range, cut before the first field that it repeats. Otherwise None."""
    for field in FIELD.finditer(pattern):
        if field[0] != "%%" and field[0] in FIELD.findall(pattern[: field.start()]):
            return pattern[: field.start()].rstrip(), pattern[field.start() :]
    return None


def _range_by_pattern(text: str, head: str, tail: str) -> Span:
    """A range whose start is written like `head`. Its end may lack the year or the month."""
    start_has_year, end_has_year = (bool(re.search("%[Yy]", half)) for half in (head, tail))
    for cut in range(1, len(text)):
        with suppress(ValueError):
            # Any leap year will do for a half that has none.
            first, last = (
                values.date(part, True, form)
                if has_year
                else values.date(f"{part}|2000", True, f"{form}|%Y")
                for part, form, has_year in [
                    (text[:cut], head, start_has_year),
                    (text[cut:], tail, end_has_year),
                ]
            )
            if not re.search("%[mbBj]", tail):
                last = last.replace(month=first.month)
                if last.day < first.day:  # it is in the next month
                    last = last.replace(month=first.month % 12 + 1)
            if not end_has_year:
                last = last.replace(year=first.year + (last.month < first.month))
            return _range(first if start_has_year else None, last)
    raise ValueError(text)
