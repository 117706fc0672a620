"""Joins the tables: known names, one row for each key, and counts in place of rates."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from foredose.scenarios import limits
from foredose.scenarios.notes import Notes, listing, nearest
from foredose.scenarios.reading.coordinates import with_coordinates
from foredose.scenarios.reading.matching import fix_for_unknown
from foredose.scenarios.reading.matching import match_names as match_names
from foredose.scenarios.reading.names import Names, region_names, with_aliases
from foredose.scenarios.reading.products import doses_by_product, supply_by_product
from foredose.scenarios.reading.schema import DOSES_GIVEN, GROUPED, TABLES
from foredose.scenarios.reading.second_doses import with_doses_apart
from foredose.scenarios.reading.summing import (
    NO_GROUP,
    NOT_KNOWN,
    check_not_rates,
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
        if name == "regions":
            table = with_aliases(table, notes)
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
        table = _with_known_groups(name, table, linked.get("groups"), notes)
        if by_product := name in DOSES_GIVEN and bool(products):
            table = doses_by_product(table, products, notes)
        if name in ("products", "groups", "contacts", "observed_by_group"):
            table = without_duplicates(table, TABLES[name].key, notes, "Delete one.")
        check_whole_versions(table, notes)
        table = one_row_each(name, table, notes)
        if by_group := name in GROUPED and "group" in table.rows:
            check_not_rates(name, table, notes)
        if name != "supply":  # its rates are of the regions that are left in the end
            table = with_versions(_as_counts(table, linked.get("regions"), notes), notes)
        linked[name] = (
            summed_over_groups(name, table, notes) if by_group and not by_product else table
        )
    linked = {name: replace(table, spare=pd.DataFrame()) for name, table in linked.items()}
    linked = _without_left_out(with_doses_apart(linked, notes) if products else linked, notes)
    if "supply" in linked:
        linked["supply"] = _as_counts(linked["supply"], linked.get("regions"), notes)
    return linked


def _with_known_groups(name: str, table: Table, groups: Table | None, notes: Notes) -> Table:
    """The table with each group spelled as in `groups`, or in counts as `NO_GROUP`."""
    if name == "groups" or "group" not in table.rows:
        return table
    known = Names([] if groups is None else groups.rows["group"])
    if name in GROUPED:
        labels = table.rows["group"].fillna("")
        vague = [text for text in labels.unique() if NOT_KNOWN.fullmatch(text)]
        labels = labels.mask(
            labels.isin([text for text in vague if not known.find(text)]), NO_GROUP
        )
        table = replace(table, rows=table.rows.assign(group=labels))
    if not known.places:  # the table of groups has an error of its own
        return table
    if name in GROUPED and (table.rows["group"] == NO_GROUP).any():
        known = Names(dict.fromkeys([*known.places, NO_GROUP]))
    if name == "contacts":
        table = match_names(table, "with", known, notes, what="group")
    return match_names(table, "group", known, notes)


def _without_left_out(tables: dict[str, Table], notes: Notes) -> dict[str, Table]:
    """The tables without the regions in `leave_out`, nor anything that lies within those."""
    if "regions" not in tables or not tables["regions"].source.leave_out:
        return tables
    known, gone = region_names(tables["regions"]), {"region": set[str](), "subregion": set[str]()}
    for name in tables["regions"].source.leave_out:
        if region := known.find(name):
            gone["region"].add(region)
        else:
            cause = f"tables.regions.leave_out has the unknown region '{name}'"
            notes.error(cause, "scenario.toml", remedy=nearest(name, known.places))
    if gone["region"] == set(known.places):
        notes.error("tables.regions.leave_out leaves no region", "scenario.toml")
    kept = dict(tables)
    for name, table in tables.items():
        if name == "regions" or name in PARENTS:
            column = "subregion" if name == "sites" else "region"
            within = table.rows[column].isin(gone[column])
            if name == "subregions":
                gone["subregion"].update(table.rows.loc[within, "subregion"])
            kept[name] = table.only(~within)
    return kept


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
