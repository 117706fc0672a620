"""What a job is to do, as it is kept in its folder, and the command that does the same."""

import json
import shlex
import subprocess
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from foredose.results.output import STAGING
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.fixes import inline

TASK = "job.json"
INPUTS = "inputs"  # the sub-folder with the scenario as the job read it
CONDITIONS = "conditions.toml"  # in that sub-folder
PROGRESS, FAILURE = "progress.json", "failure.txt"


@dataclass(frozen=True)
class Task:
    """One call of the public API."""

    kind: str  # the command: "run", "evaluate", "stress", "plan" or "data"
    scenario: str  # its name in a command; for "data", the case study's
    options: dict[str, Any] = field(default_factory=dict)  # by the API's names; None is the default
    settings: dict[str, Any] = field(default_factory=dict)  # as for --set
    digest: str = ""  # of the scenario's files when the job began
    pin: str = ""  # the name under which Explore shows it
    findings: list[str] = field(default_factory=list)  # of a finished plan
    confirmed: bool = False  # whether a plan's order has been recorded

    @classmethod
    def read(cls, folder: Path) -> "Task":
        """The task that is kept in a folder."""
        try:
            return cls(**json.loads((folder / TASK).read_bytes()))
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"{folder.name}/{TASK}: cannot be read ({error}).") from None

    def write(self, folder: Path) -> None:
        """Keep the task in a folder."""
        write_whole(folder / TASK, json.dumps(asdict(self), indent=2))

    def command(self, scenario: str = "", inputs: str = INPUTS) -> str:
        """The command, for this or another `scenario`. Any conditions are in `inputs`."""
        scenario, options = scenario or self.scenario, dict(self.options)
        words = ["foredose", self.kind, "./" * scenario.startswith("-") + scenario]
        words += [word for one in options.pop("policies", ()) for word in ("--policy", one)]
        for region, doses in options.pop("fix", {}).items():
            words += ["--fix", f"{region}={doses}"]
        if options.pop("conditions", False):
            words += ["--conditions", f"{inputs}/{CONDITIONS}"]
        for name, value in options.items():
            flag = f"--{name.replace('_', '-')}"
            words += [flag] if value is True else [] if value is None else [flag, str(value)]
        for name, value in self.settings.items():
            words += ["--set", f"{name}={'none' if value is None else inline(value)}"]
        return _joined(words)


def write_whole(file: Path, text: str) -> None:
    """Write a file that another process may be reading, so that it never sees half."""
    draft = file.with_name(f".{file.name}{STAGING}")
    draft.write_text(text, encoding="utf-8")
    draft.replace(file)


def _joined(words: list[str]) -> str:
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)
