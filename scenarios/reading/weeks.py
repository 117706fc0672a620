"""Reads numbered weeks, such as 2021-W05. A week is dated by its last day, when it is complete."""

import datetime
import re
from collections.abc import Collection

from epiweeks import Week

from foredose.scenarios.reading.units import words_of
from foredose.scenarios.table_source import WeekSystem

_WORD = r"(?:week|wk|kw|cw|ew|w|s)\.?"
LABELLED = [
    re.compile(rf"(?P<year>\d{{4}})[-_/, ]*{_WORD}[-_ ]?(?P<week>\d\d?)(?:-(?P<day>[1-7]))?", re.I),
    re.compile(rf"{_WORD}[-_ ]?(?P<week>\d\d?)(?:[-_/, ]+| of )(?P<year>\d{{4}})", re.I),
]
BARE = [  # these could be months too
    re.compile(r"(?P<year>(?:19|2[01])\d\d)(?:[-_/ ]|(?=\d\d))(?P<week>\d\d?)"),
    re.compile(r"(?P<week>\d\d?)[-/](?P<year>\d{4})"),
]
WEEK_NUMBER = re.compile(rf"(?:{_WORD} ?)?(\d\d?)", re.I)  # with no year
# strftime's own weeks, which are counted from the year's first Sunday or Monday, and the system
# whose weeks begin on the same day
BEGINS_LIKE = {"%U": "cdc", "%W": "iso"}
_JOINED = "(?:year|yr|epi|weeks?|wk|num|no)*"  # may be run together with a system's name


def match_week(text: str, pattern: str | None = None) -> re.Match[str] | None:
    """The `year` and `week` in `text`, if it names a week, by a `date_format` or in a usual way."""
    forms = [*LABELLED, *BARE]
    if pattern:
        year = r"(?P<year>\d\d)" if "%y" in pattern else r"(?P<year>\d{4})"
        form = re.sub("%[YGy]", lambda _: year, re.escape(pattern), count=1)
        forms = [re.compile(re.sub("%[VWU]", lambda _: r"(?P<week>\d\d?)", form, count=1))]
    return next(filter(None, (form.fullmatch(text) for form in forms)), None)


def is_week_format(pattern: str) -> bool:
    """Whether a `date_format` has a year and a week but no day, which `strptime` cannot use."""
    return bool(re.fullmatch("[VWU][YGy]|[YGy][VWU]", "".join(re.findall("%(.)", pattern))))


def strftime_field(pattern: str | None) -> str | None:
    """Whichever of %U and %W a `date_format` has, if either."""
    return next((field for field in BEGINS_LIKE if field in (pattern or "")), None)


def week_date(match: re.Match[str], system: WeekSystem) -> datetime.date:
    """The day named, or else the week's last. Raises ValueError if the year has no such week."""
    week = Week(_year(match), int(match["week"]), system)
    day: datetime.date = week.startdate()
    return day + datetime.timedelta(days=int(match.groupdict().get("day") or 7) - 1)


def strftime_date(match: re.Match[str], field: str) -> datetime.date:
    """The last day of a week as the `field` %U or %W numbers it. Raises ValueError if none is."""
    year, week, weekday = _year(match), int(match["week"]), 6 if field == "%U" else 0
    last = datetime.datetime.strptime(f"{year} {week} {weekday}", f"%Y {field} %w").date()
    if int(min(last, datetime.date(year, 12, 31)).strftime(field)) != week:
        raise ValueError(match[0])
    return last


def as_months(matches: Collection[re.Match[str]]) -> str | None:
    """The `date_format` that reads these weeks as months, if they could all be, as 2021-03 can."""
    if not matches or any(one.re not in BARE or int(one["week"]) > 12 for one in matches):
        return None
    example = next(iter(matches))
    mark = re.sub(r"\d", "", example[0])
    return f"%Y{mark}%m" if example.start("year") == 0 else f"%m{mark}%Y"


def system_shown(title: str, example: str, pattern: str | None) -> WeekSystem | None:
    """How weeks are numbered, if the heading, the `date_format` or an `example` shows it."""
    if _says(title, "mmwr|cdc"):
        return "cdc"
    if _says(title, "iso") or "%V" in (pattern or ""):
        return "iso"
    if pattern or says_epi(title):  # an "epi week" begins on Sunday in some countries
        return None
    return "iso" if re.fullmatch(r"\d{4}-?W\d\d(-\d)?|.*KW.*", example, re.I) else None


def says_epi(title: str) -> bool:
    """Whether a heading speaks of epidemiological weeks."""
    return _says(title, r"epi|epid[eé]mi\w*")


def _says(title: str, word: str) -> bool:
    """Whether a heading has the whole `word`: "isoweek" has "iso", and "episode" does not."""
    return bool(re.search(rf"\b{_JOINED}(?:{word}){_JOINED}\b", words_of(title)))


def _year(match: re.Match[str]) -> int:
    return int(match["year"]) + 2000 * (len(match["year"]) == 2)
