"""Finds a scenario by path or preset name, and reads it."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from foredose.scenarios.notes import InputError, Notes, nearest
from foredose.scenarios.reading.config import flatten, make_settings, read_toml, salvage_settings
from foredose.scenarios.reading.links import check_size, link
from foredose.scenarios.reading.schema import REQUIRED_TABLES, TABLES
from foredose.scenarios.reading.tables import Table, read_table
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Settings, TableSource
from foredose.scenarios.sources.draft import Draft
from foredose.scenarios.sources.generator import synthetic
from foredose.scenarios.sources.presets import PRESETS

SUFFIXES = (".csv", ".tsv", ".xlsx")

Source = Scenario | str | PathLike[str]


def load(path: str | PathLike[str] = "demo", settings: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario folder, its TOML file or a preset, with some `settings` overridden.

    Raises `InputError` with every problem found.
    """
    file = settings_file(path)
    if file is None:
        return from_draft(PRESETS[str(path)](), settings)
    raw, notes = read_toml(file), Notes()
    try:
        checked = make_settings(raw, settings or {}, file.name)
    except InputError as error:
        if not error.notes or (usable := salvage_settings(raw, settings or {})) is None:
            raise
        notes.extend(error.notes)
        checked = usable
    tables = _read_tables(file.parent, checked, notes)
    if notes.errors:
        _look_further(checked, tables, notes)
        notes.raise_errors()
    scenario = Scenario.build(checked, tables, notes)
    return replace(scenario, overridden=frozenset(flatten(settings or {})))


def _look_further(settings: Settings, tables: dict[str, Table], notes: Notes) -> None:
    """Add the problems in what could be read, so that a user need not find them in rounds."""
    if all(name in tables and len(tables[name].rows) for name in REQUIRED_TABLES):
        usable = {name: table for name, table in tables.items() if len(table.rows)}
        if "subregions" not in usable:
            usable.pop("sites", None)
        try:
            notes.extend(Scenario.build(settings, usable, Notes()).notes)
        except InputError as error:
            notes.extend(error.notes)


def generate(regions: int = 12, subregions: int = 5, periods: int = 12, seed: int = 0) -> Scenario:
    """A synthetic scenario with staggered waves, and `subregions` in each region."""
    return from_draft(synthetic(regions, subregions, periods, seed))


def as_scenario(source: Source) -> Scenario:
    return source if isinstance(source, Scenario) else load(source)


def from_draft(draft: Draft, settings: Mapping[str, Any] | None = None) -> Scenario:
    """Going through files makes a draft the very scenario that a user would get by saving it."""
    with tempfile.TemporaryDirectory() as folder:
        draft.write(Path(folder))
        return load(folder, settings)


def settings_file(source: str | PathLike[str]) -> Path | None:
    """The TOML file that `source` means, or None for a preset."""
    path = Path(source)
    file = path / "scenario.toml" if path.is_dir() else path
    if file.is_file():
        return file
    if str(source) in PRESETS:
        return None
    if path.is_dir():
        raise InputError(f"{path}: there is no scenario.toml here. `foredose new DIR` writes one.")
    raise InputError(f"{path}: no such folder, file or preset. {nearest(str(source), PRESETS)}")


def _read_tables(folder: Path, settings: Settings, notes: Notes) -> dict[str, Table]:
    sources: dict[str, TableSource] = {str(k): v for k, v in settings.tables.items()}
    tables, present = {}, set()
    for name, schema in TABLES.items():
        source = sources.get(name, TableSource())
        paths = [folder / source.file] if source.file else _files_named(folder, name)
        if len(paths) > 1:
            cause = f"both {paths[0].name} and {paths[1].name} could be the {name} table"
            notes.error(cause, remedy=f"Set tables.{name}.file.")
        elif paths and (table := read_table(paths[0], name, schema, source, notes)):
            check_size(name, table, notes)
            tables[name] = table
        elif not paths and name in REQUIRED_TABLES:
            remedy = f"Add it as CSV, TSV or xlsx, or set tables.{name}.file."
            notes.error("the file is missing", f"{name}.csv", remedy=remedy)
        if paths:
            present.add(name)
    if "sites" in tables and "subregions" not in present:
        notes.error("sites need sub-regions", tables["sites"].file, remedy="Add subregions.csv.")
    return link(tables, notes)


def _files_named(folder: Path, name: str) -> list[Path]:
    wanted = {name + suffix for suffix in SUFFIXES}
    return sorted(path for path in folder.iterdir() if path.name.lower() in wanted)
