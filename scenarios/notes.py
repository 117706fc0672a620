"""What the program has to tell a user about their input: errors, repairs and remarks."""

import difflib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal

Kind = Literal["error", "repair", "note"]  # a note of the last kind is only a remark

SHOWN = 12  # findings of one kind that are listed; a wrong column would otherwise fill the screen
WARNING_SHARE = 0.05  # a repair that changes a region's total by more than this is a warning


@dataclass(frozen=True)
class Note:
    """One finding about the input, and where it was made. `str` gives the line that users see."""

    kind: Kind  # an error stops the work; a repair changed the data; a note changed nothing
    cause: str  # what was found, with no full stop
    file: str = ""  # the file's name, if the finding is about one
    row: int | None = None  # the row number that an editor shows
    column: str = ""  # the column's name
    remedy: str = ""  # what to do about it, in whole sentences
    moved: float | None = None  # the cases or doses that a repair added, removed or shifted
    warning: bool = False  # whether it may change the results, so that reports show it first
    fix: str = ""  # TOML settings that would probably mend it, by dotted name

    @property
    def label(self) -> str:
        """The word to print before it: "Error", "Warning", "Repair" or "Note"."""
        return "Warning" if self.warning else self.kind.title()

    def __str__(self) -> str:
        place = [self.file, self.row and f"row {self.row}", self.column and f"column {self.column}"]
        prefix = ", ".join(str(part) for part in place if part)
        return f"{prefix}{': ' if prefix else ''}{self.cause}. {self.remedy}".rstrip()


class LossNote(Note):
    """A note that says how much of a file a setting has left out."""


class InputError(ValueError):
    """Input that cannot be used. The message names each problem and, where known, its remedy.

    Args:
        message: The text for the user, with one problem on each line.
        notes: The same findings one by one, kept as the attribute `notes`. Each has a `kind`,
            `cause`, `file`, `row`, `column` and `remedy`. Empty for a problem that has only a
            message.
    """

    def __init__(self, message: str, notes: Sequence[Note] = ()) -> None:
        super().__init__(message)
        self.notes = tuple(notes)


class WorkError(RuntimeError):
    """The input was sound, but a solver or a worker gave up."""


class Notes(list[Note]):
    """Collects findings, so that a user sees all of them at once."""

    def error(
        self,
        cause: str,
        file: str = "",
        row: int | None = None,
        column: str = "",
        remedy: str = "",
        fix: str = "",
    ) -> None:
        """Record a problem that makes the input unusable.

        Nothing is raised until `raise_errors`.
        """
        self.append(Note("error", cause, file, row, column, remedy, fix=fix))

    def warn(
        self,
        cause: str,
        file: str = "",
        row: int | None = None,
        column: str = "",
        remedy: str = "",
        fix: str = "",
    ) -> None:
        """Record that the input was used as it stands, but may well mean something else."""
        self.append(Note("note", cause, file, row, column, remedy, warning=True, fix=fix))

    def repair(
        self, cause: str, file: str = "", row: int | None = None, column: str = "", remedy: str = ""
    ) -> None:
        """Record that the data were changed, or a gap filled, so that they can be used."""
        self.append(Note("repair", cause, file, row, column, remedy))

    def remark(self, cause: str, file: str = "") -> None:
        """Record something worth knowing that changed nothing."""
        self.append(Note("note", cause, file))

    def add_many(self, found: Sequence[Note], unit: str = "") -> None:
        """Add findings of one kind: the first `SHOWN` in full, then a count of the rest.

        `unit` names what they moved, such as "case", if they are repairs that say how much.
        """
        self.extend(found[:SHOWN])
        if rest := found[SHOWN:]:
            last, cause = rest[-1], f"{len(rest):,} more like these"
            moved = sum(note.moved or 0 for note in rest) if unit else None
            if moved is not None:
                cause += f", of {amount(moved, unit)} in all"
            if warnings := sum(note.warning for note in rest):
                cause += (
                    f"; {warnings:,} of them change a region's total by over {WARNING_SHARE:.0%}"
                )
            self.append(
                Note(last.kind, cause, last.file, None, last.column, "", moved, warnings > 0)
            )

    @property
    def errors(self) -> list[Note]:
        """The findings that make the input unusable."""
        return [note for note in self if note.kind == "error"]

    def raise_errors(self) -> None:
        """Raise one `InputError` that lists every error so far, if there is any."""
        if self.errors:
            raise InputError("\n".join(map(str, self.errors)), self)


def nearest(name: str, valid: Iterable[str]) -> str:
    """A remedy for a wrong name: "Did you mean ...?", or the valid names if none is close."""
    options = {option.casefold(): option for option in valid}
    close = difflib.get_close_matches(name.casefold(), options, n=1, cutoff=0.5)
    if close:
        return f"Did you mean '{options[close[0]]}'?"
    return f"Choose from {listing(options.values(), 15)}."


def amount(number: float, unit: str) -> str:
    """A rounded number with its unit, as "1 case" or "2,400 doses"."""
    text = f"{number:.1g}" if abs(number) < 1 else f"{number:,.0f}"
    return f"{text} {unit}{'s' * (text != '1')}"


def listing(names: Iterable[object], most: int = 8) -> str:
    """The names as "a, b, c", or as "a, b and 5 more" if there are more than `most`."""
    items = [str(name) for name in names]
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + rest
