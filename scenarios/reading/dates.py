"""Reads a column of dates, weeks, months or ranges of days as day numbers.

How they are written is judged from the whole column. A row that counts several days is dated by the
last of them, when it is complete.
"""

import datetime
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

import pandas as pd

from foredose.scenarios.reading import spans, values, weeks
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.spans import Span
from foredose.scenarios.reading.units import words_of
from foredose.scenarios.reading.values import Cell
from foredose.scenarios.table_source import WeekSystem

Parsed = TypeVar("Parsed")
Days = dict[Cell, datetime.date]  # by each distinct cell that could be read

FROM_THE_FIRST = ("supply", "groups", "stock", "ordered")  # in these, a month means its first day
MONTH_HEADING = re.compile(r"\b(year)?(months?|monthly|monat|mois|mese?)\b")
DAY = datetime.timedelta(days=1)


@dataclass(frozen=True)
class DateParser:
    """Parses the cells of one column that are not blank."""

    reading: Reading  # the file, and where its notes go
    name: str  # the column's standard name
    title: str  # its heading in the file
    counts_new: bool  # whether the rows hold new counts, each for the time since the row before
    # records an error for each of some cells, given a cause in which {} is the cell, a remedy and
    # the TOML of a fix
    refuse: Callable[[pd.Series, str, str, str], None]

    def days(self, cells: pd.Series) -> pd.Series:
        """The day numbers, which are missing where a cell is wrong."""
        pattern, distinct = self.reading.source.date_format, list(cells.unique())
        named = _each(distinct, lambda cell: weeks.match_week(values.text(cell), pattern))
        if weeks.is_week_format(pattern) if pattern else len(named) > len(distinct) / 2:
            days = self._weeks(cells, named)
        else:
            days = self._spans(cells, distinct)
        return cells.map({cell: day.toordinal() for cell, day in days.items()}).astype(float)

    def _spans(self, cells: pd.Series, distinct: list[Cell]) -> Days:
        """Days, months or ranges of days."""
        reading, pattern = self.reading, self.reading.source.date_format
        setting = reading.setting("date_format")
        if pattern and not spans.is_usable(pattern) and not all(map(_is_typed, distinct)):
            cause = f'{setting} is "{pattern}", which reads no day, week or month of a year'
            remedy = 'Use the fields of strptime, as in "%d/%m/%Y", "%Y-%U" or "%b %Y".'
            reading.notes.error(cause, "scenario.toml", remedy=remedy)
            return {}
        if reading.source.weeks:
            cause = f"{reading.setting('weeks')} is set, but '{{}}' is not a numbered week"
            self.refuse(cells[:1], cause, "Remove the setting.", "")
        texts = [values.text(cell) for cell in distinct]
        ends = [end for text in texts for end in spans.range_ends(text) or [text]]
        day_first = values.day_comes_first(ends)
        if day_first is None and not pattern:
            example = next(filter(None, map(values.DAY_OR_MONTH_FIRST.fullmatch, ends)))
            mark, year = example[2], "%Y" if len(example[4]) == 4 else "%y"
            remedy = f'Set {setting} to "%d{mark}%m{mark}{year}" or "%m{mark}%d{mark}{year}".'
            self.refuse(cells[:1], "'{}' could begin with the day or the month", remedy, "")
        found = _each(distinct, lambda cell: spans.span(cell, bool(day_first), pattern))
        remedy = f"Write it like 2021-03-28, or set {setting}."
        if pattern:
            remedy = f'Write it like "{pattern}", or change {setting}.'
        self.refuse(_others(cells, found), "'{}' is not a date", remedy, "")
        return self._dated(found)

    def _dated(self, found: Mapping[Cell, Span]) -> Days:
        """The day that stands for each span, with a remark on how it was chosen."""
        reading, kinds = self.reading, {one.kind for one in found.values()}
        days = {cell: one.last for cell, one in found.items()}
        if "month" in kinds and reading.table in FROM_THE_FIRST and self.name != "expires":
            reading.notes.remark("read months, and dated each by its first day", reading.file)
            return days | {c: s.last.replace(day=1) for c, s in found.items() if s.kind == "month"}
        if "month" in kinds:
            self._note_dated_by_last("months", 27)
        elif "range" in kinds:
            self._note_dated_by_last("ranges of days", 6)
            starts = {one.first for one in found.values() if one.first != one.last}
            if sum(day in starts for day in days.values()) >= max(len(days) / 2, 1):
                return {cell: day - DAY for cell, day in days.items()}  # each runs up to the next
        elif self.counts_new and not reading.source.shift_days:
            self._doubt_first_days(set(days.values()))
        return days

    def _note_dated_by_last(self, what: str, length: int) -> None:
        """Say that rows are dated by their last day. A shift of `length` was meant to do that."""
        reading, cause = self.reading, f"read {what}, and dated each by its last day"
        if reading.source.shift_days >= length and self.name == "date":
            cause += f"; {reading.setting('shift_days')} then moved it later still"
            reading.notes.warn(cause, reading.file, remedy="Remove that, unless it is a delay.")
        else:
            reading.notes.remark(cause, reading.file)

    def _doubt_first_days(self, days: set[datetime.date]) -> None:
        """Warn if the rows look like months that bear their first day."""
        if len(days) > 2 and all(day.day == 1 for day in days):
            fix = self.reading.fix(date_format="%Y-%m")
            cause = "every date is the first of a month, so each row counts for the month before"
            remedy = f"If it is for the month that it begins, set {fix}."
            self.reading.notes.warn(cause, self.reading.file, None, self.name, remedy, fix.toml)

    def _weeks(self, cells: pd.Series, named: Mapping[Cell, re.Match[str]]) -> Days:
        """Numbered weeks, or months that look like them. `named` are the cells of that form."""
        reading, pattern = self.reading, self.reading.source.date_format
        example = values.text(cells.iloc[0]) if len(cells) else ""
        system = reading.source.weeks or weeks.system_shown(self.title, example, pattern)
        if (field := weeks.strftime_field(pattern)) and (
            days := self._by_strftime(cells, named, field, system)
        ) is not None:
            return days
        if system is None:
            months = weeks.as_months(named.values())
            if months and MONTH_HEADING.search(words_of(self.title)):
                found = _each(cells.unique(), lambda cell: spans.span(cell, True, months))
                self.refuse(_others(cells, found), "'{}' is not a month", "Correct it.", "")
                return self._dated(found)
            self._ask_for_system(cells, named, months)
        days = _each(named, lambda cell: weeks.week_date(named[cell], system or "iso"))
        if system:
            cause = f"'{{}}' is no week in {system.upper()} numbering"
            remedy = f"Correct it, or check {reading.setting('weeks')}."
            self.refuse(_others(cells, days), cause, remedy, "")
            last = "Sunday" if system == "iso" else "Saturday"
            cause = f"read {system.upper()} weeks, and dated each by its {last}"
            reading.notes.remark(cause, reading.file)
        return days

    def _by_strftime(
        self,
        cells: pd.Series,
        named: Mapping[Cell, re.Match[str]],
        field: str,
        system: WeekSystem | None,
    ) -> Days | None:
        """Weeks as the `field` %U or %W numbers them; None if they must be those of `system`."""
        reading, setting = self.reading, self.reading.setting("date_format")
        days = _each(named, lambda cell: weeks.strftime_date(named[cell], field))
        if system:
            others = _each(named, lambda cell: weeks.week_date(named[cell], system))
            numbering = f"{system.upper()} numbering"
            if weeks.BEGINS_LIKE[field] != system or len(others) > len(days):
                cause = f"{setting} has {field}, but these weeks were read in {numbering}"
                reading.notes.warn(cause, reading.file, remedy="If that is right, write %V there.")
                return None
            if others != days:
                cause = f"read {field} as strftime does, which in these years is not {numbering}"
                remedy = f"For that, write %V in {setting}. If not, leave out the setting `weeks`."
                reading.notes.warn(cause, reading.file, remedy=remedy)
        remedy = f"Correct it, or for ISO or CDC weeks write %V in {setting}."
        self.refuse(_others(cells, days), f"'{{}}' is no week as {field} numbers them", remedy, "")
        last = "Sunday" if field == "%W" else "Saturday"
        reading.notes.remark(f"read {field} weeks, and dated each by its {last}", reading.file)
        # New Year cuts a week in two, whose second part is week 0. Each may have its own row.
        cut = {day for cell, day in days.items() if int(named[cell]["week"]) == 0}
        return days | {
            cell: datetime.date(day.year, 1, 1) - DAY
            for cell, day in days.items()
            if day in cut and int(named[cell]["week"])
        }

    def _ask_for_system(
        self, cells: pd.Series, named: Mapping[Cell, re.Match[str]], months: str | None
    ) -> None:
        """Refuse weeks of no known numbering. `months` would read them as months, if it can."""
        reading = self.reading
        fix = reading.fix(weeks="cdc" if weeks.says_epi(self.title) else "iso").toml
        remedy = (
            f'Set {reading.setting("weeks")} to "iso" for weeks from Monday, or to "cdc" for '
            "MMWR weeks from Sunday."
        )
        if months:
            monthly = reading.fix(date_format=months)
            remedy += f" For months, set {monthly}."
            # As weeks, they would skip most of a year.
            fix = monthly.toml if len({week["year"] for week in named.values()}) > 1 else ""
        self.refuse(
            cells[:1], "'{}' looks like a week, but weeks are numbered in two ways", remedy, fix
        )


def _each(cells: Iterable[Cell], parse: Callable[[Cell], Parsed | None]) -> dict[Cell, Parsed]:
    """What `parse` makes of each cell, without those on which it fails."""
    parsed = {}
    for cell in cells:
        with suppress(ValueError, OverflowError):
            if (result := parse(cell)) is not None:
                parsed[cell] = result
    return parsed


def _others(cells: pd.Series, parsed: Mapping[Cell, object]) -> pd.Series:
    return cells[cells.isin([cell for cell in cells.unique() if cell not in parsed])]


def _is_typed(cell: Cell) -> bool:
    """Whether a workbook or a parquet file holds the cell as a date, so that it needs no format."""
    return isinstance(cell, datetime.date)
