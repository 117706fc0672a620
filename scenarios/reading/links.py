"""Joins the tables: known names, one row for each key, and counts in place of rates."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from foredose.scenarios import limits
from foredose.scenarios.notes import Notes, listing, nearest
from foredose.scenarios.reading.coordinates import with_coordinates
from foredose.scenarios.reading.grouping import (
    check_group_names,
    with_known_groups,
    with_parts_added,
)
from foredose.scenarios.reading.matching import fix_for_unknown
from foredose.scenarios.reading.matching import match_names as match_names
from foredose.scenarios.reading.names import Names
from foredose.scenarios.reading.products import doses_by_product, supply_by_product
from foredose.scenarios.reading.schema import DOSES_GIVEN, GROUPED, TABLES
from foredose.scenarios.reading.second_doses import with_doses_apart
from foredose.scenarios.reading.summing import (
    check_not_rates,
    check_people,
    one_row_each,
    summed_over_groups,
)
from foredose.scenarios.reading.summing import without_duplicates as without_duplicates
from foredose.scenarios.reading.values import loose
from foredose.scenarios.reading.versions import check_whole_versions, with_versions
from foredose.scenarios.table import ESTIMATED, Table

# For each table: its column that names a place, and the table that defines those places.
PARENTS = {
    "cases": ("region", "regions"),
    "deaths": ("region", "regions"),
    "vaccinations": ("region", "regions"),
    "second_doses": ("region", "regions"),
    "subregions": ("region", "regions"),
    "populations": ("region", "regions"),
    "sites": ("subregion", "subregions"),
}
MOST_ROWS = {
    "regions": limits.REGIONS,
    "subregions": limits.SUBREGIONS,
    "sites": limits.SITES,
    "groups": limits.GROUPS,
}


def check_size(name: str, table: Table, notes: Notes) -> None:
    """Raise InputError at once if the table `name` lists more places than the limit."""
    if name in MOST_ROWS and (places := table.rows[name[:-1]].nunique()) > MOST_ROWS[name]:
        cause = f"{places:,} {name} are past the limit of {MOST_ROWS[name]:,}"
        notes.error(cause, table.file, remedy="Merge some, or split the scenario.")
        notes.raise_errors()


def link(tables: dict[str, Table], products: Sequence[str], notes: Notes) -> dict[str, Table]:
    """The tables with one row for each key, and with each place spelled as in its own table.

    `products` are the names of the scenario's products, if it has any.
    """
    linked: dict[str, Table] = {}
    for name, table in tables.items():
        column, parent = PARENTS.get(name, ("", ""))
        if name == "coordinates":
            if "regions" in linked:
                linked["regions"] = with_coordinates(linked["regions"], table, notes)
            linked[name] = table  # for its digest
            continue
        if name == "groups":
            check_group_names(table, notes)
        elif name == "supply":  # suppliers are defined by their first spelling
            first = {
                loose(supplier): supplier for supplier in reversed(list(table.rows["supplier"]))
            }
            table = match_names(table, "supplier", list(first.values()), notes)
            table = (
                supply_by_product(table, products, notes)
                if products
                else _with_courses(table, notes)
            )
        elif parent in linked and len(linked[parent].rows):
            places = linked[parent]
            known = Names(places.rows[column], places.aliases)
            fix = fix_for_unknown(name, table, column, known, tables[parent].spare)
            table = match_names(table, column, known, notes, fix)
        table, parts = with_known_groups(name, table, linked.get("groups"), notes)
        if by_product := name in DOSES_GIVEN and bool(products):
            table = doses_by_product(table, products, notes)
        if name in ("products", "groups", "contacts", "observed_by_group"):
            table = without_duplicates(table, TABLES[name].key, notes, "Delete one.")
        check_whole_versions(table, notes)
        table = one_row_each(name, table, notes)
        if parts and not table.source.sum_over:  # these are added up too
            check_whole_versions(_to_be_summed(table, parts), notes)
        table = with_parts_added(name, table, parts, notes)
        check_people(table, notes)
        if by_group := name in GROUPED and "group" in table.rows:
            check_not_rates(name, table, notes)
        table = with_versions(_as_counts(table, linked.get("regions"), notes), notes)
        linked[name] = (
            summed_over_groups(name, table, notes) if by_group and not by_product else table
        )
    linked = {name: replace(table, spare=pd.DataFrame()) for name, table in linked.items()}
    return with_doses_apart(linked, notes) if products else linked


def _to_be_summed(table: Table, parts: dict[str, str]) -> Table:
    """The table as if `sum_over` had asked to add up the `parts` of its groups."""
    rows = table.rows.assign(group=table.rows["group"].replace(parts))
    return replace(table, rows=rows, source=table.source.model_copy(update={"sum_over": "all"}))


def _as_counts(table: Table, regions: Table | None, notes: Notes) -> Table:
    """The table with each rate multiplied by its place's population, or else by all regions'."""
    rows = table.rows
    if not table.per or (regions is None and "population" not in rows):
        return table
    if "population" in rows or regions is None:
        people = rows["population"]
    elif "region" not in rows:
        people = pd.Series(regions.rows["population"].sum(), rows.index)
    else:
        people = rows["region"].map(regions.rows.set_index("region")["population"])
    counts = {}
    for column, per in table.per.items():
        counts[column] = rows[column] * people.to_numpy(float) / per
        if ESTIMATED in rows and "deaths" not in column:
            counts[ESTIMATED] = rows[ESTIMATED] * people.to_numpy(float) / per
        if column not in table.source.constants:
            unit = "a share of the people" if per == 1 else f"a rate per {per:,.0f} people"
            notes.remark(f"turned '{table.headings[column]}' into counts, as {unit}", table.file)
    return replace(table, rows=rows.assign(**counts), per={})


def _with_courses(supply: Table, notes: Notes) -> Table:
    """The table of supply, with the setting `doses_per_course` in the column of that name."""
    rows, courses = supply.rows, supply.source.doses_per_course
    if courses is None:
        return supply
    suppliers = Names(rows["supplier"].unique())
    if not isinstance(courses, dict):
        courses = dict.fromkeys(suppliers.places, courses)
    for name in courses:
        if suppliers.find(name) is None:
            cause = f"tables.supply.doses_per_course has the unknown supplier '{name}'"
            notes.error(cause, "scenario.toml", remedy=nearest(name, suppliers.places))
    given = rows["supplier"].map({suppliers.find(name): doses for name, doses in courses.items()})
    doses = given.astype(float)
    if "doses_per_course" in rows:
        doses = doses.where(doses.notna(), rows["doses_per_course"].to_numpy())
    if doses.isna().any():
        single = listing(rows.loc[doses.isna().to_numpy(), "supplier"].unique())
        notes.remark(f"a course is taken to be one dose for {single}", supply.file)
    return replace(supply, rows=rows.assign(doses_per_course=doses.to_numpy()))
