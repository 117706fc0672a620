"""Finds a table's columns in a file's header, however their headings are spelled."""

import difflib
import re
from collections.abc import Sequence

from foredose.scenarios.notes import listing, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.cells import Row
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.schema import ALIASES
from foredose.scenarios.reading.values import Cell


def heading(cell: Cell) -> str:
    """A heading in its standard spelling: ` Lead Days (mean) ` gives `lead_days`."""
    words = re.sub(r"\(.*?\)|\[.*?\]", "", values.text(cell)).casefold()
    plain = re.sub(r"[\W_]+", "_", words).strip("_").replace("sub_region", "subregion")
    return ALIASES.get(plain, plain)


def header_score(reading: Reading, cells: Sequence[Cell]) -> int:
    """How many of the table's headings a row holds."""
    wanted = {heading(reading.source.columns.get(name, name)) for name in reading.schema.columns}
    return len(wanted & {heading(cell) for cell in cells} - {""})


def find_column(reading: Reading, title: str, header: Row, required: bool) -> int | None:
    """The position of the column `title`, or None. An exact match wins over a respelled one."""
    number, cells = header
    found = [at for at, cell in enumerate(cells) if values.text(cell) == title] or [
        at for at, cell in enumerate(cells) if title and heading(cell) == heading(title)
    ]
    if len(found) > 1:
        reading.notes.error(
            "two columns have this name", reading.file, number, title, "Rename one."
        )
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
        at = find_column(reading, mapped.get(name, name), header, required=bool(mapped.get(name)))
        mapped_to_another = name not in mapped and heading(name) in map(heading, mapped.values())
        if at is not None and not mapped_to_another:
            positions[name] = at
    titles = [values.text(cell) for cell in header.cells]
    unused = [title for at, title in enumerate(titles) if title and at not in positions.values()]
    _keep_one_of_each_required(reading, header, positions)
    _note_unused(reading, header, unused, positions)
    return positions


def _keep_one_of_each_required(reading: Reading, header: Row, positions: dict[str, int]) -> None:
    """Of alternatives such as cases and cumulative_cases, leave one in `positions`.

    One that the user has mapped is preferred. Having none is an error.
    """
    mapped = reading.source.columns
    for choices in reading.schema.required:
        names = choices.split("|")
        present = sorted(
            positions.keys() & names, key=lambda name: (name not in mapped, names.index(name))
        )
        for spare in present[1:]:
            del positions[spare]
        if not present and not mapped.keys() & names:
            titles = listing(map(values.text, header.cells))
            cause = f"there is no column '{' or '.join(names)}' among {titles}"
            remedy = f"Add it, or set {reading.setting('columns')}.{names[0]} to its heading."
            reading.notes.error(cause, reading.file, header.number, remedy=remedy)


def _note_unused(
    reading: Reading, header: Row, unused: list[str], positions: dict[str, int]
) -> None:
    """List the unused headings. One that looks like a misspelt optional column is an error."""
    absent = reading.schema.optional.keys() - positions.keys() - reading.source.columns.keys()
    for title in unused:
        for name in difflib.get_close_matches(heading(title), absent, n=1, cutoff=0.85):
            remedy = (
                f"Did you mean '{name}'? If not, set {reading.setting('columns')}.{name} = \"\"."
            )
            reading.notes.error("unknown column", reading.file, header.number, title, remedy)
    if unused:
        reading.notes.remark(f"columns not used: {listing(unused)}", reading.file)
