"""Makes and changes scenario folders. A file that is replaced is kept in `earlier/`."""

import itertools
import os
import re
import shutil
import tempfile
import tomllib
import uuid
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import tomli_w

from foredose.results.output import STAGING
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.folder import SUFFIXES
from foredose.scenarios.reading.schema import REQUIRED_TABLES
from foredose.scenarios.settings import FORMAT
from foredose.scenarios.sources.template import unpacked
from foredose.web.source import Source, with_files
from foredose.web.workspace import SETTINGS, Workspace

EARLIER = "earlier"


def create(workspace: Workspace, title: str, files: Mapping[str, bytes]) -> Source:
    """A new scenario folder that holds these uploaded files as they are."""
    files = _checked(files)
    first = next(iter(files))
    if len(files) == 1 and first.lower().endswith(".xlsx"):
        title = title or Path(first).stem
        files = _unpacked(first, files[first]) | files
    title = title or "My scenario"
    files.setdefault(SETTINGS, tomli_w.dumps({"format": FORMAT, "name": title}).encode())
    folder = workspace.new_folder(title)
    for name, content in files.items():
        (folder / name).write_bytes(content)
    return Source(workspace, workspace.name(folder), folder)


def add(source: Source, files: Mapping[str, bytes]) -> Source:
    """Put more uploaded files in a scenario. A newer copy of its workbook may add tables."""
    files, source = _checked(files), source.editable()
    if (name := workbook_of(source)) in files:
        raw = source.raw()
        sheets = tomllib.loads(_unpacked(name, files[name])[SETTINGS].decode())["tables"]
        beside = {file.lower().partition(".")[0] for file in source.files(raw) if file != name}
        kept = {table: one for table, one in with_files(raw).items() if one["file"] == name}
        tables = {table: one for table, one in raw["tables"].items() if table not in kept}
        tables |= {t: kept.get(t, one) for t, one in sheets.items() if t not in (*beside, *tables)}
        if tables != raw["tables"]:
            save_settings(source, raw | {"tables": tables})
    for name, content in files.items():
        put(source, name, content)
    return source


def workbook_of(source: Source) -> str:
    """The name of the workbook that holds all the required tables; empty if none does."""
    with suppress(InputError):
        named = with_files(source.raw())
        name, *others = {named.get(table, {}).get("file", "") for table in REQUIRED_TABLES}
        if not others and name.lower().endswith(".xlsx"):
            return str(name)
    return ""


def save_settings(source: Source, raw: Mapping[str, object], text: str | None = None) -> Source:
    """Make `raw` the content of scenario.toml, written as `text` if that is given."""
    source = source.editable()
    source.files(raw)  # refuses code, and files outside
    put(source, SETTINGS, (tomli_w.dumps(raw) if text is None else text).encode())
    return source


def put(source: Source, name: str, content: bytes) -> None:
    """Write one file of a folder, all at once, after keeping any other of that name."""
    assert source.folder
    if source.workspace.inside(file := source.folder / name).exists():
        if file.read_bytes() == content:
            return
        keep(source, file)
    draft = source.folder / f".{uuid.uuid4().hex[:8]}{STAGING}"
    draft.write_bytes(content)
    draft.replace(file)


def keep(source: Source, file: Path) -> None:
    """Copy a file to `earlier/`, under a number that is not yet taken."""
    earlier = source.workspace.inside(file.parent / EARLIER)
    earlier.mkdir(exist_ok=True)
    names = (earlier / f"{number}-{file.name}" for number in itertools.count(1))
    shutil.copyfile(source.workspace.inside(file), next(n for n in names if not os.path.lexists(n)))


def _unpacked(name: str, content: bytes) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        (workbook := Path(scratch, name)).write_bytes(content)
        return unpacked(workbook)


def _checked(files: Mapping[str, bytes]) -> dict[str, bytes]:
    """The uploads, if each is a table or the settings, and has a plain name."""
    if not files:
        raise InputError("Choose at least one file.")
    for name in files:
        if not re.fullmatch(r'[^.\\/:*?"<>|\x00-\x1f][^\\/:*?"<>|\x00-\x1f]{0,150}', name):
            raise InputError(f"{name!r} is not a plain name for a file. Rename it.")
        if name != SETTINGS and Path(name).suffix.lower() not in SUFFIXES:
            raise InputError(
                f"{name} is neither a table nor {SETTINGS}. A table's name ends in one of "
                f"{', '.join(SUFFIXES)}. Nothing was saved."
            )
    return dict(files)
