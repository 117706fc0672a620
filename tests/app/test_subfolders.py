"""Output with sub-folders is replaced whole or not at all, and only within its own folder."""

import itertools
import json
import os
from pathlib import Path

import pytest

from foredose import InputError
from foredose.results.output import save_folder

OLD = {"a/both/x.csv": "old", "a/old/x.csv": "old"}
NEW = {"a/both/x.csv": "new", "b/new/x.csv": "new"}


def save(files, folder="out"):
    return save_folder(folder, "run.json", {"format": 1}, files, force=True)


def tree(folder="out"):
    paths = Path(folder).rglob("*")
    return {path.relative_to(folder): path.is_file() and path.read_text() for path in paths}


@pytest.mark.parametrize("move", range(6))  # three files leave and three arrive
def test_a_failure_at_any_move_changes_nothing(monkeypatch, move):
    before, moves, replace = tree(save(OLD)), itertools.count(), os.replace

    def failing(source, target):
        if next(moves) == move:
            raise PermissionError(13, "Permission denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", failing)
    with pytest.raises(InputError, match=r"^out/(run\.json|\w/\w+/x\.csv): cannot be written"):
        save(NEW)
    assert tree() == before
    assert tree(save(NEW)) == tree(save(NEW, "wanted"))


def test_nothing_outside_the_folder_is_touched():
    before = tree(save(OLD, "mine"))
    save({})
    Path("out/a").symlink_to(Path("mine/a").resolve())
    names = ["../mine/run.json", str(Path("mine/run.json").resolve()), *OLD]
    Path("out/run.json").write_text(json.dumps({"format": 1, "files": names}))
    save({})
    with pytest.raises(InputError, match="out/a: cannot be written: A file or link"):
        save(NEW)
    assert tree("mine") == before
