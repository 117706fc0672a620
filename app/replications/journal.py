"""Keeps finished replications on disk, so that a stress test can resume."""

import json
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from foredose.output import as_json, publishing, read_json, write_file
from foredose.replications.job import Row, Task
from foredose.scenarios.notes import InputError

MARKER = "stress.json"
JOURNAL = "journal.jsonl"
RESULTS = ("replications.csv", "summary.csv", "pairs.csv", "break_even.csv", "report.html")


@dataclass(frozen=True)
class Journal:
    """One line for each finished task. A line cut short is ignored, and its task redone."""

    folder: Path

    @classmethod
    def open(cls, folder: Path, info: Mapping[str, Any], force: bool) -> "Journal":
        if (folder / MARKER).exists() and not force:
            earlier = read_json(folder / MARKER)
            if earlier.get("fingerprint") != info["fingerprint"]:
                raise InputError(
                    f"{folder} holds a stress test with other settings, data or policies. "
                    "Choose another --out, or start again with --force."
                )
            if "files" in earlier and earlier["replications"] > info["replications"]:
                raise InputError(
                    f"{folder} holds a finished test of {earlier['replications']} replications. "
                    "Ask for at least as many, or start again with --force."
                )
            return cls(folder)
        with publishing(folder, MARKER, force, stale=[JOURNAL, *RESULTS]) as staging:
            write_file(staging / MARKER, as_json(info))
        return cls(folder)

    def read(self) -> Iterator[list[Row]]:
        if (self.folder / JOURNAL).exists():
            with (self.folder / JOURNAL).open("rb") as lines:
                for line in lines:
                    try:
                        yield json.loads(line)
                    except ValueError:
                        continue

    def finished(self) -> set[Task]:
        """Tasks with a failure are left out, to be tried again."""
        return {task_of(rows) for rows in self.read() if not any(row["error"] for row in rows)}

    def add(self, rows: list[Row]) -> None:
        with (self.folder / JOURNAL).open("ab") as file:
            file.write(b"\n" + json.dumps(rows).encode())  # a cut-off line cannot spoil this one
            file.flush()
            os.fsync(file.fileno())

    def publish(self, info: Mapping[str, Any], files: Mapping[str, pd.DataFrame | str]) -> None:
        """Replace each file whole. The marker stays throughout, so the journal stays usable."""
        for name, content in {**files, MARKER: as_json({**info, "files": sorted(files)})}.items():
            partial = self.folder / f".{name}.partial"
            write_file(partial, content)
            partial.replace(self.folder / name)


def task_of(rows: list[Row]) -> Task:
    return rows[0]["condition"], rows[0]["replication"]
