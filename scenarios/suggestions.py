"""Finds the `[tables.*]` settings that a scenario's problems call for, by trying their fixes."""

import tomllib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from foredose.scenarios.loader import from_file
from foredose.scenarios.notes import InputError, LossNote, Note
from foredose.scenarios.reading.config import with_overrides
from foredose.scenarios.reading.fixes import assignments, inline, merged
from foredose.scenarios.reading.settings_file import SettingsFile
from foredose.scenarios.scenario import Scenario

MOST_ROUNDS = 10  # mending one problem often shows the next


@dataclass(frozen=True)
class Suggestion:
    """Sections for scenario.toml, and what came of trying them."""

    toml: str  # whole `[tables.*]` sections, to stand in place of any with the same names
    scenario: Scenario | None  # as it loads with them; None if it still does not
    errors: tuple[Note, ...]  # those that remain
    losses: tuple[Note, ...]  # say what the new settings leave out
    rows: tuple[tuple[str, str], ...]  # the new names and values, for a workbook's sheet `settings`


def suggest(
    file: Path, overrides: Mapping[str, object], notes: Sequence[Note]
) -> Suggestion | None:
    """Apply the fixes in `notes` to the settings in `file`, then those that this brings up.

    Nothing is written. Returns None if no note has a fix.
    """
    written = SettingsFile.read(file)
    original = raw = with_overrides(written.raw, overrides)
    scenario, known = None, set(notes)
    for _ in range(MOST_ROUNDS):
        changed = raw
        for fix in _next_fixes(notes):
            changed = merged(changed, tomllib.loads(fix))
        if changed == raw:
            break
        raw = changed
        try:
            scenario = from_file(replace(written, raw=raw))
            notes = scenario.notes
        except InputError as error:
            scenario, notes = None, error.notes
    if raw == original:
        return None
    before, sections = _tables(original), []
    for name, settings in _tables(raw).items():
        if settings != before.get(name) and isinstance(settings, Mapping):
            lines = [
                f"{key} = {inline(value)}" for key, value in settings.items() if value is not None
            ]
            sections.append("\n".join([f"[tables.{name}]", *lines]))
    errors = tuple(note for note in notes if note.kind == "error")
    losses = tuple(note for note in notes if isinstance(note, LossNote) and note not in known)
    rows = tuple(row for row in assignments(raw) if row not in assignments(original))
    return Suggestion("\n\n".join(sections), scenario, errors, losses, rows)


def _tables(raw: Mapping[str, object]) -> Mapping[str, object]:
    tables = raw.get("tables")
    return tables if isinstance(tables, Mapping) else {}


def _next_fixes(notes: Sequence[Note]) -> list[str]:
    """The fixes to try next: that of each file's first error, or with no errors, of the warnings.

    A file's later errors may only follow from its first. The other files wait for the regions,
    whose names help to guess their columns. Rows that were skipped under a wrong name come first
    of all, or else their region would be left out for having none.
    """
    if found_again := [note.fix for note in notes if isinstance(note, LossNote) and note.fix]:
        return found_again
    errors = [note for note in notes if note.kind == "error"]
    first = {note.file: note for note in reversed(errors)}
    fixes = [note.fix for note in (first.values() if errors else notes) if note.fix]
    return [fix for fix in fixes if fix.startswith("tables.regions.")] or fixes
