"""Gets a scenario from where the user points: a folder, a workbook, a preset or the generator."""

import tempfile
from collections.abc import Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path

from foredose.scenarios.building.product_settings import check_overrides
from foredose.scenarios.notes import InputError, Notes, nearest
from foredose.scenarios.reading.config import flatten, make_settings, salvage_settings
from foredose.scenarios.reading.folder import product_names, read_tables
from foredose.scenarios.reading.schema import REQUIRED_TABLES
from foredose.scenarios.reading.settings_file import SettingsFile
from foredose.scenarios.scenario import USUAL_DAYS, Scenario, check_generation_time
from foredose.scenarios.settings import Settings
from foredose.scenarios.sources.draft import Draft
from foredose.scenarios.sources.generator import synthetic
from foredose.scenarios.sources.presets import PRESETS
from foredose.scenarios.table import Table

Source = Scenario | str | PathLike[str]  # a scenario, or what `load` takes


def load(
    path: str | PathLike[str] = "demo", settings: Mapping[str, object] | None = None
) -> Scenario:
    """Read and check a scenario.

    Args:
        path: A scenario folder, its TOML file, an xlsx workbook, or the name of a preset: "demo",
            "two-waves", "three-ages" or "second-doses".
        settings: Values that replace those in the file, by dotted name, such as
            `{"logistics.lead_days.supplier": 7}`. docs/data.md lists the settings.

    Returns:
        The scenario. Its `notes` list every repair made to the input.

    Raises:
        InputError: With every problem found, each with its file, row and remedy.
    """
    file = settings_file(path)
    if file is None:
        return from_draft(PRESETS[str(path)](), settings)
    return from_file(SettingsFile.read(file), settings)


def from_file(file: SettingsFile, settings: Mapping[str, object] | None = None) -> Scenario:
    """Like `load`, for a file whose settings have been read."""
    with file.locating_errors():
        return _from_file(file, settings)


def _from_file(file: SettingsFile, settings: Mapping[str, object] | None) -> Scenario:
    raw, notes = file.raw, Notes(file.notes)
    try:
        checked = make_settings(raw, settings or {}, file.label)
    except InputError as error:
        if not error.notes or (usable := salvage_settings(raw, settings or {})) is None:
            raise
        notes.extend(error.notes)
        checked = usable
    tables = read_tables(file.path, checked, notes)
    check_overrides(settings or {}, product_names(raw.get("products"), tables))
    if notes.errors:
        _add_building_problems(checked, tables, notes)
        notes.raise_errors()
    if isinstance(days := raw.get("period_days", USUAL_DAYS), int):
        check_generation_time(checked, days, settings or {}, notes)
    scenario = Scenario.build(checked, tables, notes)
    return replace(scenario, overridden=frozenset(flatten(settings or {})))


def _add_building_problems(settings: Settings, tables: dict[str, Table], notes: Notes) -> None:
    """Try to build from what could be read, so that the user sees all problems in one go."""
    if all(name in tables and len(tables[name].rows) for name in REQUIRED_TABLES):
        usable = {name: table for name, table in tables.items() if len(table.rows)}
        if "subregions" not in usable:
            usable.pop("sites", None)
        try:
            notes.extend(Scenario.build(settings, usable, Notes()).notes)
        except InputError as error:
            notes.extend(error.notes)


def generate(regions: int = 12, subregions: int = 5, periods: int = 12, seed: int = 0) -> Scenario:
    """Make up a scenario in which waves of infection reach the regions at different times.

    Args:
        regions: The number of regions.
        subregions: The number of sub-regions in each region; 0 for none.
        periods: The length of the campaign, in periods of 14 days.
        seed: The same seed gives the same scenario.

    Raises:
        InputError: If a size is past the limits in docs/data.md.
    """
    return from_draft(synthetic(regions, subregions, periods, seed))


def as_scenario(source: Source) -> Scenario:
    """The scenario itself, or the one that a path or a preset's name leads to."""
    return source if isinstance(source, Scenario) else load(source)


def from_draft(draft: Draft, settings: Mapping[str, object] | None = None) -> Scenario:
    """Load a draft, with some `settings` overridden.

    It is written to temporary files first, so that it equals what a user gets by saving and loading
    it.
    """
    with tempfile.TemporaryDirectory() as folder:
        draft.write(Path(folder))
        return load(folder, settings)


def settings_file(source: str | PathLike[str]) -> Path | None:
    """The TOML file or workbook that `source` means, or None for a preset."""
    path = Path(source)
    file = path / "scenario.toml" if path.is_dir() else path
    if file.is_file():
        return file
    if str(source) in PRESETS:
        return None
    if path.is_dir():
        hint = " If the scenario is a workbook, name that file." * any(path.glob("*.xlsx"))
        raise InputError(
            f"{path}: there is no scenario.toml here. `foredose new DIR` writes one.{hint}"
        )
    raise InputError(f"{path}: no such folder, file or preset. {nearest(str(source), PRESETS)}")
