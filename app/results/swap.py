"""Replaces some of a folder's files with new ones: all of them, or none."""

import errno
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from foredose.scenarios.notes import InputError

SET_ASIDE = ".replaced"  # ends the name of the folder that holds the old files during a swap


def swap(
    staging: Path, target: Path, marker: str, stale: Iterable[str], marker_stays: bool = False
) -> None:
    """Move `staging`'s files into `target`, on the same disk, and remove the `stale` ones there.

    Old files are set aside, and come back after any error or interrupt. The `marker` leaves first
    and arrives last, so a killed process leaves nothing that passes for finished. With
    `marker_stays` the folder is at no moment without one. Files may lie in sub-folders, which are
    made as needed, and removed once the swap has emptied them.
    """
    files = (file.relative_to(staging) for file in staging.rglob("*") if not file.is_dir())
    new = sorted((file.as_posix() for file in files), key=lambda name: (name == marker, name))
    for name in new:
        if (target / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, "A folder has that name", str(target / name))
    for folder in _folders(target, new):
        if folder.is_symlink() or folder.is_file():
            raise NotADirectoryError(errno.ENOTDIR, "A file or link has that name", str(folder))
    old = {Path(name).as_posix() for name in (*new, *stale) if _is_file_within(target, name)}
    added = [folder for folder in _folders(target, new) if not folder.exists()]
    aside = staging.with_suffix(SET_ASIDE)
    try:
        aside.mkdir()
        for name in sorted(old, key=lambda name: (name != marker, name)):
            if name == marker and marker_stays:
                shutil.copyfile(target / name, aside / name)
            else:
                _move(target / name, aside / name)
        for name in new:
            _move(staging / name, target / name)
    except BaseException:
        arrived = {name for name in new if not (staging / name).exists()}
        _undo(target, aside, old, arrived, marker)
        _remove_empty(added)
        raise
    shutil.rmtree(aside, ignore_errors=True)
    _remove_empty(_folders(target, old))


def _is_file_within(target: Path, name: str) -> bool:
    """Whether `name` is a file that is really in `target`. A marker's list could name any path."""
    if Path(name).anchor or ".." in Path(name).parts or not Path(name).parts:
        return False
    linked = any(folder.is_symlink() for folder in _folders(target, [name]))
    return not linked and ((target / name).is_file() or (target / name).is_symlink())


def _folders(target: Path, names: Iterable[str]) -> list[Path]:
    """The sub-folders of `target` that lead to these files, each before the one that holds it."""
    folders = {target / parent for name in names for parent in Path(name).parents[:-1]}
    return sorted(folders, reverse=True)


def _move(file: Path, to: Path) -> None:
    to.parent.mkdir(parents=True, exist_ok=True)
    file.replace(to)


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):  # it is not empty
            folder.rmdir()


def _undo(target: Path, aside: Path, old: set[str], arrived: set[str], marker: str) -> None:
    """Put the `old` files back, and remove those that `arrived` in no old file's place."""
    try:
        for name in sorted(old | arrived, key=lambda name: name == marker):
            if name not in old:
                (target / name).unlink()
            elif name in arrived or not os.path.lexists(target / name):
                (aside / name).replace(target / name)
    except OSError as error:
        raise InputError(
            f"{target / name}: cannot be put back: {error.strerror or error}. "
            f"To restore the earlier output, move the files in {aside} to {target}."
        ) from None
    shutil.rmtree(aside, ignore_errors=True)
