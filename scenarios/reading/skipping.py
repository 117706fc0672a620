"""Drops the rows that `leave_out` and `ignore_unknown` exclude, and says how much they held.

This comes before the cells are given their types, so that nothing in such a row can be an error.
"""

from collections.abc import Callable, Collection
from dataclasses import replace

import pandas as pd

from foredose.scenarios.notes import SHOWN, Kind, LossNote, Note, Notes, amount, listing, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.grid import Grid
from foredose.scenarios.reading.grouping import group_names
from foredose.scenarios.reading.losses import loss_of
from foredose.scenarios.reading.matching import likely_regions
from foredose.scenarios.reading.names import Names, with_aliases
from foredose.scenarios.reading.parsing import parsed
from foredose.scenarios.reading.schema import DOSES_GIVEN, TABLES
from foredose.scenarios.reading.summing import NOT_KNOWN
from foredose.scenarios.table import Table

Aliases = dict[str, tuple[str, ...]]


def without_left_out(
    reading: Reading, grid: Grid, positions: dict[str, int]
) -> tuple[Grid, Aliases]:
    """The grid without the regions in `leave_out`, nor anything that lies within those.

    For a table of regions or sub-regions, the `Table.aliases` are returned too. They include the
    places that are left out, so that the later tables can tell those from unknown ones.
    """
    if reading.table == "regions":
        return _without_own_regions(reading, grid, positions)
    aliases: Aliases = {}
    if reading.table == "subregions":
        aliases = dict.fromkeys(_labels(grid, positions["subregion"]), ())
    for column in "region", "subregion":
        places = reading.earlier.get(f"{column}s")
        if (
            places
            and column in positions
            and (gone := set(places.aliases) - {*places.rows[column]})
        ):
            known, labels = Names(places.aliases, places.aliases), _labels(grid, positions[column])
            out = [label for label in labels.unique() if known.find(label) in gone - {""}]
            grid = grid.only(~labels.isin(out).to_numpy())
    return grid, aliases


def without_unknown(reading: Reading, grid: Grid, positions: dict[str, int]) -> Grid:
    """The grid without the rows of unknown places, groups or products, if the settings say so.

    A file of coordinates is always free to list other places.
    """
    is_gazetteer = reading.table == "coordinates"
    if not (reading.source.ignore_unknown or is_gazetteer):
        return grid
    for column in "region", "subregion", "group", "with", "product":
        if column not in positions:
            continue
        labels = _labels(grid, positions[column])
        is_known = _test_for(reading, column, list(labels.unique()))
        if unknown := [label for label in labels.unique() if not is_known(label)]:
            if not is_gazetteer:
                _note_skipped(reading, _quietly(reading, grid, positions), column, labels, unknown)
            grid = grid.only(~labels.isin(unknown).to_numpy())
    return grid


def without_undated(
    reading: Reading, grid: Grid, positions: dict[str, int], titles: Collection[str]
) -> Grid:
    """The grid without its few rows that have no date. Each is an error, which offers a filter.

    `titles` are the file's own headings, which a filter can name.
    """
    at = positions.get("date")
    if at is None or reading.table not in TABLES or grid.titles[at] not in titles:
        return grid
    labels = _labels(grid, at)
    blanks = [label for label in labels.unique() if values.is_missing(label)]
    undated = labels.isin(blanks)
    if not 0 < undated.sum() < len(labels) / 2:  # so many are more likely merged cells
        return grid
    loss = loss_of(_quietly(reading, grid, positions), labels.mask(undated, ""), [""])
    fix = reading.fix(where={grid.titles[at]: {"without": blanks}})
    remedy = f"Fill it in, or to leave out such rows, with {loss}, set {fix}."
    found = [
        Note("error", "the value is missing", reading.file, int(row), "date", remedy, fix=fix.toml)
        for row in grid.numbers[undated][:SHOWN]
    ]
    reading.notes.add_many(found + found[-1:] * (undated.sum() - len(found)))
    return grid.only(~undated.to_numpy())


