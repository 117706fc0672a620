"""Applies the unit in a column's heading or settings, or refuses the heading by name."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.scenarios.notes import nearest
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.units import Unit, days_named, unit_of


@dataclass(frozen=True)
class Measure:
    """How to turn one column's numbers into our units."""

    factor: float = 1  # multiplies every number
    percent: bool = False  # whether a number with no percent sign of its own is a percentage
    per: float | None = None  # it is then still a rate per so many people


def with_running_totals(
    reading: Reading, positions: dict[str, int], titles: list[str]
) -> dict[str, int]:
    """`positions`, with a count renamed `cumulative_...` if its heading or the settings say so."""
    renamed = {}
    for name, at in positions.items():
        new = name.removeprefix("cumulative_")
        if f"cumulative_{new}" in reading.schema.columns:
            told = None if new == "deaths" else reading.source.cumulative
            if told is None:
                told = name != new or unit_of(titles[at]).cumulative
            wanted = f"cumulative_{new}" if told else new
            name = wanted if wanted not in positions else name
        renamed[name] = at
    return renamed


def check_unit_settings(reading: Reading, names: list[str]) -> None:
    """Record an error for each `scale` or `per` that is for none of the numeric columns `names`."""
    known = {name.removeprefix("cumulative_") for name in names}
    rates = {"cases", "deaths", "doses", "second_doses", "all_doses", "capacity"} & known
    for setting, valid in ("scale", known), ("per", rates):
        for name in getattr(reading.source, setting):
            if name.removeprefix("cumulative_") not in valid:
                cause = f"{reading.setting(setting)} cannot apply to '{name}'"
                remedy = nearest(name, sorted(valid)) if valid else "Remove it."
                reading.notes.error(cause, "scenario.toml", remedy=remedy)


def measure_of(reading: Reading, name: str, title: str, days: pd.Series | None) -> Measure:
    """How to read the column `name`, whose heading is `title`. `days` are the rows' dates.

    A unit that cannot be applied is recorded as an error.
    """
    short, column = name.removeprefix("cumulative_"), reading.schema.columns[name]
    scale, per = (
        given.get(short, given.get(f"cumulative_{short}"))
        for given in (reading.source.scale, reading.source.per)
    )
    unit = unit_of(title)
    if column.kind != "count":
        if scale:
            return Measure(scale)
        if name.endswith("_days"):
            return Measure(days_named(title) or 1)
        if name == "cost" or column.high == 1:
            return Measure(unit.factor / (unit.per or 1), unit.percent)
        return Measure(percent=unit.percent)

    # A supply's heading cannot say whose people a rate is of, but the setting means all regions'.
    needs_count = reading.table == "sites" or (reading.table == "supply" and not per)
    per = per or unit.per or (1 if unit.percent else None)
    if per and (short == "population" or needs_count):
        if not scale:
            _refuse(reading, name, f"'{title}' is a rate, but a count is needed", "Give counts.")
        per = None
    if scale:
        return Measure(scale, False, 100 if unit.percent and per == 1 else per)
    if unit.vague and not (per and len(unit.vague) > 3):
        _refuse_vague(reading, name, title, unit)
    elif unit.cumulative and short == name and reading.table == "supply":
        cause = f"'{title}' holds running totals, but supply is read as deliveries"
        _refuse(reading, name, cause, "Give the doses of each delivery.")
    elif name == "capacity":
        _check_time(reading, name, title, unit, unit.days or days_named(title), reading.period_days)
    elif days is not None and short == name and (name != "deaths" or unit.days == 1):
        gaps = np.diff(np.unique(days.dropna()))
        if len(gaps):
            _check_time(reading, name, title, unit, unit.days, float(np.median(gaps)))
    if unit == Unit() and re.search(r"[(\[].*\w.*[)\]]", title):
        reading.notes.remark(f"found no unit in '{title}'; read it as plain {short}", reading.file)
    elif unit.factor != 1:
        reading.notes.remark(f"multiplied '{title}' by {unit.factor:,.10g}", reading.file)
    return Measure(unit.factor, unit.percent and per == 1, per)


def _refuse_vague(reading: Reading, name: str, title: str, unit: Unit) -> None:
    cause, plain = f"'{title}' does not say what its unit is", reading.fix(scale={name: 1})
    if len(unit.vague) > 3 and name != "population" and reading.table not in ("supply", "sites"):
        fix = reading.fix(per={name: 100_000})
        remedy = f"If it is per 100,000 people, set {fix}. If it is a count, set {plain}."
    else:
        fix = reading.fix(scale={name: 1_000_000})
        remedy = f"If it is in millions, set {fix}. If it is a count, set {plain}."
    _refuse(reading, name, cause, remedy, fix.toml)


def _check_time(
    reading: Reading, name: str, title: str, unit: Unit, stated: float | None, needed: float | None
) -> None:
    """Refuse numbers that are each for `stated` days, where they must be for `needed` days."""
    if unit.overlapping:
        cause = f"'{title}' is a rolling sum, so its rows may count the same {name} again"
        remedy = (
            f"Use new counts, or set {reading.setting('scale')}.{name} to the share that is new."
        )
        _refuse(reading, name, cause, remedy)
    elif stated and needed and abs(stated - needed) > 0.1 * needed:
        what = "a period has" if name == "capacity" else "a row is for"
        span = "a day" if stated == 1 else f"{stated:g} days"
        cause = f"'{title}' is for {span}, but {what} {needed:g}"
        fix = reading.fix(scale={name: round(unit.factor * needed / stated, 9)})
        _refuse(reading, name, cause, f"To convert it, set {fix}.", fix.toml)


def _refuse(reading: Reading, name: str, cause: str, remedy: str, fix: str = "") -> None:
    reading.notes.error(cause, reading.file, None, name, remedy, fix)
