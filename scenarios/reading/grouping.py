"""Matches the groups in a table with the scenario's, adding up bands that are finer than those."""

import difflib
from collections.abc import Collection
from dataclasses import replace

from foredose.scenarios.notes import Notes, listing, nearest
from foredose.scenarios.reading.bands import bands_of, inner_bands, is_within, overlap
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.matching import match_names
from foredose.scenarios.reading.names import Names
from foredose.scenarios.reading.schema import GROUPED
from foredose.scenarios.reading.summing import NO_GROUP, NOT_KNOWN, summed_into_groups
from foredose.scenarios.reading.values import is_total_label
from foredose.scenarios.table import Table


def check_group_names(groups: Table, notes: Notes) -> None:
    """Record an error for each group in the setting `names` that does not exist."""
    known = Names(dict.fromkeys([*groups.rows["group"], NO_GROUP]))
    for name in groups.source.names:
        if not known.find(name):
            cause = f"tables.groups.names has the unknown group '{name}'"
            notes.error(cause, "scenario.toml", remedy=nearest(name, known.places))


def group_names(name: str, groups: Table, labels: Collection[str]) -> Names:
    """The groups, and which of the `labels` in the table `name` belong to each.

    Those are the labels in the setting `names`, and the bands of ages within the group's own. Bands
    are not added to a label for the whole group, nor to others that they overlap.
    """
    own = list(dict.fromkeys(groups.rows["group"]))
    places = Names(dict.fromkeys([*own, *[NO_GROUP] * (name in GROUPED)]))
    aliases: dict[str, list[str]] = {group: [] for group in places.places}
    for group, others in groups.source.names.items():
        if found := places.find(group):
            aliases[found] += others
    stated = Names(aliases, aliases)
    free = [label for label in labels if not stated.find(label)]
    if name in GROUPED:
        aliases[NO_GROUP] += [label for label in free if NOT_KNOWN.fullmatch(label)]
    if name != "contacts":  # those of a band are not part of its group's, but a mean of others
        wide, bands = bands_of(own), bands_of(labels)
        taken = [bands[label] for label in bands if label not in free]
        for group in wide:
            parts = {
                label: band
                for label, band in bands.items()
                if [other for other in wide if is_within(band, wide[other])] == [group]
                and not any(overlap(band, other) for other in taken)
            }
            inner = inner_bands(parts)
            aliases[group] += [label for label in parts if label not in inner]
    return Names(aliases, aliases)


def with_known_groups(
    name: str, table: Table, groups: Table | None, notes: Notes
) -> tuple[Table, dict[str, str]]:
    """The table with each group spelled as in `groups`, or in counts as `NO_GROUP`.

    Labels that are parts of a group are left as they are. The group of each is returned too, for
    `with_parts_added`.
    """
    if name == "groups" or "group" not in table.rows:
        return table, {}
    if name in GROUPED:
        table = replace(table, rows=table.rows.fillna({"group": NO_GROUP}))
    if groups is None or groups.rows.empty:  # the table of groups has an error of its own
        return table, {}
    labels = list(table.rows["group"].dropna().unique())
    known, own = group_names(name, groups, labels), Names(groups.rows["group"])
    if name == "contacts":
        table = match_names(table, "with", known, notes, what="group")
        return match_names(table, "group", known, notes), {}
    found = {label: known.find(label) for label in labels if not own.find(label)}
    parts = {label: group for label, group in found.items() if group}
    unknown = [label for label, group in found.items() if not group]
    fix = _fix_for_unknown(name, table, unknown, known)
    spellings = Names(dict.fromkeys([*own.places, *parts]))
    return match_names(table, "group", spellings, notes, fix), parts


def with_parts_added(name: str, table: Table, parts: dict[str, str], notes: Notes) -> Table:
    """The table `name` with the rows of `parts`, which gives each one's group, added up."""
    if not parts:
        return table
    rows = table.rows.reset_index(drop=True)
    groups = rows["group"].map(lambda label: parts.get(label, label))
    key = [rows[column] for column in ("date", "region") if column in rows]
    for group, labels in rows["group"].groupby(groups):
        if group == NO_GROUP and labels.map(NOT_KNOWN.fullmatch).notna().all():
            continue
        if list(labels.unique()) != [group]:
            cause = f"counted {listing(map(repr, labels.unique()))} as '{group}'"
            notes.repair(cause, table.file, column="group")
        if inner_bands(bands := bands_of(list(labels.unique()))):
            together = labels.groupby([part[labels.index] for part in key]).agg(frozenset)
            for some in together.unique():
                if inner := inner_bands({x: bands[x] for x in bands if x in some}):
                    fix = Fix(name, {"where": {table.headings["group"]: {"without": inner}}})
                    cause = (
                        f"{listing(inner, 4)} overlap others in '{group}', and would count twice"
                    )
                    row = int(table.rows.index[labels.index[labels == inner[0]][0]])
                    notes.error(cause, table.file, row, "group", f"Set {fix}.", fix.toml)
                    break
    return summed_into_groups(name, table, groups, notes)


def _fix_for_unknown(name: str, table: Table, unknown: list[str], known: Names) -> Fix | None:
    """A way to place the `unknown` labels that counts everyone once, if one can be seen."""
    rows = table.rows.assign(date=table.rows.get("date", 0))
    dates = {label: set(part) for label, part in rows["date"].groupby(rows["group"].to_numpy())}
    bands, wide = bands_of([str(label) for label in dates]), bands_of(known.places)
    placed = [label for label in bands if label not in unknown]
    inner = inner_bands({label: bands[label] for label in unknown if label in bands})

    def repeats_others(label: str) -> bool:
        beside = [bands[other] for other in placed if dates[other] & dates[label]]
        return label in inner or (label in bands and any(overlap(bands[label], x) for x in beside))

    repeated = [label for label in unknown if is_total_label(label) or repeats_others(label)]
    if repeated and len(repeated) < len(dates):
        return Fix(name, {"where": {table.headings["group"]: {"without": repeated}}})
    names: dict[str, list[str]] = {}
    absent = set(known.places) - {known.find(str(label)) for label in dates} - {NO_GROUP}
    for label in unknown:
        if label in bands and wide:
            homes = [group for group in wide if is_within(bands[label], wide[group])]
            homes = homes if len(homes) == 1 else [NO_GROUP] * (name in GROUPED)
        else:
            homes = difflib.get_close_matches(label, absent, n=1, cutoff=0.7)
        if homes:
            names.setdefault(homes[0], []).append(label)
    return Fix("groups", {"names": names}) if names else None
