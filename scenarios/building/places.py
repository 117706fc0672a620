"""Builds the network from the tables of regions, sub-regions and sites."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio, spread, totals
from foredose.scenarios.building.groups import build_groups
from foredose.scenarios.network import UNLIMITED, Network
from foredose.scenarios.notes import Notes, listing
from foredose.scenarios.settings import Settings
from foredose.scenarios.table import Table


def build_network(tables: dict[str, Table], settings: Settings, notes: Notes) -> Network:
    """The network that the tables describe. Problems and repairs are added to `notes`."""
    regions = tables["regions"].rows.set_index("region")
    subregions = _with_pooled_children(tables.get("subregions"), "subregion", "region", regions)
    sites = _with_pooled_children(tables.get("sites"), "site", "subregion", subregions)
    region_of = regions.index.get_indexer(subregions["region"])
    subregion_of = subregions.index.get_indexer(sites["subregion"])
    file = tables.get("subregions", tables["regions"]).file

    population = _column(regions, "population")
    people = _scaled_populations(regions, subregions, region_of, file, notes)
    within_regions = _Level(regions.index, region_of, people, file, notes)
    willing = within_regions.complete(
        "willing people",
        _column(regions, "willing") * population,
        _column(subregions, "willing") * people,
    )
    capacity = within_regions.complete(
        "capacity", _column(regions, "capacity"), _column(subregions, "capacity")
    )
    file = tables["sites"].file if "sites" in tables else file
    within_subregions = _Level(subregions.index, subregion_of, np.ones(len(sites)), file, notes)
    site_capacity = within_subregions.complete("capacity", capacity, _column(sites, "capacity"))
    _note_blanks(tables, notes)
    lead, groups = settings.logistics.lead_days, build_groups(tables, settings, notes)
    willing_share = np.minimum(np.nan_to_num(willing / people, nan=1), 1)
    return Network(
        regions=tuple(regions.index),
        population=population,
        access=_column(regions, "access", 0),
        coordinates=np.column_stack([_column(regions, "lat"), _column(regions, "lon")]),
        groups=groups,
        subregions=tuple(subregions.index),
        subregion_region=region_of,
        subregion_population=people,
        group_willing=np.outer(willing_share, groups.willing),
        svi=_column(subregions, "svi"),
        infection_rate=_column(subregions, "infection_rate"),
        sites=tuple(sites.index),
        site_subregion=subregion_of,
        site_capacity=np.where(
            np.isnan(site_capacity), UNLIMITED * people[subregion_of], site_capacity
        ),
        site_pooled=sites["pooled"].to_numpy(bool),
        supplier_lead=float(np.ceil(lead.supplier)),
        inbound_lead=_inbound_lead(tables["supply"], regions, lead.supplier, notes),
        subregion_lead=np.ceil(_column(subregions, "lead_days", lead.region)),
        site_lead=np.ceil(_column(sites, "lead_days", lead.subregion)),
    )


def _inbound_lead(supply: Table, regions: pd.DataFrame, default: float, notes: Notes) -> Array:
    """Days by supplier and region: the sum of those stated for each, or else the `default`."""
    rows = supply.rows.assign(lead_days=_column(supply.rows, "lead_days"))
    stated = rows.groupby("supplier")["lead_days"]
    first = stated.transform("first")
    for row in rows[rows["lead_days"].fillna(first) != first].dropna(subset="lead_days").index[:1]:
        cause = f"'{rows.at[row, 'supplier']}' takes {first[row]:g} days in an earlier row"
        notes.error(cause, supply.file, row, "lead_days", "Give each supplier one lead time.")
    of_supplier, of_region = stated.first().to_numpy()[:, None], _column(regions, "lead_days")
    days = np.nan_to_num(of_supplier) + np.nan_to_num(of_region)
    return np.ceil(np.where(np.isnan(of_supplier) & np.isnan(of_region), default, days))


def _column(frame: pd.DataFrame, name: str, default: float = np.nan) -> Array:
    """A column of numbers, with `default` where a cell is blank or the column absent."""
    given = frame[name].to_numpy(float) if name in frame else np.full(len(frame), np.nan)
    return np.where(np.isnan(given), default, given)


def _with_pooled_children(
    table: Table | None, name: str, parent: str, parents: pd.DataFrame
) -> pd.DataFrame:
    """The rows of sub-regions or sites, plus one "pooled" row for each parent that has none."""
    listed = [] if table is None else [table.rows.assign(pooled=False)]
    childless = parents[~parents.index.isin(listed[0][parent])] if listed else parents
    pooled = pd.DataFrame({name: childless.index, parent: childless.index, "pooled": True})
    pooled["population"] = _column(childless, "population")
    rows = pd.concat([frame for frame in [*listed, pooled] if len(frame)], ignore_index=True)
    rows.loc[rows[name].duplicated(), name] += " (pooled)"
    return rows.set_index(name)


def _scaled_populations(
    regions: pd.DataFrame, subregions: pd.DataFrame, region_of: Array, file: str, notes: Notes
) -> Array:
    """Each sub-region's people, scaled to add up to its region's. Over 10% off is an error."""
    people, whole = _column(subregions, "population"), _column(regions, "population")
    listed_share = totals(people, region_of, len(whole)) / whole
    for region, share in zip(regions.index, listed_share, strict=True):
        cause = f"the sub-regions of '{region}' hold {share:.1%} of its population"
        if abs(share - 1) > 0.1:
            remedy = "List all of its sub-regions, or correct the populations."
            notes.error(cause, file, column="population", remedy=remedy)
        elif abs(share - 1) > 1e-3:
            notes.repair(f"{cause}; scaled them to match", file, column="population")
    return np.asarray(people / listed_share[region_of])


@dataclass(frozen=True)
class _Level:
    """The places of one level, such as the sub-regions, as children of those above."""

    parents: pd.Index  # their names
    parent_of: Array  # child: the index of its parent
    weights: Array  # child: its claim on what the others leave
    file: str  # for messages
    notes: Notes

    def complete(self, what: str, whole: Array, parts: Array) -> Array:
        """Each child's part of its parent's `whole`, such as a sub-region's part of a capacity.

        Children whose `parts` are blank share what the others leave. Parts that add up to more
        than the whole are scaled down, with a note that calls them `what`.
        """
        blank, group = np.isnan(parts), self.parent_of
        stated = totals(np.nan_to_num(parts), group, len(whole))
        filled = spread(np.maximum(whole - stated, 0), self.weights * blank, group)
        over = stated > whole
        if names := listing(self.parents[stated > whole * 1.001]):
            self.notes.repair(f"scaled down {what} to the total given for {names}", self.file)
        return np.where(blank, filled, parts * np.where(over, ratio(whole, stated), 1)[group])


def _note_blanks(tables: dict[str, Table], notes: Notes) -> None:
    """Tell the user what stands in for the blank cells of each optional column."""
    from_region = "it gets a share, by population, of what the others leave of its region's total"
    stand_ins = {
        ("regions", "willing"): "everyone is willing, unless its sub-regions say otherwise",
        ("regions", "capacity"): "there is no limit, unless its sub-regions or sites give one",
        ("subregions", "willing"): from_region,
        ("subregions", "capacity"): from_region,
        ("subregions", "svi"): "its priority uses the region's mean",
        ("subregions", "infection_rate"): "its priority uses the region's mean",
    }
    for (name, column), meaning in stand_ins.items():
        if name in tables and column in (rows := tables[name].rows):
            blank = rows.index[rows[column].isna()]
            if len(blank):
                cause = f"{len(blank):,} blank, from this row on; for such a place {meaning}"
                notes.repair(cause, tables[name].file, blank[0], column)
