"""What a user names as hub forecasts: `PATH`, `PATH#TARGET` or `PATH#TARGET#COLUMN=VALUE`."""

import re
from dataclasses import dataclass
from pathlib import Path

from foredose.scenarios.notes import InputError, Notes, listing
from foredose.scenarios.reading.folder import SUFFIXES
from foredose.scenarios.reading.header import heading

DATED = re.compile(r"^\d{4}-\d\d-\d\d-?")  # how the name of a round's file begins
MODEL_FOLDERS = ("model-output", "data-processed", "data-forecasts")  # where hubs keep the models


@dataclass(frozen=True)
class FileSource:
    """A file or folder of forecasts, and which of its rows the user wants."""

    path: Path  # the file or the folder
    choices: tuple[str, ...] = ()  # what followed each #: a target, or COLUMN=VALUE

    @classmethod
    def parse(cls, spec: str) -> "FileSource | None":
        """The source that `spec` names, or None if it names neither a table nor a folder."""
        parts = spec.split("#")
        # The path itself may hold a #, so the longest one that exists is taken.
        options = [
            cls(Path(path), tuple(part.strip() for part in parts[cut:]))
            for cut in range(len(parts), 0, -1)
            if (path := "#".join(parts[:cut])) and (_is_table(Path(path)) or Path(path).is_dir())
        ]
        if not options:
            return None
        source = next((option for option in options if option.path.exists()), options[-1])
        if "" in source.choices or len(source.choices) > len(source.filters) + bool(source.target):
            raise InputError(
                f"'{spec}' cannot be read. Write PATH#TARGET or PATH#TARGET#COLUMN=VALUE, with "
                "one target at most, and each column once."
            )
        return source

    @property
    def target(self) -> str | None:
        """The target that the user chose, if any."""
        return next((choice for choice in self.choices if "=" not in choice), None)

    @property
    def filters(self) -> dict[str, str]:
        """The value that the user chose for each other column, by its standard heading."""
        pairs = (choice.split("=", 1) for choice in self.choices if "=" in choice)
        return {heading(column): value.strip() for column, value in pairs}

    @property
    def file(self) -> str:
        """The name of the file or the folder, for messages."""
        return self.path.resolve().name if self.path.is_dir() else self.path.name

    @property
    def name(self) -> str:
        """The forecaster's name in tables: the file's without its suffix, and the choices."""
        return "#".join([self.file if self.path.is_dir() else stem(self.path), *self.choices])

    def with_target(self, target: str) -> str:
        """What to type to choose this target instead, in quotes."""
        return self._typed([target, *(choice for choice in self.choices if "=" in choice)])

    def with_filter(self, column: str, value: str) -> str:
        """What to type to choose this value of a column, in quotes."""
        filters = [f"{name}={kept}" for name, kept in (self.filters | {column: value}).items()]
        return self._typed([*filter(None, [self.target]), *filters])

    def files(self, notes: Notes) -> list[Path]:
        """The files to read. Raises InputError unless a folder leads to just one model's folder."""
        folder = self.path
        if not folder.is_dir():
            return [folder]
        folder = next((folder / name for name in MODEL_FOLDERS if (folder / name).is_dir()), folder)
        if not _tables_in(folder):
            folder = self._only_model(folder)
        tables = _tables_in(folder)
        rounds = [path for path in tables if DATED.match(path.name)] or tables
        if others := [path.name for path in tables if path not in rounds]:
            notes.remark(f"skipped files whose names have no date: {listing(others)}", self.file)
        dates = {path.name[:10] for path in rounds}
        dated = [path.name for path in _entries(folder) if DATED.match(path.name)]
        if lost := [name for name in dated if name[:10] not in dates]:
            cause = f"skipped rounds in a format that cannot be read: {listing(lost)}"
            notes.warn(cause, self.file, remedy="Save each as one CSV, parquet or Arrow file.")
        return rounds

    def _only_model(self, folder: Path) -> Path:
        models = [path for path in _entries(folder) if path.is_dir() and _tables_in(path)]
        if not models:
            raise InputError(f"{folder}: the folder holds no forecast file, such as a CSV.")
        if len(models) > 1:
            example = FileSource(models[0])._typed(list(self.choices))
            raise InputError(
                f"{folder}: the folder holds several models: "
                f"{listing((path.name for path in models), 40)}. Name one, as in {example}."
            )
        return models[0]

    def _typed(self, choices: list[str]) -> str:
        return '"' + "#".join([str(self.path), *choices]) + '"'


def stem(path: Path) -> str:
    """A file's name without its suffix, or its two if it is compressed."""
    return stem(Path(path.stem)) if path.suffix.lower() in SUFFIXES else path.name


def _is_table(path: Path) -> bool:
    return path.name.lower().endswith(SUFFIXES)


def _tables_in(folder: Path) -> list[Path]:
    return [path for path in _entries(folder) if _is_table(path) and path.is_file()]


def _entries(folder: Path) -> list[Path]:
    """What a folder holds, less hidden files and the lock files of spreadsheet programs."""
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}.") from None
