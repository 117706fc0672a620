"""`--force` replaces output whole or not at all, and never throws results away."""

import errno
import itertools
import os
import re
import tempfile
from pathlib import Path

import pandas as pd
import pytest

import foredose
from foredose import InputError
from foredose.experiments.stress.journal import Journal
from foredose.results import formats, output
from helpers import THREE_REGIONS, cli

OLD = {"a.csv": "old a", "b.csv": "old b", "only-old.csv": "old"}
NEW = {"a.csv": "new a", "b.csv": "new b", "only-new.csv": "new"}
LOCKED = errno.EACCES, "Permission denied"
FULL = errno.ENOSPC, "No space left on device"


@pytest.fixture(autouse=True)
def quick_pages_and_own_temporary_files(monkeypatch, tmp_path_factory):
    monkeypatch.setattr(foredose.Run, "report", lambda run: "a report")
    monkeypatch.setattr("foredose.experiments.shared.study.Study.report", lambda study: "a report")
    monkeypatch.setattr("foredose.teaching.lesson.lesson_page", lambda progress: "a lesson")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path_factory.mktemp("temporary")))


def contents(folder):
    """Hidden files and folders too."""
    return {path.name: path.is_file() and path.read_text() for path in Path(folder).iterdir()}


def save(folder, files, force=True):
    return output.save_folder(folder, "run.json", {"format": 1}, files, force)


def rescued(message):
    return contents(re.search(r"new results are in (.+)\.", str(message))[1])


def lock(monkeypatch, path):
    """As on Windows, where a file that Excel has open cannot be moved, replaced or removed."""

    def guard(action):
        def guarded(*paths, **options):
            if path.resolve() in [Path(each).resolve() for each in paths] and not options:
                raise OSError(*LOCKED, str(paths[0]))
            return action(*paths, **options)

        return guarded

    for name in "replace", "rename", "unlink":
        monkeypatch.setattr(os, name, guard(getattr(os, name)))


def fail_at_move(monkeypatch, number, error, after_moving=False, then=None):
    moves, replace = itertools.count(), os.replace

    def failing(source, target):
        if next(moves) != number:
            return replace(source, target)
        if after_moving:
            replace(source, target)
        if then:
            then()
        raise error

    monkeypatch.setattr(os, "replace", failing)


@pytest.mark.parametrize("move", range(8))  # four files leave and four arrive
@pytest.mark.parametrize("after_moving", [False, True])
def test_ctrl_c_at_any_move(monkeypatch, capsys, move, after_moving):
    before, wanted = contents(save("out", OLD)), contents(save("wanted", NEW))
    fail_at_move(monkeypatch, move, KeyboardInterrupt(), after_moving)
    with pytest.raises(KeyboardInterrupt):
        save("out", NEW)
    assert contents("out") == before
    assert rescued(capsys.readouterr().err) == wanted
    assert contents(save("out", NEW)) == wanted


def test_a_full_disk(monkeypatch):
    before, wanted = contents(save("out", OLD)), contents(save("wanted", NEW))
    write = formats.write_file

    def filling(path, content):
        if path.name == "b.csv" and Path.cwd() in path.parents:
            raise OSError(*FULL)
        write(path, content)

    monkeypatch.setattr(formats, "write_file", filling)
    with pytest.raises(InputError, match=r"out/b\.csv: cannot be written: No space") as raised:
        save("out", NEW)
    assert contents("out") == before
    assert set(contents(".")) == {"out", "wanted"}
    assert rescued(raised.value) == wanted


def test_results_survive_a_folder_that_was_taken_meanwhile():
    before = contents(save("out", OLD))
    with pytest.raises(InputError, match="--force") as raised:
        save("out", NEW, force=False)
    assert contents("out") == before
    assert rescued(raised.value) == contents(save("wanted", NEW))


def test_a_users_folder_in_the_way_is_kept():
    save("out", OLD)
    Path("out/only-new.csv").mkdir()
    with pytest.raises(InputError, match=r"only-new\.csv: cannot be written"):
        save("out", NEW)
    assert Path("out/only-new.csv").is_dir()


def test_old_files_that_cannot_be_put_back_are_kept_and_pointed_to(monkeypatch):
    before = contents(save("out", OLD))
    with monkeypatch.context() as patch:
        fail_at_move(patch, 4, OSError(*FULL), then=lambda: lock(patch, Path("out/a.csv")))
        with pytest.raises(InputError, match="cannot be put back"):
            save("out", NEW)
    with pytest.raises(InputError, match="was being replaced") as raised:
        save("out", NEW)
    for file in Path(re.search(r"files in (.+?) to", str(raised.value))[1]).iterdir():
        file.replace(Path("out", file.name))
    assert before.items() <= contents("out").items()


@pytest.mark.parametrize(
    ("command", "locked"),
    [
        (["run", THREE_REGIONS, "--policy", "none", "--out"], "summary.csv"),
        (["forecast", THREE_REGIONS, "--forecaster", "naive", "--out"], "summary.csv"),
        (["data", "synthetic", "--regions", 2, "--out"], "supply.csv"),
        (["new"], "supply.csv"),
        (["lesson", "--out"], "lesson.html"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else value,
)
def test_a_locked_file(monkeypatch, command, locked):
    cli(*command, "out")
    for file in filter(Path.is_file, Path("out").iterdir()):
        file.write_text(file.read_text() + "\n")  # to tell old from new
    before = contents("out")
    lock(monkeypatch, Path("out", locked))
    printed = cli(*command, "out", "--force", code=2)
    assert f"out/{locked}: cannot be written: Permission denied. Close any program" in printed
    assert contents("out") == before


def stress(**options):
    conditions = {"grid": {"surprises.beta_noise": [0.1, 0.2]}}
    options = {"replications": 2, "out": "out"} | options
    return foredose.stress(THREE_REGIONS, conditions, ["none", "pro-rata"], **options)


def test_a_forced_stress_test_keeps_the_old_one_until_it_is_done(monkeypatch):
    stress(seed=1, out="wanted")
    stress()
    before = contents("out")

    def interrupt(what, done, total):
        if done == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        stress(seed=1, force=True, progress=interrupt)
    assert contents("out") == before | {"restart": False}
    with monkeypatch.context() as patch:
        lock(patch, Path("out/summary.csv"))
        with pytest.raises(InputError, match=r"summary\.csv.*kept in out/restart/journal"):
            stress(seed=1)
    assert contents("out") == before | {"restart": False}
    monkeypatch.setattr(Journal, "add", lambda *_: pytest.fail("a replication was run again"))
    stress(seed=1)
    assert contents("out") == contents("wanted")


@pytest.mark.parametrize("move", [0, 4, 5, 10])  # five results leave, and arrive with the marker
def test_extending_a_stress_test_publishes_all_or_nothing(monkeypatch, move):
    stress()
    before, markers = contents("out"), []
    with monkeypatch.context() as patch:
        look = lambda: markers.append(Path("out/stress.json").exists())  # noqa: E731
        fail_at_move(patch, move, OSError(*FULL), after_moving=True, then=look)
        with pytest.raises(InputError, match="kept in out/journal"):
            stress(replications=3)
    assert markers == [True]
    assert contents("out") | {"journal.jsonl": ""} == before | {"journal.jsonl": ""}
    stress(replications=3)
    assert len(pd.read_csv("out/replications.csv")) == 12


def test_a_journal_that_cannot_grow_says_how_to_carry_on(monkeypatch):
    def full(descriptor):
        raise OSError(*FULL)

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match=r"journal\.jsonl: cannot be written: No space.*again"):
        stress()
