"""Builds the groups from their three tables, and checks the settings that refer to them."""

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.building.doubts import check_reciprocal
from foredose.scenarios.groups import ALWAYS, Groups, mixing_of
from foredose.scenarios.notes import Note, Notes, listing, nearest
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table

ROUNDING = 1e-3  # parts that miss their whole by less than this share are scaled without a word
MOST_SCALING = 0.1  # and by more than this share, they are an error


def build_groups(tables: dict[str, Table], settings: Settings, notes: Notes) -> Groups:
    """The groups that the tables describe. Problems and repairs are added to `notes`."""
    people = tables["regions"].rows.set_index("region")["population"].astype(float)
    table = tables.get("groups")
    if table is None or not _has_sound_shares(table, notes):
        return Groups.one(people.to_numpy())
    names = list(table.rows["group"])
    shares = _shares(table, tables.get("populations"), people, notes)
    contacts = shares[:, None, :]  # without a table, everyone meets a sample of their region
    if "contacts" in tables:
        errors, contacts = len(notes.errors), _contacts(tables["contacts"], names, notes)
        if len(notes.errors) == errors and tables["contacts"].rows["contacts"].notna().all():
            sizes = people.fillna(1).to_numpy() @ shares
            check_reciprocal(tables["contacts"], contacts, sizes, names, notes)
    contacts = np.broadcast_to(contacts, (len(people), len(names), len(names)))
    susceptibility = _optional(table, "susceptibility", 1, "it is 1", notes)
    groups = Groups(
        population=shares * people.to_numpy()[:, None],
        mixing=mixing_of(susceptibility, contacts),
        names=tuple(names),
        fatality_ratio=table.rows["fatality_ratio"].to_numpy(float),
        years_lost=_years_lost(table, notes),
        willing=_optional(table, "willing", 1, "it is as willing as its place", notes),
        eligible_from=_optional(table, "eligible_from", ALWAYS, "", notes),
    )
    if not groups.mixing.any(axis=(1, 2)).all():
        cause = (
            "no epidemic could last, as no chain of contacts leads on through susceptible groups"
        )
        remedy = "Give some group a susceptibility above 0, and contacts with itself."
        notes.error(cause, tables.get("contacts", table).file, remedy=remedy)
    last_review = settings.date(settings.periods - 1)
    if never := list(np.array(names)[~groups.eligible(last_review)]):
        notes.remark(f"not eligible in any period of the campaign: {listing(never)}", table.file)
    return groups.pooled(last_review) if settings.pool_groups else groups


def _has_sound_shares(table: Table, notes: Notes) -> bool:
    """Whether every group has some people. A share that could not be read is on record already."""
    shares = table.rows["share"]
    for row in shares.index[shares == 0]:
        notes.error("the group has no people", table.file, row, "share", "Delete the row.")
    return bool((shares > 0).all())


def _shares(groups: Table, populations: Table | None, people: pd.Series, notes: Notes) -> Array:
    """Each group's share of each region's `people`: from `populations`, or else from `groups`."""
    usual, names = groups.rows["share"].to_numpy(float), list(groups.rows["group"])
    cause = f"the shares add up to {usual.sum():.1%}"
    notes.extend(_misfit(cause, usual.sum(), groups.file, None, "share"))
    shares = np.tile(usual / usual.sum(), (len(people), 1))
    if populations is None:
        return shares
    file, found = populations.file, list[Note]()
    for region, rows in populations.rows.groupby("region", sort=False):
        counts, row = rows.set_index("group")["population"].astype(float), int(rows.index[0])
        if lacking := [name for name in names if name not in counts]:
            cause = f"'{region}' has no row for {listing(lacking)}"
            found.append(Note("error", cause, file, row, "group", "List all of its groups."))
        elif region in people and counts.notna().all():
            held = counts.sum() / people[region]
            cause = f"the groups of '{region}' hold {held:.1%} of its population"
            found += _misfit(cause, held, file, row, "population")
            shares[people.index.get_loc(region)] = counts[names] / counts.sum()
    for kind in "error", "repair":
        notes.add_many([note for note in found if note.kind == kind])
    if absent := list(people.index.difference(populations.rows["region"], sort=False)):
        notes.remark(f"no rows for {listing(absent)}; they have the shares in {groups.file}", file)
    return shares


