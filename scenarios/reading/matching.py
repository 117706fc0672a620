"""Matches the names in one table with the places that another defines."""

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from foredose.scenarios.notes import SHOWN, LossNote, Note, Notes, listing, nearest
from foredose.scenarios.reading import values
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.losses import Loss, loss_of
from foredose.scenarios.reading.names import Names
from foredose.scenarios.reading.units import words_of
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
    if unknown:
        loss = loss_of(table, table.rows[column], [name for _, name in unknown])
        if table.source.ignore_unknown:
            cause = f"skipped the rows of {listing(name for _, name in unknown)}, with {loss}"
            notes.append(LossNote("repair", cause, table.file, warning=loss.is_large))
        else:
            found, advice = list[Note](), _advice(what or column, fix, loss)
            for row, name in unknown:
                hint = nearest(name, known.places) if len(found) < SHOWN else ""
                cause, toml = f"unknown {what or column} '{name}'", fix.toml if fix else ""
                remedy = hint if found else f"{hint} {advice}"
                found.append(Note("error", cause, table.file, row, column, remedy, fix=toml))
            notes.add_many(found)
    rows = table.rows.assign(**{column: table.rows[column].map(names)})
    return replace(table, rows=rows).only(rows[column].notna())


def _advice(what: str, fix: Fix | None, loss: Loss) -> str:
    """What to do about the unknown names of a `what`, with the ways that keep their rows first."""
    skip = f"To skip all such rows, with {loss}, set this table's `ignore_unknown = true`."
    if fix and "where" in fix.settings:
        return f"To leave out those that others count too, set {fix}. {skip}"
    if fix and "ignore_unknown" not in fix.settings:
        return f"To match them, set {fix}. {skip}"
    if what in ("region", "group"):
        return f"To count it toward a {what}, list it in tables.{what}s.names. {skip}"
    return skip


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
        if guesses := likely_regions(rows, known):
            return Fix("regions", {"names": guesses})
    return Fix(name, {"ignore_unknown": True}) if meant.notna().any() else None


def likely_regions(rows: pd.DataFrame, known: Names) -> dict[str, list[str]]:
    """By region, the unknown names that are much like its own and never share a date with it."""
    meanings = {text: known.find(text) for text in rows["region"].dropna().unique()}
    unknown = [text for text, region in meanings.items() if region is None]
    meant, unmatched = rows["region"].map(meanings), set(known.places) - set(meanings.values())
    guesses: dict[str, list[str]] = {}
    for name in unknown[:MOST_GUESSES]:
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
    words, wanted = (re.sub(r"[\W_]+", " ", words_of(text)).strip() for text in (name, part))
    return bool(wanted) and f" {wanted} " in f" {words} "
