"""Matches the names in one table with the places that another defines."""

import difflib
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from foredose.scenarios.notes import SHOWN, WARNING_SHARE, Note, Notes, amount, listing, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.names import Names
from foredose.scenarios.table import Table

MOST_GUESSES = 60  # unknown names for which a likely region is sought


def match_names(
    table: Table,
    column: str,
    valid: Names | Sequence[str],
    notes: Notes,
    fix: Fix | None = None,
    what: str = "",
) -> Table:
    """The table with each name in `column` respelled as the `valid` name that it means.

    Rows with an unknown name are dropped. That is an error, unless the table has `ignore_unknown`.
    `fix` is offered with the error, which calls the name a `what`, by default a `column`.
    """
    known = valid if isinstance(valid, Names) else Names(valid)
    first_rows = table.rows[column].dropna().drop_duplicates()
    names = {name: known.find(name) for name in first_rows}
    if respelled := [f"'{old}' as '{new}'" for old, new in names.items() if new and new != old]:
        notes.repair(f"read {listing(respelled, 4)}", table.file, column=column)
    unknown = [(row, name) for row, name in first_rows.items() if names[name] is None]
    if unknown and table.source.ignore_unknown:
        notes.remark(f"skipped the rows of {listing(name for _, name in unknown)}", table.file)
    else:
        found: list[Note] = []
        for row, name in unknown:
            hint = nearest(name, known.places) if len(found) < SHOWN else ""
            remedy = f"{hint} To skip such rows, set this table's `ignore_unknown = true`."
            if fix and fix.table == "regions" and not found:
                remedy += f" To match them, set {fix}."
            cause, toml = f"unknown {what or column} '{name}'", fix.toml if fix else ""
            found.append(Note("error", cause, table.file, row, column, remedy, fix=toml))
        notes.add_many(found)
    rows = table.rows.assign(**{column: table.rows[column].map(names)})
    return replace(table, rows=rows).only(rows[column].notna())


def fix_for_unknown(
    name: str, table: Table, column: str, known: Names, spare: pd.DataFrame
) -> Fix | None:
    """A likely way to match the unknown names of the table `name`, or failing that to skip them.

    `spare` are the unused columns of the table that defines the places.
    """
    rows = table.rows.dropna(subset=[column])
    meant = rows[column].map({text: known.find(text) for text in rows[column].unique()})
    unknown = list(rows.loc[meant.isna().to_numpy(), column].unique())
    if not unknown or table.source.ignore_unknown:
        return None
    unmatched = set(known.places) - set(meant)
    if column == "region":
        sought = set(map(values.loose, unknown))
        hits = {
            title: len(sought & {values.loose(values.text(cell)) for cell in spare[title]})
            for title in spare
        }
        if unmatched and hits and max(hits.values()) >= len(unmatched) / 2:
            return Fix("regions", {"aliases": [max(hits, key=hits.__getitem__)]})
        if guesses := _likely_regions(rows, meant, unknown[:MOST_GUESSES], known, unmatched):
            return Fix("regions", {"names": guesses})
    return Fix(name, {"ignore_unknown": True}) if meant.notna().any() else None


def _likely_regions(
    rows: pd.DataFrame, meant: pd.Series, unknown: list[str], known: Names, unmatched: set[str]
) -> dict[str, list[str]]:
    """By region, the unknown names that are much like its own and never share a date with it."""
    guesses: dict[str, list[str]] = {}
    for name in unknown:
        free = sorted(unmatched - guesses.keys())
        close = difflib.get_close_matches(name, free, n=1, cutoff=0.7)
        close = close or [
            place for place in free if _has_words(name, place) or _has_words(place, name)
        ]
        if not close and "date" in rows:
            dates = rows.loc[rows["region"] == name, "date"]
            reporting = set(meant[rows["date"].isin(dates).to_numpy()])
            close = difflib.get_close_matches(name, set(known.places) - reporting, n=1, cutoff=0.8)
        if close:
            guesses.setdefault(close[0], []).append(name)
    return guesses


def _has_words(name: str, part: str) -> bool:
    return f" {part.casefold()} " in f" {name.casefold()} "


def note_unplaced(file: str, rows: pd.DataFrame, column: str, counted: str, notes: Notes) -> None:
    """Say how much is in the `rows` whose `column` is blank, which are about to be skipped."""
    blank = rows[column].isna().to_numpy()
    if not blank.any():
        return
    if counted in rows:
        moved, whole = rows[counted][blank].sum(), rows[counted].sum()
    else:
        totals = rows[f"cumulative_{counted}"]
        highest = totals.groupby(rows[column].fillna("").to_numpy()).max().fillna(0)
        moved, whole = highest[""], highest.sum()
    unit = {"cases": "case", "population": "resident"}.get(counted, "dose")
    cause = f"skipped {amount(blank.sum(), 'row')} with no {column}, of {amount(moved, unit)}"
    large = bool(moved > WARNING_SHARE * whole)
    row = int(rows.index[blank][0])
    notes.append(Note("repair", cause, file, row, column, moved=float(moved), warning=large))