def _misfit(cause: str, total: float, file: str, row: int | None, column: str) -> list[Note]:
    """The note, if one is needed, on parts that add up to `total` times their whole."""
    if abs(total - 1) > MOST_SCALING:
        return [Note("error", cause, file, row, column, "Put everyone in exactly one group.")]
    if abs(total - 1) > ROUNDING:
        return [Note("repair", f"{cause}; scaled them to match", file, row, column)]
    return []


def _contacts(table: Table, names: list[str], notes: Notes) -> Array:
    """The contacts that one person of each row's group has with each column's."""
    rows, remedy = table.rows, "Give the matrix a row and a column for every group."
    errors = len(notes.errors)
    for column, side in ("group", "row"), ("with", "column"):
        if lacking := [name for name in names if name not in set(rows[column])]:
            notes.error(f"there is no {side} for {listing(lacking)}", table.file, remedy=remedy)
    pairs = pd.MultiIndex.from_product([names, names])
    cells = rows.set_index(["group", "with"])["contacts"].astype(float)
    if len(notes.errors) == errors and len(lacking_pairs := pairs.difference(cells.index)):
        one, other = lacking_pairs[0]
        cause = f"the contacts of '{one}' with '{other}' are missing"
        notes.error(cause, table.file, remedy="Add them, as 0 if there are none.")
    # What is lacking is an error by now. Any number will do in its place.
    return np.asarray(cells.reindex(pairs).fillna(1)).reshape(len(names), len(names))


def _optional(table: Table, column: str, default: float, meaning: str, notes: Notes) -> Array:
    """A column by group, with `default` where it is blank. Any `meaning` of that is noted."""
    cells = table.rows.reindex(columns=[column])[column].astype(float)
    if meaning and column in table.rows and len(blank := cells.index[cells.isna()]):
        cause = f"{len(blank):,} blank, from this row on; for such a group {meaning}"
        notes.repair(cause, table.file, int(blank[0]), column)
    return np.asarray(cells.fillna(default))


def _years_lost(table: Table, notes: Notes) -> Array | None:
    """The years that a death loses, if they are given. They must be for every group or none."""
    years = _optional(table, "years_lost", np.nan, "", notes)
    if np.isnan(years).all():
        return None
    for row in table.rows.index[np.isnan(years)]:
        remedy = "Give it for every group, or for none."
        notes.error("the value is missing", table.file, row, "years_lost", remedy)
    return years


def check_group_settings(
    settings: Settings, table: Table | None, counts_deaths: bool, notes: Notes
) -> None:
    """Record an error for each setting about groups or deaths that could not act.

    `table` is that of groups. `counts_deaths` is whether any infection can be fatal.
    """
    planning, disease = settings.planning, settings.disease
    if table is None:
        given = {"planning.priority": planning.priority, "pool_groups": settings.pool_groups}
        for name in (name for name, value in given.items() if value):
            remedy = "Add groups.csv, or remove the setting."
            notes.error(f"{name} is set, but the scenario has no groups", remedy=remedy)
    else:
        _check_priority(planning.priority, list(table.rows["group"]), notes)
        if disease.fatality_ratio is not None:
            cause = f"disease.fatality_ratio is set, but {table.file} gives each group its own"
            notes.error(cause, remedy="Remove the setting.")

    years = None if table is None else table.rows.get("years_lost")
    if planning.objective == "years_lost" and (years is None or not (years > 0).any()):
        cause = "planning.objective is years_lost, but no group has any"
        notes.error(cause, remedy="Add the column years_lost to groups.csv.")
    if counts_deaths:
        return
    remedy = "Give deaths among the cases, or set disease.fatality_ratio above 0."
    if table is not None:
        remedy = f"Give some group a fatality_ratio above 0 in {table.file}."
    if planning.objective != "infections":
        cause = f"planning.objective is {planning.objective}, but no deaths are counted"
        notes.error(cause, remedy=remedy)
    if disease.efficacy_against_death:
        cause = "disease.efficacy_against_death is set, but no deaths are counted"
        notes.error(cause, remedy=remedy)


def _check_priority(priority: tuple[tuple[str, ...], ...], names: list[str], notes: Notes) -> None:
    named = [name for tier in priority for name in tier]
    for name in dict.fromkeys(named):
        if name not in names:
            cause = f"planning.priority has the unknown group '{name}'"
            notes.error(cause, remedy=nearest(name, names))
        elif named.count(name) > 1:
            notes.error(f"planning.priority names '{name}' twice", remedy="Put it in one tier.")
