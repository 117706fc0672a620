"""Finds a table's columns in a file's header, however their headings are spelled."""

import contextlib
import difflib
import functools
import re
from collections.abc import Sequence

from foredose.scenarios.notes import listing, nearest
from foredose.scenarios.reading import spans, values
from foredose.scenarios.reading.cells import Row
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.schema import ALIASES, TABLES
from foredose.scenarios.reading.units import unit_of
from foredose.scenarios.reading.values import Cell
from foredose.scenarios.reading.weeks import match_week


@functools.lru_cache(maxsize=10_000, typed=True)
def heading(cell: Cell) -> str:
    """A heading in its standard spelling: ` Lead Days (mean) ` gives `lead_days`."""
    words = re.sub(r"\(.*?\)|\[.*?\]", "", values.text(cell)).casefold()
    plain = re.sub(r"[\W_]+", "_", words).strip("_").replace("sub_region", "subregion")
    return ALIASES.get(plain, plain)


def header_score(reading: Reading, cells: Sequence[Cell]) -> int:
    """How many of the table's headings a row holds. A run of dates counts as one."""
    mapped, names = reading.source.columns, list(reading.schema.columns)
    dated = "date" in names
    wanted = {heading(mapped.get(name, name)) for name in names + ["year", "week", "month"] * dated}
    filled = sum(cell not in (None, "") for cell in cells)
    wide = dated and filled > 2 and len(date_headings(cells)) > max(2, filled / 2)
    score = len(wanted & set(map(heading, cells)) - {""})
    # One word among numbers is more like a label in a row of data.
    if score == 1 and not wide and any(re.fullmatch(r"[-\d.,]*\d", values.text(c)) for c in cells):
        return 0
    return score + wide


def date_headings(
    cells: Sequence[Cell], pattern: str | None = None, numbers_too: bool = False
) -> list[int]:
    """The positions of the headings that are dates or weeks, as in a file with a column for each.

    With `numbers_too`, so is any heading that can be read as a date, by `pattern` if there is one.
    """

    def is_date(cell: Cell) -> bool:
        if numbers_too:
            with contextlib.suppress(ValueError, OverflowError):
                return bool(match_week(values.text(cell)) or spans.span(cell, False, pattern))
        if not isinstance(cell, str):
            return values.looks_like_date(cell)
        spelled = cell.strip().removeprefix("X")
        return not spelled.isdigit() and bool(
            values.looks_like_date(spelled) or match_week(spelled) or spans.looks_like_span(spelled)
        )

    return [at for at, cell in enumerate(cells) if is_date(cell)]


def find_column(reading: Reading, title: str, header: Row, required: bool) -> int | None:
    """The position of the column `title`, or None. An exact match wins over a respelled one."""
    number, cells = header
    found = [at for at, cell in enumerate(cells) if values.text(cell) == title] or [
        at for at, cell in enumerate(cells) if title and heading(cell) == heading(title)
    ]
    if len(found) > 1:
        titles = [values.text(cells[at]) for at in found]
        fix = reading.fix(columns={title: min(titles, key=lambda text: not unit_of(text).is_plain)})
        choice = title in reading.schema.columns and len(set(titles)) == len(titles)
        remedy = (
            f"Choose one of {listing(map(repr, titles))}, as in {fix}." if choice else "Rename one."
        )
        cause = "two columns have this name"
        reading.notes.error(cause, reading.file, number, title, remedy, fix.toml if choice else "")
    if required and not found:
        remedy = nearest(title, filter(None, map(values.text, cells)))
        reading.notes.error(f"there is no column '{title}'", reading.file, number, remedy=remedy)
    return found[0] if found else None


def locate_columns(reading: Reading, header: Row) -> dict[str, int]:
    """The position of each column to be read, by its standard name."""
    mapped, known = reading.source.columns, reading.schema.columns
    for name in mapped.keys() - known.keys():
        cause = f"{reading.setting('columns')} maps the unknown column '{name}'"
        reading.notes.error(cause, "scenario.toml", remedy=nearest(name, known))
    positions = {}
    for name in known:
        if name not in mapped and heading(name) in map(heading, mapped.values()):
            continue  # the column with this name is mapped to another
        at = find_column(reading, mapped.get(name, name), header, required=bool(mapped.get(name)))
        if at is not None:
            positions[name] = at
    titles = [values.text(cell) for cell in header.cells]
    source = reading.source
    named = {heading(title) for title in (*source.where, *source.aliases, *source.sum_over)}
    unused = [
        title
        for at, title in enumerate(titles)
        if title and at not in positions.values() and heading(title) not in named
    ]
    _keep_one_of_each_required(reading, positions)
    _note_unused(reading, header, unused, positions)
    return positions


def _keep_one_of_each_required(reading: Reading, positions: dict[str, int]) -> None:
    """Of alternatives such as cases and cumulative_cases, leave one in `positions`.

    One that the user has mapped is preferred.
    """
    mapped = reading.source.columns
    for choices in *reading.schema.required, "deaths|cumulative_deaths":
        names = choices.split("|")
        present = sorted(
            positions.keys() & names, key=lambda name: (name not in mapped, names.index(name))
        )
        for spare in present[1:]:
            del positions[spare]


def _note_unused(
    reading: Reading, header: Row, unused: list[str], positions: dict[str, int]
) -> None:
    """List the unused headings, and point out any that looks like a misspelt optional column.

    That is an error in a file that was written for us. An agency's own headings only get a warning.
    """
    source = reading.source
    absent = reading.schema.optional.keys() - positions.keys() - source.columns.keys()
    close = {
        title: name
        for title in unused
        for name in difflib.get_close_matches(heading(title), absent, n=1, cutoff=0.85)
    }
    is_published = reading.table in TABLES and (source.columns or len(close) < len(unused))
    for title, name in close.items():
        remedy = f"Did you mean '{name}'? If not, set {reading.setting('columns')}.{name} = \"\"."
        fix = reading.fix(columns={name: title}).toml
        note = reading.notes.warn if is_published or name == "as_of" else reading.notes.error
        note("unknown column", reading.file, header.number, title, remedy, fix)
    if unused:
        reading.notes.remark(f"columns not used: {listing(unused)}", reading.file)
