"""Long jobs. Each has a process and an ordinary folder, which holds all that is known of it."""

import datetime
import json
import shutil
import subprocess
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from foredose.results.formats import read_json
from foredose.scenarios.notes import InputError
from foredose.web.source import Source
from foredose.web.work import processes
from foredose.web.work.task import CONDITIONS, FAILURE, INPUTS, PROGRESS, TASK, Task
from foredose.web.workspace import KINDS, UNFINISHED, Workspace, kind_of

MOST_AT_ONCE = 4


@dataclass(frozen=True)
class Result:
    """A folder with a result, or with a job that is to make one."""

    name: str  # of the folder, from the working directory
    folder: Path
    kind: str
    scenario: str  # its title, or its name until there is a result
    state: Literal["running", "stopped", "failed", "done"]
    task: Task | None  # None if it was made outside the app
    message: str = ""  # what is under way, or why it failed
    share: float | None = None  # of the present stage that is done; None if unknown

    @property
    def title(self) -> str:
        """What kind of result it is."""
        return KINDS.get(self.kind, "Case study")

    @property
    def home(self) -> Path:
        """The folder that holds the task and the inputs."""
        return self.folder if self.state == "done" else self.folder / UNFINISHED

    @property
    def when(self) -> str:
        """The time of the last change."""
        return f"{datetime.datetime.fromtimestamp(self.folder.stat().st_mtime):%Y-%m-%d %H:%M}"


class Jobs:
    """Starts and stops jobs, and says how each stands."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace = workspace
        self._processes: dict[Path, subprocess.Popen[bytes]] = {}

    def start(self, task: Task, source: Source | None, conditions: bytes | None = None) -> str:
        """Begin a job on a copy of the scenario, and return the name of its folder.

        If the very same job is under way, as after a double click, that one is returned.
        """
        task = replace(task, digest=source.version().digest if source else "")
        for folder in self._running():
            with suppress(InputError):  # it may have finished just now
                if not conditions and Task.read(folder / UNFINISHED) == task:
                    return self._workspace.name(folder)
        self._check_room()
        title = f"{Path(task.scenario).name} {task.pin or task.kind}" if source else task.scenario
        folder = self._workspace.new_folder(title)
        try:
            (state := folder / UNFINISHED).mkdir()
            if source:
                source.copy_to(state / INPUTS)
            if conditions:
                (state / INPUTS / CONDITIONS).write_bytes(conditions)
            task.write(state)
        except BaseException:
            shutil.rmtree(folder)
            raise
        self._launch(folder)
        return self._workspace.name(folder)

    def restart(self, result: Result) -> None:
        """Begin a job again. A stress test goes on from where it stopped."""
        if result.task and result.state in ("stopped", "failed"):
            self._check_room()
            for name in FAILURE, PROGRESS:
                (result.folder / UNFINISHED / name).unlink(missing_ok=True)
            self._launch(result.folder)

    def stop(self, folder: Path) -> None:
        """End a job's process and its workers, if it has any."""
        if process := self._processes.get(folder):
            processes.stop(process)

    def close(self) -> None:
        """End them all."""
        for folder in self._processes:
            self.stop(folder)

    def all(self) -> list[Result]:
        """Every result that can be read, newest first."""
        found = []
        for folder in self._workspace.results():
            with suppress(InputError):
                found.append(self.result(self._workspace.name(folder)))
        return found

    def result(self, name: str) -> Result:
        """How the folder that the browser calls `name` stands. Raises InputError."""
        folder = self._workspace.sealed(name)
        name, state = self._workspace.name(folder), folder / UNFINISHED
        is_running = folder in self._running()  # asked first, as the job may end at any time
        if not (folder / TASK).exists():
            with suppress(InputError):
                task = Task.read(state)
                result = Result(name, folder, task.kind, task.scenario, "stopped", task)
                return _unfinished(result, is_running, self._processes.get(folder))
        finished = Task.read(folder) if (folder / TASK).exists() else None
        if finished and finished.kind == "data":
            return Result(name, folder, "data", finished.scenario, "done", finished)
        if not (kind := kind_of(folder)):
            raise InputError(f"There is no result in '{name}'.")
        title = str(read_json(folder / f"{kind}.json").get("scenario", ""))
        is_done = (folder / "report.html").is_file()
        return Result(name, folder, kind, title, "done" if is_done else "stopped", finished)

    def _running(self) -> list[Path]:
        return [folder for folder, one in list(self._processes.items()) if one.poll() is None]

    def _check_room(self) -> None:
        if len(self._running()) >= MOST_AT_ONCE:
            raise InputError(f"{MOST_AT_ONCE} jobs are running. Wait for one, or stop it.")

    def _launch(self, folder: Path) -> None:
        self.stop(folder)
        self._processes[folder] = processes.start(
            "foredose.web.work.job", str(folder), folder=self._workspace.root, replies=False
        )


def _unfinished(
    result: Result, is_running: bool, process: subprocess.Popen[bytes] | None
) -> Result:
    """A job that has no result yet, with its progress or the reason for its end."""
    state = result.folder / UNFINISHED
    if (state / FAILURE).is_file():
        return replace(result, state="failed", message=(state / FAILURE).read_text("utf-8"))
    if is_running:
        what, done, total = "starting", 0, 0
        with suppress(OSError, ValueError):
            what, done, total = json.loads((state / PROGRESS).read_bytes())
        return replace(result, state="running", message=what, share=done / total if total else None)
    if process and process.stdin and not process.stdin.closed:  # nobody asked it to stop
        return replace(result, state="failed", message="It ended early, perhaps short of memory.")
    return result
