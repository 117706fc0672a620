"""Gives every column of a grid its type and its unit."""

from dataclasses import replace

import pandas as pd

from foredose.scenarios.notes import Notes
from foredose.scenarios.reading.columns import ColumnParser
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.grid import Grid
from foredose.scenarios.reading.measures import check_unit_settings, measure_of
from foredose.scenarios.table import ESTIMATED, Table


def parsed(reading: Reading, grid: Grid, positions: dict[str, int]) -> Table:
    """The grid as a table, given the position of each column. A wrong cell is noted and blank."""
    schema, titles = reading.schema, grid.titles
    headings = {name: titles[at].removesuffix("*") for name, at in positions.items()}
    raw = pd.DataFrame({name: grid.column(at) for name, at in positions.items()}, dtype=object)
    numeric = [name for name in raw if schema.columns[name].kind in ("count", "number")]
    check_unit_settings(reading, numeric)
    typed, per = pd.DataFrame(index=raw.index), {}
    for name in sorted(raw, key=lambda name: name in numeric):  # dates help to read the numbers
        parser = ColumnParser(reading, raw, grid.numbers, name, headings[name], grid.delimiter)
        if name == "as_of":
            typed[name] = _publication_days(parser)
            continue
        if name not in numeric:
            typed[name] = parser.labels()
            continue
        measure = measure_of(reading, name, headings[name], typed.get("date"))
        typed[name], estimated = parser.quantities(measure, typed.get("date"))
        if measure.per:
            per[name] = measure.per
        if (
            estimated.any()
            and "date" in raw
            and "region" in raw
            and name == schema.count_among(raw)
        ):
            typed[ESTIMATED] = typed[name].where(estimated, 0)
        elif estimated.any():
            cause = f"took the middle of {estimated.sum():,} ranges, such as <5"
            reading.notes.repair(cause, reading.file, int(grid.numbers[estimated][0]), name)
    typed.index = pd.Index(grid.numbers)
    # A region's own spelling stays among the spare columns, since it may tell parts apart.
    used = {at for name, at in positions.items() if name != "region" or "date" not in positions}
    others = {title: grid.column(at) for at, title in enumerate(titles) if title and at not in used}
    spare = pd.DataFrame(others, index=raw.index, dtype=object).set_axis(typed.index)
    return Table(reading.file, typed, "", reading.source, spare, headings, per)


def _publication_days(parser: ColumnParser) -> pd.Series:
    """The column `as_of`. It is never shifted, and it need not be written like the other dates."""
    reading = parser.reading
    source = reading.source.model_copy(update={"shift_days": 0, "weeks": None})
    plain = replace(reading, source=source.model_copy(update={"date_format": None}), notes=Notes())
    days = replace(parser, reading=plain).labels()
    if plain.notes.errors:
        days = replace(parser, reading=replace(reading, source=source)).labels()
    return days
