"""Reads numbered weeks, such as 2021-W05. A week is dated by its last day, when it is complete."""

import datetime
import re

from epiweeks import Week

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


def match_week(text: str, pattern: str | None = None) -> re.Match[str] | None:
    """The `year` and `week` in `text`, if it names a week, by a `date_format` or in a usual way."""
    forms = [*LABELLED, *BARE]
    if pattern:
        form = re.sub("%[YG]", lambda _: r"(?P<year>\d{4})", re.escape(pattern), count=1)
        forms = [re.compile(re.sub("%[VWU]", lambda _: r"(?P<week>\d\d?)", form, count=1))]
    return next(filter(None, (form.fullmatch(text) for form in forms)), None)


def is_week_format(pattern: str) -> bool:
    """Whether a `date_format` has a year and a week but no day, which `strptime` cannot use."""
    fields = set(re.findall("%(.)", pattern))
    return len(fields) == 2 and bool(fields & set("VWU")) and bool(fields & set("YG"))


def week_date(match: re.Match[str], system: WeekSystem) -> datetime.date:
    """The day named, or else the week's last. Raises ValueError if the year has no such week."""
    week = Week(int(match["year"]), int(match["week"]), system)
    day: datetime.date = week.startdate()
    return day + datetime.timedelta(days=int(match.groupdict().get("day") or 7) - 1)


def system_shown(title: str, example: str, pattern: str | None) -> WeekSystem | None:
    """How weeks are numbered, if the heading, the `date_format` or an `example` shows it."""
    words = title.casefold()
    if re.search("mmwr|cdc", words):
        return "cdc"
    if "iso" in words or "%V" in (pattern or ""):
        return "iso"
    if pattern or "epi" in words:  # an "epi week" begins on Sunday in some countries
        return None
    return "iso" if re.fullmatch(r"\d{4}-?W\d\d(-\d)?|.*KW.*", example, re.I) else None
