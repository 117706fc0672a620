"""Finds the tables in a scenario's folder or workbook, and reads them all."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from foredose.scenarios.notes import Notes
from foredose.scenarios.reading import values
from foredose.scenarios.reading.book import is_workbook
from foredose.scenarios.reading.context import Reading
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.links import check_size, link
from foredose.scenarios.reading.packing import PACKED_SUFFIXES, TABLE_SUFFIXES
from foredose.scenarios.reading.schema import (
    GROUPED,
    LOGBOOK,
    LOGBOOK_BY_PRODUCT,
    PRODUCT,
    REQUIRED_TABLES,
    TABLES,
    Schema,
)
from foredose.scenarios.reading.second_doses import check_second_doses
from foredose.scenarios.reading.tables import read_file
from foredose.scenarios.reading.workbook import sheet_label
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table
from foredose.scenarios.table_source import ONLY_FOR, TableSource

SUFFIXES = (*TABLE_SUFFIXES, *PACKED_SUFFIXES)  # of the files that can hold a table
# The tables that mean nothing without another, and that other.
NEEDS = {
    **dict.fromkeys(["contacts", "populations", "observed_by_group"], "groups"),
    "second_doses": "products",
}
ONLY_IF_NAMED = ("deaths", "coordinates")  # that is, given a `[tables.*]` section
NEEDED_IF_NAMED = ("products", "second_doses", *ONLY_IF_NAMED)
# Words in the name of a file that suggest which table it is.
FILE_HINTS = {
    "regions": "popul|popol|location|region|einwohner",
    "cases": "case|caso|confirmed|infe[ck]t|admission|covid",
    "supply": "suppl|deliver|allocat|shipment|consegn|liefer",
}


def read_tables(
    file: Path, settings: Settings, notes: Notes, before: Mapping[str, int] | None = None
) -> dict[str, Table]:
    """The tables that could be read, by name. Every problem is added to `notes`.

    `file` is the one that the settings came from. For a live review, `before` has the day number
    from which rows are dropped, by table.
    """
    sources: dict[str, TableSource] = {
        str(name): source for name, source in settings.tables.items()
    }
    tables: dict[str, Table] = {}
    present, places = set(), frozenset[str]()
    if settings.products:
        present.add("products")
    for name, schema in TABLES.items():
        source = sources.get(name, TableSource())
        _check_settings(name, source, notes)
        paths = [file.parent / source.file] if source.file else _files_named(file, name, sources)
        if name in ONLY_IF_NAMED and name not in sources:
            continue
        if name == "products" and name not in sources:
            paths = [path for path in paths if _lists_products(path, notes)]
        if paths and name in NEEDS and NEEDS[name] not in present:
            _note_unneeded(name, _label(paths[0], source, sources), name in sources, notes)
        elif len(paths) > 1:
            cause = f"both {paths[0].name} and {paths[1].name} could be the {name} table"
            notes.error(cause, remedy=f"Set tables.{name}.file.")
        elif paths:
            schema = (schema.with_products or schema) if "products" in present else schema
            schema = schema.with_groups() if name in GROUPED and "groups" in present else schema
            label = _label(paths[0], source, sources)
            reading = Reading(label, name, schema, source, notes, settings.period_days)
            reading = replace(reading, places=places, before=(before or {}).get(name))
            if name != "products":
                products = product_names(settings.products, tables)
                reading = replace(reading, earlier=dict(tables), products=tuple(products))
            if table := read_file(paths[0], reading):
                check_size(name, table, notes)
                tables[name] = table
                places = _possible_names(table) if name == "regions" else places
        elif name in REQUIRED_TABLES or (name in NEEDED_IF_NAMED and name in sources):
            remedy = f"Add it as CSV, TSV, xlsx or parquet, or set tables.{name}.file."
            fix = _likely_file(file, name, sources) if name in FILE_HINTS else ""
            notes.error("the file is missing", f"{name}.csv", remedy=remedy, fix=fix)
        if paths:
            present.add(name)
    if "sites" in tables and "subregions" not in present:
        notes.error("sites need sub-regions", tables["sites"].file, remedy="Add subregions.csv.")
    if "second_doses" in tables and "vaccinations" not in present:
        cause, remedy = "second doses need first doses", "Add vaccinations.csv."
        notes.error(cause, tables["second_doses"].file, remedy=remedy)
    if "vaccinations" in tables and "products" in present:
        check_second_doses(tables["vaccinations"], "second_doses" in present, notes)
    products = product_names(settings.products, tables)
    if (
        "products" in present and not products
    ):  # their table has an error, so no name can be checked
        notes.raise_errors()
    tables = link(tables, products, notes)
    return tables | _read_logbook(file, sources, tables, notes, before is not None, bool(products))


def product_names(sections: object, tables: Mapping[str, Table]) -> list[str]:
    """The products in the table, and then those that only have one of the `sections` in TOML."""
    listed = tables["products"].rows["product"] if "products" in tables else []
    return list(dict.fromkeys([*listed, *(sections if isinstance(sections, Mapping) else ())]))


def _lists_products(path: Path, notes: Notes) -> bool:
    """Whether a file has rows under the heading `product`. If not, it is noted as left alone."""

    def has(*columns: str) -> bool:
        schema = Schema({"|".join(columns): PRODUCT["product"]})
        reading = Reading(path.name, "products", schema, TableSource(), Notes())
        return read_file(path, reading) is not None

    if has("product"):
        return True
    cause = "not used, as it has no column 'product' with rows under it"
    if has(*TABLES["products"].optional):
        remedy = "If it lists the vaccines, set tables.products.columns.product to their heading."
        notes.warn(cause, path.name, remedy=remedy)
    else:
        notes.remark(cause, path.name)
    return False


def _read_logbook(
    file: Path,
    sources: dict[str, TableSource],
    earlier: Mapping[str, Table],
    notes: Notes,
    needed: bool,
    by_product: bool,
) -> dict[str, Table]:
    """The tables that only `plan` uses. Unless they are `needed`, a fault in one stops nothing.

    Their columns `product` and `second_doses` are read only if the scenario is `by_product`.
    """
    tables, taken = {}, {source.file for source in sources.values()}
    for name, schema in LOGBOOK.items():
        source, found = sources.get(name, TableSource()), Notes()
        _check_settings(name, source, notes)
        paths = [path for path in _files_named(file, name, sources) if path.name not in taken]
        if not (paths := [file.parent / source.file] if source.file else paths):
            continue
        if len(paths) > 1:
            cause = f"both {paths[0].name} and {paths[1].name} could be the {name} table"
            found.error(cause, remedy=f"Set tables.{name}.file.")
        if not by_product:
            optional = {
                title: kind
                for title, kind in schema.optional.items()
                if title not in LOGBOOK_BY_PRODUCT
            }
            schema = replace(schema, optional=optional)
        reading = Reading(
            _label(paths[0], source, sources), name, schema, source, found, earlier=earlier
        )
        table = read_file(paths[0], reading)
        if needed:
            notes.extend(found)
        elif found.errors:
            notes.remark("not used, as it is no sound table for `foredose plan`", reading.file)
        if table and not found.errors:
            tables[name] = table
    return tables


def _label(path: Path, source: TableSource, sources: dict[str, TableSource]) -> str:
    """What messages call a table: its file, and its sheet too if other tables share the file."""
    is_shared = source.file and sum(one.file == source.file for one in sources.values()) > 1
    return sheet_label(path.name, source.sheet) if is_shared and source.sheet else path.name


def _note_unneeded(name: str, file: str, asked_for: bool, notes: Notes) -> None:
    """Say that a file lacks the table that it `NEEDS`. That is an error if the settings name it."""
    if asked_for:
        notes.error(f"{name} need {NEEDS[name]}", file, remedy=f"Add {NEEDS[name]}.csv.")
    else:
        notes.remark(f"not used, as there is no table of {NEEDS[name]}", file)


def _check_settings(name: str, source: TableSource, notes: Notes) -> None:
    """Record an error for each setting that cannot act in the table `name`."""
    for setting, tables in ONLY_FOR.items():
        if name not in tables and getattr(source, setting) != getattr(TableSource(), setting):
            cause = f"tables.{name}.{setting} has no meaning for {name}"
            notes.error(cause, "scenario.toml", remedy=f"It is for {', '.join(tables)}.")


def _possible_names(regions: Table) -> frozenset[str]:
    """All that other files might call the regions: their names, and the cells of unused columns."""
    aliases = regions.aliases
    cells = [*aliases, *(name for names in aliases.values() for name in names)]
    cells += [cell for title in regions.spare for cell in regions.spare[title].unique()]
    return frozenset(values.loose(values.text(cell)) for cell in cells) - {""}


def _likely_file(file: Path, name: str, sources: dict[str, TableSource]) -> str:
    """TOML that names the one unused file whose name suggests the table `name`; otherwise ""."""
    used = {source.file for source in sources.values()}
    used |= {path.name for table in TABLES for path in _files_named(file, table, sources)}
    files = [path.name for path in _beside(file, sources) if path.suffix.lower() in SUFFIXES]
    for word in FILE_HINTS[name].split("|"):
        found = [one for one in files if one not in used and re.search(word, one, re.I)]
        if len(found) == 1:
            return Fix(name, {"file": found[0]}).toml
    return ""


def _beside(file: Path, sources: dict[str, TableSource]) -> list[Path]:
    """The files that may be taken for a table by their names.

    None beside a workbook is, as several may share a folder. Nor is a workbook that holds them all.
    """
    if is_workbook(file):
        return []
    required = {sources.get(name, TableSource()).file for name in REQUIRED_TABLES}
    return [path for path in file.parent.iterdir() if required != {path.name}]


def _files_named(file: Path, name: str, sources: dict[str, TableSource]) -> list[Path]:
    """The files that could be the table `name`, in any letter case.

    A plain file is preferred to a parquet or packed one, which may be what it was made from. A
    file that `sources` give to another table is not taken for one about groups or products.
    """
    gives_way = name in (*NEEDS, *NEEDS.values())
    taken = {source.file for source in sources.values() if gives_way}
    files = [path for path in _beside(file, sources) if path.name not in taken]
    packed = [inner + outer for inner in ("", *TABLE_SUFFIXES) for outer in PACKED_SUFFIXES]
    for suffixes in (".csv", ".tsv", ".xlsx"), (".parquet", ".arrow", ".feather", *packed):
        wanted = {name + suffix for suffix in suffixes}
        if found := sorted(path for path in files if path.name.lower() in wanted):
            return found
    return []
