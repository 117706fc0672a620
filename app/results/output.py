"""Writes output folders so that nothing is overwritten unasked, and nothing is left half done.

A folder is finished when its marker file is there, and the marker always comes last.
"""

import importlib.metadata
import json
import platform
import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from foredose import __version__
from foredose.results.swap import SET_ASIDE, swap
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario

FORMAT = 1
LIBRARIES = ("numpy", "pandas", "scipy", "simpy", "statsmodels", "highspy", "casadi")
FORMULA = r"^(?=['=+\-@\t\r])"  # a spreadsheet would run such a cell; an apostrophe keeps it text
STAGING = ".partial"  # ends the name of a hidden folder that output is being written to

Folder = str | PathLike[str]


def default_folder(name: str, fresh: bool = True) -> Path:
    """`runs/name`; if `fresh` and that is taken, `runs/name-2` and so on."""
    slug = re.sub(r"\W+", "-", name.casefold()).strip("-")[:80] or "run"
    folder, number = Path("runs", slug), 1
    while fresh and folder.exists():
        number += 1
        folder = Path("runs", f"{slug}-{number}")
    return folder


def check_free(folder: Path, marker: str, force: bool) -> None:
    """Refuse a folder before any work is done. `force` replaces only output of the same kind."""
    existing = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f"{existing} is a file, not a folder. Choose another --out.")
    if not folder.exists() or all(path.match(f".*{STAGING}") for path in folder.iterdir()):
        return
    if not (folder / marker).exists():
        if aside := next(folder.glob(f".*{SET_ASIDE}/{marker}"), None):
            raise InputError(
                f"{folder} was being replaced when foredose was stopped. To restore the earlier "
                f"output, move the files in {aside.parent} to {folder}."
            )
        raise InputError(f"{folder} holds other files, and no {marker}. Choose an empty folder.")
    if not force:
        raise InputError(
            f"{folder} holds finished output. Choose another, or replace it with --force."
        )


@contextmanager
def publishing(
    folder: Path, marker: str, force: bool, stale: Iterable[str] = (), marker_stays: bool = False
) -> Iterator[Path]:
    """A staging folder whose files become `folder`'s, all of them or none.

    The `stale` files are removed, and those that a user added are kept. See `swap` for
    `marker_stays`.
    """
    check_free(folder, marker, force)
    target = folder.resolve()
    # On the target's own disk, so that a move is a rename and needs no room.
    staging = (target if target.exists() else target.parent) / f".{uuid.uuid4().hex[:8]}{STAGING}"
    try:
        staging.mkdir(parents=True)
        yield staging
        check_free(folder, marker, force)
        if target.exists():
            swap(staging, target, marker, stale, marker_stays)
        else:
            staging.rename(target)
    except OSError as error:
        raise InputError(_cannot_write(folder, staging, error)) from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def save_folder(
    folder: Folder,
    marker: str,
    info: Mapping[str, Any],
    files: Mapping[str, pd.DataFrame | str],
    force: bool,
) -> Path:
    """Write tables, pages and the marker, a JSON file that holds `info` and lists the rest.

    Results may have taken hours, so if `folder` cannot take them, the error says where they are.
    """
    folder = Path(folder)
    contents = {**files, marker: as_json({**info, "files": sorted(files)})}
    allowed = written = False
    try:
        with publishing(folder, marker, force, stale=_listed(folder / marker)) as staging:
            allowed = True
            write_files(staging, contents)
            written = True
    except InputError as error:
        raise InputError(f"{error} {_save_elsewhere(folder, contents, beside=allowed)}") from None
    except KeyboardInterrupt:
        elsewhere = _save_elsewhere(folder, contents, beside=True) if written else ""
        print(f"Stopped while saving {folder}. {elsewhere}".strip(), file=sys.stderr)
        raise
    return folder


def write_files(folder: Path, contents: Mapping[str, pd.DataFrame | str]) -> None:
    """Write each table or text under its name, in order."""
    for name, content in contents.items():
        try:
            write_file(folder / name, content)
        except OSError as error:
            error.filename = str(folder / name)  # a full disk names no file
            raise


def write_file(path: Path, content: pd.DataFrame | str) -> None:
    """Write text as it is, or a table as CSV whose text a spreadsheet will not run."""
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8")
        return
    safe = content.copy()
    for column in content.columns:
        if not pd.api.types.is_numeric_dtype(content[column]):
            distinct = content[column].dropna().unique()
            cells = {
                cell: re.sub(FORMULA, "'", cell) if isinstance(cell, str) else cell
                for cell in distinct
            }
            safe[column] = content[column].map(cells)
    safe.to_csv(path, index=False, lineterminator="\n", encoding="utf-8")


def read_table(path: Path, text: Collection[str]) -> pd.DataFrame:
    """A table that `write_file` wrote, with the named columns as the text they were."""
    try:
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(text, str),
            keep_default_na=False,
            na_values=[""],
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    for column in table.columns.intersection(list(text)):
        table[column] = table[column].fillna("").str.removeprefix("'")
    return table


def as_json(info: Mapping[str, Any]) -> str:
    return json.dumps(info, indent=2, ensure_ascii=False, default=str) + "\n"


def read_json(path: Path) -> dict[str, Any]:
    try:
        info = dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    if info.get("format") != FORMAT:
        raise InputError(
            f"{path}: format is {info.get('format')!r}, and this foredose reads format {FORMAT}. "
            "Upgrade foredose."
        )
    return info


def provenance(scenario: Scenario, seed: int) -> dict[str, Any]:
    """What every output records about where it came from."""
    versions = {name: importlib.metadata.version(name) for name in LIBRARIES}
    return {
        "format": FORMAT,
        "scenario": scenario.name,
        "seed": seed,
        "settings": scenario.settings.model_dump(mode="json"),
        "versions": {"foredose": __version__, "python": platform.python_version(), **versions},
        "inputs": scenario.digests,
        "repairs": [asdict(note) for note in scenario.notes],
    }


def _listed(marker: Path) -> list[str]:
    try:
        return list(read_json(marker).get("files", []))
    except InputError:
        return []


def _cannot_write(folder: Path, staging: Path, error: OSError) -> str:
    """The message for a failed write, naming the file as the user knows it."""
    culprit = Path(error.filename) if error.filename else None
    if culprit is None:
        with suppress(OSError):  # a full disk names no file, but it is the last one begun
            culprit = max(staging.iterdir(), key=lambda file: file.stat().st_mtime_ns, default=None)
    cause = f"cannot be written: {error.strerror or error}."
    if (
        culprit
        and culprit.parent in (staging, folder.resolve())
        and culprit.suffix not in (STAGING, SET_ASIDE)
    ):
        advice = " Close any program that has it open." * isinstance(error, PermissionError)
        return f"{folder / culprit.name}: {cause}{advice} Nothing in {folder} was changed."
    return f"{folder}: {cause}"


def _save_elsewhere(folder: Path, contents: Mapping[str, pd.DataFrame | str], beside: bool) -> str:
    """Save to a new folder, `beside` this one or else with temporary files, and say which."""
    target = folder.resolve()
    for parent in (target.parent, None) if beside else (None,):
        try:
            spare = Path(tempfile.mkdtemp(prefix=f"{target.name[:80]}-new-", dir=parent))
        except OSError:
            continue
        try:
            write_files(spare, contents)
        except OSError:
            shutil.rmtree(spare, ignore_errors=True)
        else:
            return f"The new results are in {spare}."
    return "The new results could not be saved elsewhere either."
