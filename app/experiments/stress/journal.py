"""Keeps finished replications on disk, so that a stress test can resume."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from foredose.experiments.shared.figures import RunRow
from foredose.experiments.stress.design import SCALE_PREFIX
from foredose.experiments.stress.info import StressInfo
from foredose.experiments.stress.job import Task
from foredose.results.formats import Files, as_json, read_json, write_files
from foredose.results.output import publishing
from foredose.scenarios.notes import InputError

MARKER = "stress.json"
JOURNAL = "journal.jsonl"
RESTART = "restart"  # the sub-folder where a forced test works until it can replace the earlier one
TABLES = ("replications", "summary", "pairs", "break_even", "crossings")
RESULTS = (
    *(f"{start}{name}.csv" for start in ("", SCALE_PREFIX) for name in TABLES),
    "report.html",
)


@dataclass(frozen=True)
class Journal:
    """A file with one line for each finished task. A line cut short is ignored, and redone."""

    folder: Path  # where the journal's file is
    replaces: Path | None = None  # the folder of an earlier test, kept whole until this one ends

    @classmethod
    def open(cls, folder: Path, info: StressInfo, force: bool) -> "Journal":
        """Resume the test in `folder` that has `info`'s fingerprint, or begin one.

        With `force`, a new test begins in a sub-folder, and replaces the earlier one when done.
        """
        if (folder / MARKER).exists():
            restart = folder / RESTART
            if force:
                _begin(restart, info, force)
                return cls(restart, replaces=folder)
            if (restart / MARKER).exists() and (
                read_json(restart / MARKER).get("fingerprint") == info["fingerprint"]
            ):
                return cls(restart, replaces=folder)
            earlier = read_json(folder / MARKER)
            if earlier.get("fingerprint") != info["fingerprint"]:
                raise InputError(
                    f"{folder} holds a stress test with other settings, data or policies, or from "
                    "another build of foredose. Choose another --out, or start again with --force."
                )
            if "files" in earlier and earlier["replications"] > info["replications"]:
                raise InputError(
                    f"{folder} holds a finished test of {earlier['replications']} replications. "
                    "Ask for at least as many, or start again with --force."
                )
        else:
            _begin(folder, info, force)
        return cls(folder)

    def read(self) -> Iterator[list[RunRow]]:
        """The rows of each recorded task, oldest first."""
        if (self.folder / JOURNAL).exists():
            with (self.folder / JOURNAL).open("rb") as lines:
                for line in lines:
                    try:
                        yield json.loads(line)
                    except ValueError:
                        continue

    def finished(self) -> set[Task]:
        """The tasks that need not be run again. One in which any policy failed is tried again."""
        return {task_of(rows) for rows in self.read() if not any(row["error"] for row in rows)}

    def add(self, rows: list[RunRow]) -> None:
        """Record the rows of one task, on the disk before this returns."""
        try:
            with (self.folder / JOURNAL).open("ab") as file:
                file.write(b"\n" + json.dumps(rows).encode())  # a cut-off line cannot spoil it
                file.flush()
                os.fsync(file.fileno())
        except OSError as error:
            raise InputError(
                f"{self.folder / JOURNAL}: cannot be written: {error.strerror or error}. "
                f"{self._how_to_resume()}"
            ) from None

    def publish(self, info: StressInfo, files: Files) -> None:
        """Put all the results in place, or none. The journal stays usable throughout."""
        contents = {**files, MARKER: as_json({**info, "files": sorted(files)})}
        # When an earlier test is replaced, its marker must go first, or a crash could leave it
        # beside the new journal.
        marker_stays = self.replaces is None
        try:
            with publishing(
                self.replaces or self.folder, MARKER, True, RESULTS, marker_stays
            ) as staging:
                write_files(staging, contents)
                if self.replaces:
                    shutil.copyfile(self.folder / JOURNAL, staging / JOURNAL)
        except InputError as error:
            raise InputError(f"{error} {self._how_to_resume()}") from None
        if self.replaces:
            with suppress(OSError):  # whatever is left is only a copy
                (self.folder / MARKER).unlink()
                (self.folder / JOURNAL).unlink()
                self.folder.rmdir()

    def _how_to_resume(self) -> str:
        return (
            f"The finished replications are kept in {self.folder / JOURNAL}. "
            "Run this again without --force to carry on from them."
        )


def _begin(folder: Path, info: StressInfo, force: bool) -> None:
    with publishing(folder, MARKER, force, stale=[JOURNAL, *RESULTS]) as staging:
        write_files(staging, {MARKER: as_json(info)})


def task_of(rows: list[RunRow]) -> Task:
    """The task that these rows came from."""
    return rows[0]["condition"], rows[0]["replication"]
