"""A scenario as the browser names it: a preset, or a folder in the working directory."""

import hashlib
import shutil
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import tomli_w

from foredose.scenarios.loader import from_draft, load
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import read_toml
from foredose.scenarios.reading.folder import SUFFIXES
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import FORMAT
from foredose.scenarios.sources.presets import PRESETS
from foredose.web.vetting import vet_settings
from foredose.web.workspace import SETTINGS, Workspace


@dataclass(frozen=True)
class Version:
    """A scenario whose files have been vetted, as they stood then. It is a key for caches."""

    preset: str  # empty for a folder
    folder: Path | None  # None for a preset
    digest: str  # changes with any file that the scenario may read


@lru_cache(maxsize=4)
def loaded(version: Version) -> Scenario:
    """The scenario, which is read only once. Raises InputError."""
    return load(version.folder) if version.folder else from_draft(PRESETS[version.preset]())


@dataclass(frozen=True)
class Source:
    """Where a scenario is."""

    workspace: Workspace
    name: str  # as in a command
    folder: Path | None  # None for a preset

    @classmethod
    def named(cls, workspace: Workspace, name: str) -> "Source":
        """The scenario that the browser calls `name`. Raises InputError if there is none."""
        folder = workspace.inside(name)
        if name and workspace.inside(folder / SETTINGS).is_file():
            return cls(workspace, workspace.name(folder), folder)
        if name in PRESETS:
            return cls(workspace, name, None)
        raise InputError(f"There is no scenario '{name}' here. Choose one under Start.")

    def raw(self) -> dict[str, Any]:
        """What scenario.toml says, not yet checked."""
        if self.folder is None:
            return {"format": FORMAT, **PRESETS[self.name]().settings}
        return read_toml(self.folder / SETTINGS)

    def version(self) -> Version:
        """The scenario as it is now. Raises InputError if it names code, or a file outside."""
        if self.folder is None:
            return Version(self.name, None, self.name)
        digest = hashlib.sha256()
        for name, file in self.files(self.raw()).items():
            with file.open("rb") as stream:
                digest.update(ascii(name).encode() + hashlib.file_digest(stream, "sha256").digest())
        return Version("", self.folder, digest.hexdigest())

    def files(self, raw: Mapping[str, object]) -> dict[str, Path]:
        """The files that a folder may read under these settings, by name. Vets all of them."""
        assert self.folder
        vet_settings(raw)
        beside = [path.name for path in self.folder.iterdir() if path.suffix.lower() in SUFFIXES]
        names = [SETTINGS, *sorted(beside), *(one["file"] for one in with_files(raw).values())]
        paths = {name: self.workspace.inside(self.folder / name) for name in names}
        return {name: path for name, path in paths.items() if path.is_file()}

    def copy_to(self, target: Path) -> None:
        """Write the scenario as a folder that needs nothing outside itself."""
        target.mkdir(exist_ok=True)
        if self.folder is None:
            PRESETS[self.name]().write(target)
            return
        raw = self.raw()
        files = self.files(raw)
        for name, file in files.items():
            if Path(name).name == name:
                shutil.copyfile(file, target / name)
        for number, section in enumerate(with_files(raw).values(), 1):
            name = section["file"]
            if Path(name).name != name and name in files:
                section["file"] = f"elsewhere-{number}-{files[name].name}"
                shutil.copyfile(files[name], target / section["file"])
                (target / SETTINGS).write_text(tomli_w.dumps(raw), encoding="utf-8")

    def editable(self) -> "Source":
        """The folder itself, or for a preset a new folder that holds a copy."""
        if self.folder:
            return self
        folder = self.workspace.new_folder(f"my {self.name}")
        self.copy_to(folder)
        return Source(self.workspace, self.workspace.name(folder), folder)


def with_files(raw: Mapping[str, object]) -> dict[str, dict[str, Any]]:
    """The `[tables.*]` sections that name a file, in settings that may be malformed."""
    tables = raw.get("tables")
    return {
        name: section
        for name, section in (tables.items() if isinstance(tables, dict) else ())
        if isinstance(section, dict) and isinstance(section.get("file"), str)
    }
