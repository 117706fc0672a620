"""What the program has to tell a user about their input: errors, repairs and remarks."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["error", "repair", "note"]

SHOWN = 12  # of one kind of finding in one column; a wrong column would otherwise fill the screen


@dataclass(frozen=True)
class Note:
    kind: Kind
    cause: str
    file: str = ""
    row: int | None = None
    column: str = ""
    remedy: str = ""

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        prefix = ", ".join(str(part) for part in place if part)
        return f"{prefix}{': ' if prefix else ''}{self.cause}. {self.remedy}".rstrip()


class InputError(ValueError):
    """Input that cannot be used. The message names each problem and, where known, its remedy."""

    def __init__(self, message: str, notes: Sequence[Note] = ()) -> None:
        super().__init__(message)
        self.notes = tuple(notes)


class WorkError(RuntimeError):
    """The input was sound, but a solver or a worker gave up."""


class Notes(list[Note]):
    """Collects findings, so that a user sees all of them at once."""

    def error(
        self, cause: str, file: str = "", row: int | None = None, column: str = "", remedy: str = ""
    ) -> None:
        self.append(Note("error", cause, file, row, column, remedy))

    def repair(
        self, cause: str, file: str = "", row: int | None = None, column: str = "", remedy: str = ""
    ) -> None:
        self.append(Note("repair", cause, file, row, column, remedy))

    def remark(self, cause: str, file: str = "") -> None:
        self.append(Note("note", cause, file))

    def add_many(self, found: Sequence[Note]) -> None:
        """Add findings of one kind, counting those past the first few."""
        self.extend(found[:SHOWN])
        if len(found) > SHOWN:
            last, more = found[-1], len(found) - SHOWN
            self.append(Note(last.kind, f"{more:,} more like these", last.file, None, last.column))

    @property
    def errors(self) -> list[Note]:
        return [note for note in self if note.kind == "error"]

    def raise_errors(self) -> None:
        if self.errors:
            raise InputError("\n".join(map(str, self.errors)), self)


def nearest(name: str, valid: Iterable[str]) -> str:
    """A remedy that offers the valid name closest to a wrong one."""
    options = {option.casefold(): option for option in valid}
    close = difflib.get_close_matches(name.casefold(), options, n=1, cutoff=0.5)
    if close:
        return f"Did you mean '{options[close[0]]}'?"
    return f"Choose from {listing(options.values(), 15)}."


def listing(names: Iterable[object], most: int = 8) -> str:
    items = [str(name) for name in names]
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
