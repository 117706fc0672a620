"""The file that a scenario starts from: its scenario.toml, or the workbook that is all of it."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from foredose.scenarios.notes import InputError, Note, Notes
from foredose.scenarios.reading.book import SCHEMAS, is_workbook, read_book
from foredose.scenarios.reading.config import read_toml

TABLE_FILE = re.compile(rf"\b({'|'.join(SCHEMAS)})\.csv\b")


@dataclass(frozen=True)
class SettingsFile:
    """A scenario's settings before they are checked, and where they stand."""

    path: Path
    raw: Mapping[str, object]  # nested as in scenario.toml
    label: str  # for messages: the file's name, and any sheet's
    rows: Mapping[str, int] = field(default_factory=dict)  # in a workbook, by dotted name
    notes: tuple[Note, ...] = ()  # from reading it

    @classmethod
    def read(cls, path: Path) -> "SettingsFile":
        """Read TOML or a workbook. Raises InputError."""
        if not is_workbook(path):
            return cls(path, read_toml(path), path.name)
        notes = Notes()
        raw, label, rows = read_book(path, notes)
        return cls(path, raw, label, rows, tuple(notes))

    @contextmanager
    def locating_errors(self) -> Iterator[None]:
        """Within this, errors that speak of a folder's files speak of a workbook's sheets."""
        try:
            yield
        except InputError as error:
            if not (is_workbook(self.path) and error.notes):
                raise
            Notes(map(self._located, error.notes)).raise_errors()
            raise

    def _located(self, note: Note) -> Note:
        if note.kind != "error":
            return note
        note = replace(note, remedy=TABLE_FILE.sub(r"the sheet \1", note.remedy))
        if note.file not in ("", "scenario.toml", self.label):
            return note
        row = self._row_named(note.cause)
        return replace(note, file=self.label, row=row) if note.file or row else note

    def _row_named(self, cause: str) -> int | None:
        """The row of the setting that a cause begins with or quotes, or of one in that section."""
        found = re.match(r"(?:unknown setting '|')([^']+)'|(\S+?):? ", cause)
        named = f"{found[1] or found[2]}." if found else " "
        rows = (
            row
            for name, row in self.rows.items()
            if named.startswith(f"{name}.") or name.startswith(named)
        )
        return next(rows, None)
