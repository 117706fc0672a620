"""Writes a real campaign's counts of stock, and its confirmed orders, into its scenario."""

import datetime
import tempfile
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from foredose.results.formats import write_file
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.folder import SUFFIXES
from foredose.scenarios.scenario import Scenario
from foredose.web import editing
from foredose.web.source import Source, with_files

Place = tuple[str, str]  # a region, and a product; that is empty in a scenario without any
DATES = ("arrives", "counted", "date", "expires")


def places(scenario: Scenario) -> list[Place]:
    """What the form counts."""
    products = list(scenario.settings.products) or [""]
    return [(region, product) for region in scenario.regions for product in products]


def is_by_site(scenario: Scenario) -> bool:
    """Whether stock is counted below the regions, so that a region's count could double it."""
    return bool((_stock(scenario).filter(["subregion", "site"]) != "").any(axis=None))


def counts(scenario: Scenario, day: datetime.date) -> dict[Place, float]:
    """The doses on hand that were counted on a day."""
    found: dict[Place, float] = {}
    rows = _stock(scenario)
    for doses, place in zip(rows["doses"], _counted(scenario, rows, day), strict=True):
        if place:
            found[place] = found.get(place, 0) + float(doses)
    return found


def save_counts(
    source: Source, scenario: Scenario, day: datetime.date, typed: Mapping[Place, int | None]
) -> Source:
    """Record a day's counts, where None is "not counted". All other rows stay as they are."""
    before = counts(scenario, day)
    changed = {place: doses for place, doses in typed.items() if doses != before.get(place)}
    if not changed:
        return source
    if is_by_site(scenario):
        raise InputError("The stock is counted below the regions. Add the new counts to its file.")
    rows = _stock(scenario)
    kept = [
        row
        for row, place in zip(rows.to_dict("records"), _counted(scenario, rows, day), strict=True)
        if place not in changed
    ]
    column = "date" if "date" in rows and "counted" not in rows else "counted"
    new = [
        {"region": region, "doses": doses, column: str(day)} | ({"product": name} if name else {})
        for (region, name), doses in changed.items()
        if doses is not None
    ]
    table = pd.DataFrame([*kept, *new]) if kept or new else rows[:0]
    with tempfile.TemporaryDirectory() as scratch:
        write_file(file := Path(scratch, "stock.csv"), table)
        return put_table(source, "stock", file.read_bytes())


def put_table(source: Source, table: str, content: bytes) -> Source:
    """Make `content`, a CSV file in the standard form, the scenario's only table of that name."""
    source = source.editable()
    assert source.folder
    raw = source.raw()
    in_use = {one["file"] for name, one in with_files(raw).items() if name != table}
    if f"{table}.csv" in in_use:
        raise InputError(f"{table}.csv holds another table. Rename it, and set its tables.*.file.")
    editing.put(source, f"{table}.csv", content)
    for file in list(source.folder.iterdir()):
        is_rival = file.name.lower().partition(".")[0] == table and file.suffix.lower() in SUFFIXES
        if is_rival and file.name not in in_use and not file.samefile(file.parent / f"{table}.csv"):
            editing.keep(source, file)
            file.unlink()
    if raw.get("tables", {}).pop(table, None) is not None:
        editing.save_settings(source, raw)
    return source


def _stock(scenario: Scenario) -> pd.DataFrame:
    """The table `stock` in the standard form, with its other columns, and "" where it is blank."""
    if (table := scenario.tables.get("stock")) is None:
        return pd.DataFrame(columns=["region", "doses"])
    rows = table.rows.copy()
    for column in rows.filter(DATES):
        rows[column] = rows[column].map(day_text, na_action="ignore")
    others = table.spare.drop(columns=[*table.headings.values(), *rows], errors="ignore")
    rows = (pd.concat([rows, others], axis=1) if len(others.columns) else rows).astype(object)
    return rows.where(rows.notna(), "")


def _counted(scenario: Scenario, rows: pd.DataFrame, day: datetime.date) -> list[Place | None]:
    """For each row that is a region's stock on hand that day, its place; for the others, None."""
    products, names, found = list(scenario.settings.products), scenario.region_names, []
    for row in rows.to_dict("records"):
        region = names.find(str(row.get("region", "")).removeprefix("'"))
        product = str(row.get("product") or (products[0] if len(products) == 1 else ""))
        product = next((one for one in products if one.casefold() == product.casefold()), "")
        that_day = (row.get("counted") or row.get("date") or str(day)) == str(day)
        found.append((region, product) if region and that_day and not row.get("arrives") else None)
    return found