def _without_own_regions(
    reading: Reading, grid: Grid, positions: dict[str, int]
) -> tuple[Grid, Aliases]:
    """`without_left_out` for the table of regions itself."""
    notes, table = reading.notes, _quietly(reading, grid, positions)
    aliases = with_aliases(table.only(table.rows["region"].notna()), notes).aliases
    known, gone = Names(aliases, aliases), []
    for name in reading.source.leave_out:
        if region := known.find(name):
            gone.append(region)
        else:
            cause = f"tables.regions.leave_out has the unknown region '{name}'"
            notes.error(cause, "scenario.toml", remedy=nearest(name, known.places))
    if not gone:
        return grid, aliases
    if set(gone) == set(aliases):
        notes.error("tables.regions.leave_out leaves no region", "scenario.toml")
        return grid, aliases
    once = table if reading.source.sum_over else table.only(~table.rows["region"].duplicated())
    cause = f"left out {listing(gone)}, with {loss_of(once, once.rows['region'], gone)}"
    notes.append(LossNote("note", cause, reading.file))
    return grid.only(~table.rows["region"].isin(gone).to_numpy()), aliases


def _test_for(reading: Reading, column: str, labels: list[str]) -> Callable[[str], bool]:
    """Tells whether one of a column's `labels` is known. All are, if nothing defines them."""
    if column == "product":
        products, may_be_vague = Names(reading.products), reading.table in DOSES_GIVEN
        return lambda label: (
            not (label and products.places)
            or bool(products.find(label) or (may_be_vague and NOT_KNOWN.fullmatch(label)))
        )
    defining = reading.earlier.get("groups" if column == "with" else f"{column}s")
    needs_place = column == reading.place and reading.table in TABLES
    if defining is None or defining.rows.empty:
        return lambda label: bool(label) or not needs_place
    if column in ("group", "with"):
        known = group_names(reading.table, defining, labels)
    else:
        known = Names(defining.rows[column].unique(), defining.aliases)
    return lambda label: bool(known.find(label)) if label else not needs_place


def _note_skipped(
    reading: Reading, table: Table, column: str, labels: pd.Series, unknown: list[str]
) -> None:
    """Say what the rows with `unknown` labels held. Warn if much, or if a region lacks it."""
    named, blanks = [label for label in unknown if label], int((labels == "").sum())
    what = [f"the rows of {listing(named)}"] * bool(named)
    what += [f"{amount(blanks, 'row')} with no {column}"] * ("" in unknown)
    loss, remedy, fix = loss_of(table, labels, unknown), "", ""
    if column == "region" and (regions := reading.earlier.get("regions")):
        known = Names(regions.rows["region"].unique(), regions.aliases)
        if guesses := likely_regions(table.rows, known):
            names = Fix("regions", {"names": guesses})
            remedy, fix = f"If some are regions by another name, set {names}.", names.toml
    elif column == "group":
        remedy = "To count them toward a group, list them in tables.groups.names."
    cause = f"skipped {' and '.join(what)}, with {loss}"
    row, warning = int(table.rows.index[labels.isin(unknown)][0]), loss.is_large or bool(fix)
    kind: Kind = "repair" if loss.size else "note"
    moved = loss.size if loss.unit != "row" else None
    reading.notes.append(
        LossNote(kind, cause, reading.file, row, column, remedy, moved, warning, fix)
    )


def _quietly(reading: Reading, grid: Grid, positions: dict[str, int]) -> Table:
    """Every row of the grid, with no value in the cells that are wrong, and no notes on those."""
    return parsed(replace(reading, notes=Notes()), grid, positions)


def _labels(grid: Grid, column: int) -> pd.Series:
    cells = grid.column(column)
    return cells.map({cell: values.text(cell) for cell in cells.unique()})
