"""What `foredose check` finds, as data for a page: each problem with its rows, and any guess."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from pydantic import ValidationError

from foredose.scenarios.building.counts import UNFINISHED
from foredose.scenarios.notes import InputError, Note, Notes
from foredose.scenarios.present import load_present
from foredose.scenarios.reading.cells import Sheet, read_bytes, read_sheet
from foredose.scenarios.reading.config import read_toml
from foredose.scenarios.reading.values import text
from foredose.scenarios.reading.workbook import sheet_label
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.suggestions import Suggestion, suggest
from foredose.scenarios.table_source import TableSource
from foredose.sim.review.books import real_review
from foredose.sim.truth import Truth
from foredose.web.source import Version, loaded, with_files
from foredose.web.workspace import SETTINGS


@dataclass(frozen=True)
class Problem:
    """A note on the input, with the rows of the file that it is about."""

    note: Note
    header: Sequence[str] = ()
    rows: Sequence[tuple[int, Sequence[str]]] = ()  # each one's number and cells


@dataclass(frozen=True)
class Checked:
    """All that was found."""

    scenario: Scenario | None  # None if it can be neither run nor planned
    problems: list[Problem]  # errors first, and then warnings
    guess: Suggestion | None = None
    only_plan: str = ""  # why a campaign under way cannot be run


@lru_cache(maxsize=4)
def check(version: Version) -> Checked:
    """Read a scenario as `run` would, or as `plan` would if only its cases end early."""
    scenario, only_plan, notes = None, "", list[Note]()
    try:
        whole = loaded(version)
        notes += whole.notes
        Truth.of(whole)
        scenario = whole
    except InputError as error:
        notes += notes_of(error)
        errors = [note for note in notes if note.kind == "error"]
        ends_early = all(note.remedy.endswith(UNFINISHED) and not note.fix for note in errors)
        if version.folder and ends_early:
            try:
                present = load_present(version.folder)
                notes = [*present.scenario.notes, *real_review(present).notes]
                scenario, only_plan = present.scenario, str(error)
            except InputError as second:
                notes += notes_of(second)
    notes = sorted(dict.fromkeys(notes), key=lambda note: (note.kind != "error", not note.warning))
    if version.folder is None:
        return Checked(scenario, list(map(Problem, notes)))
    guess = suggest(version.folder / SETTINGS, {}, notes) if any(n.fix for n in notes) else None
    return Checked(scenario, _with_rows(notes, version.folder), guess, only_plan)


def notes_of(error: InputError) -> list[Note]:
    """An error's findings, or its message as the only one."""
    if any(note.kind == "error" for note in error.notes):
        return list(error.notes)
    return [*error.notes, Note("error", str(error).rstrip("."))]


def _with_rows(notes: Sequence[Note], folder: Path) -> list[Problem]:
    raw = read_toml(folder / SETTINGS)
    sheets = {file: _sheet(file, folder, raw) for file in {n.file for n in notes if n.row}}
    problems = []
    for note in notes:
        sheet = sheets.get(note.file)
        if sheet is None or note.row is None:
            problems.append(Problem(note))
            continue
        near = [row for row in sheet.rows if abs(row.number - note.row) <= 1]
        rows = [(row.number, list(map(text, row.cells))) for row in near]
        problems.append(Problem(note, list(map(text, sheet.header.cells)), rows))
    return problems


def _sheet(label: str, folder: Path, raw: Mapping[str, object]) -> Sheet | None:
    """The cells of the file or sheet that a note calls `label`; None if they cannot be read."""
    with suppress(InputError, ValidationError):
        source = TableSource()
        for section in with_files(raw).values():
            name = Path(section["file"]).name
            if label in (name, sheet_label(name, str(section.get("sheet")))):
                source = TableSource(**section)
        data = read_bytes(folder / (source.file or Path(label).name))
        return read_sheet(data, label, source, lambda cells: 0, Notes())
    return None
