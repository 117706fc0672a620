"""Writes output folders so that nothing is overwritten unasked, and nothing is left half done.

A folder is finished when its marker file is there, and the marker always comes last.
"""

import importlib.metadata
import json
import platform
import re
import shutil
import uuid
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from foredose import __version__
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario

FORMAT = 1
LIBRARIES = ("numpy", "pandas", "scipy", "simpy", "statsmodels", "highspy", "casadi")
FORMULA = r"^(?=['=+\-@\t\r])"  # a spreadsheet would run such a cell; an apostrophe keeps it text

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
    if not folder.exists() or not any(folder.iterdir()):
        return
    if not (folder / marker).exists():
        raise InputError(f"{folder} holds other files, and no {marker}. Choose an empty folder.")
    if not force:
        raise InputError(
            f"{folder} holds finished output. Choose another, or replace it with --force."
        )


@contextmanager
def publishing(folder: Path, marker: str, force: bool, stale: Iterable[str] = ()) -> Iterator[Path]:
    """A staging folder whose files become `folder`'s. Files that a user added there are kept."""
    check_free(folder, marker, force)
    target = folder.resolve()
    staging = target.with_name(f".{target.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        staging.mkdir(parents=True)
        yield staging
        check_free(folder, marker, force)
        if not target.exists():
            staging.rename(target)
            return
        for name in marker, *stale:
            (target / Path(name).name).unlink(missing_ok=True)
        for file in sorted(staging.iterdir(), key=lambda path: path.name == marker):
            shutil.move(file, target / file.name)
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror or error}.") from None
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def save_folder(
    folder: Folder,
    marker: str,
    info: Mapping[str, Any],
    files: Mapping[str, pd.DataFrame | str],
    force: bool,
) -> Path:
    """Write tables, pages and the marker, a JSON file that holds `info` and lists the rest."""
    folder = Path(folder)
    with publishing(folder, marker, force, stale=_listed(folder / marker)) as staging:
        for name, content in files.items():
            write_file(staging / name, content)
        write_file(staging / marker, as_json({**info, "files": sorted(files)}))
    return folder


def write_file(path: Path, content: pd.DataFrame | str) -> None:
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
