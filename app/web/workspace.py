"""The working directory. Every path that comes from the browser passes through here."""

import itertools
import os
import threading
from collections.abc import Iterator
from pathlib import Path

from foredose.results.output import STAGING, default_folder
from foredose.scenarios.notes import InputError

SETTINGS = "scenario.toml"
UNFINISHED = f".job{STAGING}"  # in a job's folder until it ends; writers of output overlook it
# What each kind of result is called, by the name of its JSON file.
KINDS = {
    "run": "Comparison",
    "evaluate": "Evaluation",
    "benchmark": "Benchmark",
    "stress": "Stress test",
    "plan": "Plan",
    "sweep": "Sweep",
    "forecast": "Forecast scores",
    "paper": "The paper's tables",
}


class Workspace:
    """The folder in which the app was started. Nothing outside it is read or written."""

    def __init__(self, root: Path) -> None:
        self.root = root.resolve()
        self.changing = threading.RLock()  # held by any request that changes something

    def inside(self, path: str | Path) -> Path:
        """The real place of `path`. Raises InputError if it, or a link in it, leads outside."""
        try:
            found = (self.root / path).resolve()
        except (OSError, ValueError, RuntimeError):
            raise InputError(f"{str(path)!r} is not the name of a file.") from None
        if not found.is_relative_to(self.root):
            raise InputError(
                f"{self.name(Path(path))} leads outside the working directory, and the app uses "
                "only what is inside. Copy it there."
            )
        return found

    def sealed(self, path: str | Path) -> Path:
        """Like `inside`, for a folder of which nothing at any depth may lead outside."""
        folder = self.inside(path)
        for parent, folders, files in os.walk(folder):
            for name in *folders, *files:
                self.inside(Path(parent, name))
        return folder

    def name(self, path: Path) -> str:
        """A path as pages and commands show it."""
        return (path.relative_to(self.root) if path.is_relative_to(self.root) else path).as_posix()

    def new_folder(self, title: str) -> Path:
        """Make an empty folder under runs/, with a name like `title` that nothing has yet."""
        first = default_folder(title, fresh=False)
        parent = self.inside(first.parent)
        parent.mkdir(exist_ok=True)
        names = (first.name if n == 1 else f"{first.name}-{n}" for n in itertools.count(1))
        folder = next(parent / name for name in names if not os.path.lexists(parent / name))
        folder.mkdir()
        return folder

    def scenarios(self) -> list[Path]:
        """The scenario folders, newest first."""
        return _newest_first([one for one in self._folders() if (one / SETTINGS).is_file()])

    def workbooks(self) -> list[Path]:
        """The Excel files at the top, any of which may be a whole scenario."""
        files = self.root.glob("[!.~]*.xlsx")
        return _newest_first([file for file in files if not file.is_symlink()])

    def results(self) -> list[Path]:
        """The folders that hold a result or an unfinished job, newest first."""
        return _newest_first([one for one in self._folders() if _is_result(one)])

    def _folders(self) -> Iterator[Path]:
        """The folders two deep, or three under runs/, without hidden ones and links."""
        for parent, folders, _ in os.walk(self.root):
            here = Path(parent)
            parts = here.relative_to(self.root).parts
            ends = len(parts) >= (3 if parts[:1] == ("runs",) else 2) or (parts and kind_of(here))
            folders[:] = [] if ends else [name for name in folders if name[0] != "."]
            yield here


def kind_of(folder: Path) -> str:
    """Which of `KINDS` a folder holds; empty if none."""
    return next((kind for kind in KINDS if (folder / f"{kind}.json").is_file()), "")


def _is_result(folder: Path) -> bool:
    return bool(kind_of(folder)) or (folder / UNFINISHED).is_dir()


def _newest_first(paths: list[Path]) -> list[Path]:
    return sorted(paths, key=lambda path: path.stat().st_mtime_ns, reverse=True)
