"""Writes output folders so that nothing is overwritten unasked, and nothing is left half done.

Each kind of output has a *marker* file, such as run.json. It is always written last, so a folder
that has its marker is finished.
"""

import re
import shutil
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from os import PathLike
from pathlib import Path

from foredose.results.formats import Files, as_json, read_json, write_files
from foredose.results.swap import SET_ASIDE, swap
from foredose.scenarios.notes import InputError

STAGING = ".partial"  # ends the name of a hidden folder that output is being written to

Folder = str | PathLike[str]


def default_folder(name: str, fresh: bool = True) -> Path:
    """Where output goes without --out: `runs/name`, or if `fresh` the first free `runs/name-N`."""
    slug = re.sub(r"\W+", "-", name.casefold()).strip("-")[:80] or "run"
    folder, number = Path("runs", slug), 1
    while fresh and folder.exists():
        number += 1
        folder = Path("runs", f"{slug}-{number}")
    return folder


def check_free(folder: Path, marker: str, force: bool) -> None:
    """Raise `InputError` unless output may be written to `folder`.

    The folder must be absent or empty. With `force` it may also hold output with the same `marker`.
    """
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
    """Yield a hidden folder to write to. On leaving, all its files move to `folder`, or none does.

    Files named in `stale` are removed from `folder`, and those that a user added are kept. See
    `check_free` for `force`, and `swap` for `marker_stays`.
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
    folder: Folder, marker: str, info: Mapping[str, object], files: Files, force: bool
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
            files = filter(Path.is_file, staging.rglob("*"))
            culprit = max(files, key=lambda file: file.stat().st_mtime_ns, default=None)
    cause = f"cannot be written: {error.strerror or error}."
    for root in staging, staging.with_suffix(SET_ASIDE), folder.resolve():
        if culprit and culprit.is_relative_to(root):
            if culprit == root:
                break
            advice = " Close any program that has it open." * isinstance(error, PermissionError)
            file = folder / culprit.relative_to(root)
            return f"{file}: {cause}{advice} Nothing in {folder} was changed."
    return f"{folder}: {cause}"


def _save_elsewhere(folder: Path, contents: Files, beside: bool) -> str:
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
