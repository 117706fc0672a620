"""Rearranges a file's cells so that each row has one date and one place.

Each step returns the reading, with its `columns` pointed at any column that it made, and the grid.
Such a column's heading is its standard name and a *, so that it cannot be taken for the file's own.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.scenarios.notes import nearest
from foredose.scenarios.reading import codes, values
from foredose.scenarios.reading.cells import Row
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.filters import filtered
from foredose.scenarios.reading.grid import Grid
from foredose.scenarios.reading.header import date_headings, find_column, heading
from foredose.scenarios.reading.names import Names
from foredose.scenarios.reading.weeks import WEEK_NUMBER

WEEK_HEADING = re.compile(r"((iso|epi|mmwr|cdc)_?)?(year_?)?week(_?(number|num|no))?")
MONTH_HEADING = re.compile(r"(year_?)?month")
# Among a column for each place, these say what the row is of, though they may hold only digits.
LABEL_HEADING = re.compile(r"age(_?(group|band|class))?|sex|year|month|week|day")
NUMERAL = re.compile(r"\W*\d[\d\W]*([eE][-+]?\d+)?")  # digits, and no letters but as in 6e+05
YEAR_HEADING = re.compile(r"(current_)?((iso|epi|mmwr|cdc)_?)?year")


def arranged(reading: Reading, grid: Grid) -> tuple[Reading, Grid]:
    """The rows that the settings ask for, in long form, with the year and week in one column."""
    grid = filtered(reading, _filled_down(reading, grid))
    if "date" in reading.schema.columns:
        reading, grid = _months_joined(*_weeks_joined(reading, grid))
        reading, grid = _lengthened(reading, grid)
    elif reading.table == "contacts":
        reading, grid = _matrix_lengthened(reading, grid)
    elif reading.source.across:
        reading, grid = _lengthened(reading, grid)
    for name, value in reading.source.constants.items():
        if name not in reading.schema.columns:
            cause = f"{reading.setting('constants')} has the unknown column '{name}'"
            reading.notes.error(
                cause, "scenario.toml", remedy=nearest(name, reading.schema.columns)
            )
            continue
        grid = grid.with_column(f"{name}*", [value] * len(grid.numbers))
        reading = _mapped(reading, {name: f"{name}*"})
    return reading, grid


def _mapped(reading: Reading, columns: dict[str, str]) -> Reading:
    """The reading with these `columns` mapped, and no longer the year and the week."""
    mapped = reading.source.columns
    kept = {name: title for name, title in mapped.items() if name not in ("year", "week")}
    return replace(reading, source=reading.source.model_copy(update={"columns": kept | columns}))


def _filled_down(reading: Reading, grid: Grid) -> Grid:
    for title in reading.source.fill_down:
        if (at := find_column(reading, title, grid.header, required=True)) is not None:
            filled = (grid.column(at) != "").to_numpy()
            cells = grid.cells.copy()
            cells[:, at] = cells[np.maximum.accumulate(np.arange(len(filled)) * filled), at]
            grid = replace(grid, cells=cells)
    return grid


def _weeks_joined(reading: Reading, grid: Grid) -> tuple[Reading, Grid]:
    """Where there is no column of dates, use the weeks, with their years if those are apart."""
    mapped, titles = reading.source.columns, grid.titles
    headings = [heading(title) for title in titles]

    def find(name: str, usual: re.Pattern[str]) -> int | None:
        if mapped.get(name):
            return find_column(reading, mapped[name], grid.header, required=True)
        return next((at for at, text in enumerate(headings) if usual.fullmatch(text)), None)

    dates = [at for at, text in enumerate(headings) if text == heading(mapped.get("date", "date"))]
    if mapped.get("week") or not (dates or mapped.get("date")):
        week = find("week", WEEK_HEADING)
    else:
        week = dates[0] if dates else None
    if week is None:
        return reading, grid
    kinds, cells = pd.factorize(grid.column(week))
    numbers = [WEEK_NUMBER.fullmatch(values.text(cell)) for cell in cells]
    if sum(map(bool, numbers)) <= len(numbers) / 2:
        if mapped.get("year"):
            cause = f"'{titles[week]}' does not hold week numbers, so a year cannot be joined to it"
            reading.notes.error(
                cause, reading.file, remedy=f"Remove {reading.setting('columns')}.year."
            )
        if week not in dates or "week" in mapped:
            reading = _mapped(reading, {"date": titles[week]})
        return reading, grid
    if (year := find("year", YEAR_HEADING)) is None:
        cause = f"'{titles[week]}' holds week numbers, and there is no column of years"
        remedy = f"Set {reading.setting('columns')}.year to its heading."
        reading.notes.error(cause, reading.file, grid.header.number, remedy=remedy)
        return reading, grid
    weeks = [
        number[1] if number else values.text(cell)
        for number, cell in zip(numbers, cells, strict=True)
    ]
    joined = [
        f"{values.text(cell)}-{weeks[code]}"
        for cell, code in zip(grid.cells[:, year], kinds, strict=True)
    ]
    title = f"{titles[year]} and {titles[week]}"
    grid = _without(grid, [year, week]).with_column(title, joined)
    return _mapped(reading, {"date": title}), grid


def _months_joined(reading: Reading, grid: Grid) -> tuple[Reading, Grid]:
    """Where there is no column of dates or weeks, use the months, with any years and days."""
    titles, source = grid.titles, reading.source
    headings = [heading(title) for title in titles]
    wanted = heading(source.columns.get("date", "date"))
    month = next((at for at, text in enumerate(headings) if MONTH_HEADING.fullmatch(text)), None)
    is_wide = source.across == "date" or len(date_headings(grid.header.cells)) > 1
    is_needed = "date" in reading.schema.required and "date" not in source.constants
    if month is None or is_wide or not is_needed:
        return reading, grid
    if wanted != headings[month] and (wanted in headings or "date" in source.columns):
        return reading, grid
    alone = [re.fullmatch(r"\d\d?|\D+", values.text(cell)) for cell in grid.column(month).unique()]
    if "year" not in headings or sum(map(bool, alone)) <= len(alone) / 2:
        return _mapped(reading, {"date": titles[month]}), grid
    parts = [headings.index(name) for name in ("year", headings[month], "day") if name in headings]
    joined = ["-".join(map(values.text, cells)) for cells in grid.cells[:, parts]]
    title = " and ".join(titles[at] for at in parts)
    return _mapped(reading, {"date": title}), _without(grid, parts).with_column(title, joined)


def _lengthened(reading: Reading, grid: Grid) -> tuple[Reading, Grid]:
    """Turn a column for each date, region, group or supplier into a row for each."""
    source, titles = reading.source, grid.titles
    across = source.across
    if across is None and "date" not in source.columns and "date" not in map(heading, titles):
        across = "date" if len(date_headings(grid.header.cells)) > 1 else None
    if across is None:
        return reading, grid
    if across == "date":
        wide = date_headings(grid.header.cells, source.date_format, numbers_too=bool(source.across))
    else:
        named = {heading(source.columns.get(name, name)) for name in reading.schema.columns}
        named |= set(map(heading, [*source.where, *source.sum_over]))
        wide = [at for at, title in enumerate(titles) if title and heading(title) not in named]
        wide = [at for at in wide if not _is_left_out(reading, grid, at)]
    if not wide or across not in reading.schema.columns:
        cause = f'{reading.setting("across")} is "{across}", but no heading is such a {across}'
        reading.notes.error(cause, reading.file, grid.header.number, remedy="Remove it.")
        return reading, grid
    labels = [grid.header.cells[at] for at in wide]
    if across == "date":  # R puts an X before a heading that begins with a digit
        labels = [re.sub(r"^X(?=\d)", "", one) if isinstance(one, str) else one for one in labels]
    counts, rows = grid.cells[:, wide].ravel(), len(grid.numbers)
    long = _without(grid, wide).only(np.repeat(np.arange(rows), len(wide)))
    count = reading.schema.counted
    long = long.with_column(f"{across}*", labels * rows).with_column(f"{count}*", counts)
    # Such a file has a cell for every pair, so an empty one is a row that the long form would lack.
    long = long.only(~pd.isna(counts) & (counts != ""))
    return _mapped(reading, {across: f"{across}*", count: f"{count}*"}), long


def _is_left_out(reading: Reading, grid: Grid, column: int) -> bool:
    """Whether a column is of no place, group or supplier: it labels the rows. That is noted."""
    title, cells = grid.titles[column], map(values.text, grid.column(column).unique())
    filled = [text for text in cells if not (values.is_missing(text) or codes.is_withheld(text))]
    filled = [text for text in filled if text not in reading.source.codes]
    counts = [text for text in filled if NUMERAL.fullmatch(text)]
    if reading.source.across == "region" and "date" in reading.schema.columns:
        # Only here, where the regions are known, can 20200305 be told from a count.
        counts = [text for text in counts if not values.looks_like_date(text)]
    is_label = LABEL_HEADING.fullmatch(heading(title)) or len(counts) < len(filled) / 2
    if not is_label or _is_known(reading, title):
        return False
    reading.notes.remark(f"left out the column '{title}', which holds no counts", reading.file)
    return True


def _is_known(reading: Reading, title: str) -> bool:
    """Whether a heading names one of the regions or groups that the file has a column for."""
    table = reading.earlier.get(f"{reading.source.across}s")
    names = table and Names(table.rows[str(reading.source.across)].unique(), table.aliases)
    return bool(names and names.find(title))


def _matrix_lengthened(reading: Reading, grid: Grid) -> tuple[Reading, Grid]:
    """Turn a matrix of contacts into a row for each cell. Its first column names its rows.

    A row holds the contacts of one group's people, or with `across`, a column does.
    """
    across = reading.source.across
    is_long = heading(reading.source.columns.get("with", "with")) in map(heading, grid.titles)
    if across and (is_long or across != "group"):
        cause = f'{reading.setting("across")} is "{across}", but no heading is such a {across}'
        reading.notes.error(cause, reading.file, grid.header.number, remedy="Remove it.")
    if is_long:
        return reading, grid
    own, other = ("with", "group") if across else ("group", "with")
    partners, rows = grid.titles[1:], len(grid.numbers)
    long = _without(grid, list(range(len(grid.titles))))
    long = long.only(np.repeat(np.arange(rows), len(partners)))
    columns = {
        own: np.repeat(grid.cells[:, 0], len(partners)),
        other: np.tile(np.array(partners, dtype=object), rows),
        "contacts": grid.cells[:, 1:].ravel(),
    }
    for name, cells in columns.items():
        long = long.with_column(f"{name}*", cells)
    return _mapped(reading, {name: f"{name}*" for name in columns}), long


def _without(grid: Grid, columns: list[int]) -> Grid:
    kept = np.setdiff1d(np.arange(len(grid.header.cells)), columns)
    header = Row(grid.header.number, [grid.header.cells[at] for at in kept])
    return replace(grid, header=header, cells=grid.cells[:, kept])
