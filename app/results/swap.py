"""Replaces some of a folder's files with new ones: all of them, or none."""

import errno
import os
import shutil
from collections.abc import Iterable
from pathlib import Path

from foredose.scenarios.notes import InputError

SET_ASIDE = ".replaced"  # ends the name of the folder that holds the old files during a swap


def swap(
    staging: Path, target: Path, marker: str, stale: Iterable[str], marker_stays: bool = False
) -> None:
    """Move `staging`'s files into `target`, on the same disk, and remove the `stale` ones there.

    Old files are set aside, and come back after any error or interrupt. The `marker` leaves first
    and arrives last, so a killed process leaves nothing that passes for finished. With
    `marker_stays` the folder is at no moment without one.
    """
    new = sorted((file.name for file in staging.iterdir()), key=lambda name: (name == marker, name))
    for name in new:
        if (target / name).is_dir():
            raise IsADirectoryError(errno.EISDIR, "A folder has that name", str(target / name))
    old = {Path(name).name for name in (*new, *stale)}
    old = {name for name in old if (target / name).is_file() or (target / name).is_symlink()}
    aside = staging.with_suffix(SET_ASIDE)
    try:
        aside.mkdir()
        for name in sorted(old, key=lambda name: (name != marker, name)):
            if name == marker and marker_stays:
                shutil.copyfile(target / name, aside / name)
            else:
                (target / name).replace(aside / name)
        for name in new:
            (staging / name).replace(target / name)
    except BaseException:
        arrived = {name for name in new if not (staging / name).exists()}
        _undo(target, aside, old, arrived, marker)
        raise
    shutil.rmtree(aside, ignore_errors=True)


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
