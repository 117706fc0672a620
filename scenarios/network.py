"""The places of a scenario: regions, their sub-regions, and the sites in those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ReadOnly, locked, ratio, spread, totals
from foredose.scenarios.notes import Notes, listing
from foredose.scenarios.reading.tables import Table
from foredose.scenarios.settings import Settings

# Where no capacity is given, a place can serve all its people this many times in a period, so
# that even a single day is enough. A finite stand-in keeps `inf * 0` out of the arithmetic.
UNLIMITED = 1000.0


@dataclass(frozen=True, eq=False)
class Network(ReadOnly):
    """Every region has at least one sub-region, and every sub-region at least one site."""

    regions: tuple[str, ...]
    population: Array
    access: Array
    coordinates: Array  # region, (lat, lon); NaN where not given

    subregions: tuple[str, ...]
    subregion_region: Array
    subregion_population: Array
    willing: Array  # the share of each sub-region that would take a dose
    svi: Array  # NaN where not given
    infection_rate: Array  # NaN where not given

    sites: tuple[str, ...]
    site_subregion: Array
    site_capacity: Array
    site_pooled: Array  # True for a site that stands for its whole sub-region

    supplier_lead: float  # days from supplier to region hub
    subregion_lead: Array  # days from region hub to each sub-region hub
    site_lead: Array  # days from sub-region hub to each site

    @cached_property
    def site_region(self) -> Array:
        return locked(self.subregion_region[self.site_subregion])

    @cached_property
    def outlet_region(self) -> Array:
        """Outlets are where doses are given: the sites, then one mass center per region."""
        return locked(np.append(self.site_region, np.arange(len(self.regions))))

    @cached_property
    def outlet_lead(self) -> Array:
        """Planned days from order to outlet. A center draws from its region hub."""
        inland = self.subregion_lead[self.site_subregion] + self.site_lead
        return locked(self.supplier_lead + np.append(inland, np.zeros(len(self.regions))))

    @cached_property
    def local_capacity(self) -> Array:
        """Doses a period that each region's sites can give, without its center."""
        return locked(self.by_region(self.by_subregion(self.site_capacity)))

    def by_region(self, per_subregion: Array) -> Array:
        return totals(per_subregion, self.subregion_region, len(self.regions))

    def by_subregion(self, per_site: Array) -> Array:
        return totals(per_site, self.site_subregion, len(self.subregions))


def build_network(tables: dict[str, Table], settings: Settings, notes: Notes) -> Network:
    regions = tables["regions"].rows.set_index("region")
    subregions = _children(tables.get("subregions"), "subregion", "region", regions)
    sites = _children(tables.get("sites"), "site", "subregion", subregions)
    region_of = regions.index.get_indexer(subregions["region"])
    subregion_of = subregions.index.get_indexer(sites["subregion"])
    file = tables.get("subregions", tables["regions"]).file

    population = _column(regions, "population")
    people = _fit_population(regions, subregions, region_of, file, notes)
    willing = _divide(
        _column(regions, "willing") * population,
        _column(subregions, "willing") * people,
        people,
        region_of,
        ("willing people", file, regions.index),
        notes,
    )
    capacity = _divide(
        _column(regions, "capacity"),
        _column(subregions, "capacity"),
        people,
        region_of,
        ("capacity", file, regions.index),
        notes,
    )
    site_capacity = _divide(
        capacity,
        _column(sites, "capacity"),
        np.ones(len(sites)),
        subregion_of,
        ("capacity", tables["sites"].file if "sites" in tables else file, subregions.index),
        notes,
    )
    _note_blanks(tables, notes)
    lead = settings.logistics.lead_days
    return Network(
        regions=tuple(regions.index),
        population=population,
        access=_column(regions, "access", 0),
        coordinates=np.column_stack([_column(regions, "lat"), _column(regions, "lon")]),
        subregions=tuple(subregions.index),
        subregion_region=region_of,
        subregion_population=people,
        willing=np.minimum(np.nan_to_num(willing / people, nan=1), 1),
        svi=_column(subregions, "svi"),
        infection_rate=_column(subregions, "infection_rate"),
        sites=tuple(sites.index),
        site_subregion=subregion_of,
        site_capacity=np.where(
            np.isnan(site_capacity), UNLIMITED * people[subregion_of], site_capacity
        ),
        site_pooled=sites["pooled"].to_numpy(bool),
        supplier_lead=float(np.ceil(lead.supplier)),
        subregion_lead=np.ceil(_column(subregions, "lead_days", lead.region)),
        site_lead=np.ceil(_column(sites, "lead_days", lead.subregion)),
    )


def _column(frame: pd.DataFrame, name: str, default: float = np.nan) -> Array:
    given = frame[name].to_numpy(float) if name in frame else np.full(len(frame), np.nan)
    return np.where(np.isnan(given), default, given)


def _children(table: Table | None, name: str, parent: str, parents: pd.DataFrame) -> pd.DataFrame:
    """A table's rows, and one pooled child for each parent that has none."""
    listed = [] if table is None else [table.rows.assign(pooled=False)]
    childless = parents[~parents.index.isin(listed[0][parent])] if listed else parents
    pooled = pd.DataFrame({name: childless.index, parent: childless.index, "pooled": True})
    pooled["population"] = _column(childless, "population")
    rows = pd.concat([frame for frame in [*listed, pooled] if len(frame)], ignore_index=True)
    rows.loc[rows[name].duplicated(), name] += " (pooled)"
    return rows.set_index(name)


def _fit_population(
    regions: pd.DataFrame, subregions: pd.DataFrame, region_of: Array, file: str, notes: Notes
) -> Array:
    people, whole = _column(subregions, "population"), _column(regions, "population")
    found = totals(people, region_of, len(whole)) / whole
    for region, share in zip(regions.index, found, strict=True):
        cause = f"the sub-regions of '{region}' hold {share:.1%} of its population"
        if abs(share - 1) > 0.1:
            remedy = "List all of its sub-regions, or correct the populations."
            notes.error(cause, file, column="population", remedy=remedy)
        elif abs(share - 1) > 1e-3:
            notes.repair(f"{cause}; scaled them to match", file, column="population")
    return np.asarray(people / found[region_of])


def _divide(
    whole: Array,
    parts: Array,
    weights: Array,
    group: Array,
    label: tuple[str, str, pd.Index],
    notes: Notes,
) -> Array:
    """Complete `parts`: blanks share what their parent has left, and none exceed the parent."""
    what, file, names = label
    blank = np.isnan(parts)
    stated = totals(np.nan_to_num(parts), group, len(whole))
    filled = spread(np.maximum(whole - stated, 0), weights * blank, group)
    over = stated > whole
    if (marked := stated > whole * 1.001).any():
        notes.repair(f"scaled down {what} to the total given for {listing(names[marked])}", file)
    return np.where(blank, filled, parts * np.where(over, ratio(whole, stated), 1)[group])


def _note_blanks(tables: dict[str, Table], notes: Notes) -> None:
    stand_ins = {
        ("regions", "willing"): "everyone is willing, unless its sub-regions say otherwise",
        ("regions", "capacity"): "there is no limit, unless its sub-regions or sites give one",
        ("subregions", "willing"): "it shares what its region has left",
        ("subregions", "capacity"): "it shares what its region has left",
        ("subregions", "svi"): "its priority uses the region's mean",
        ("subregions", "infection_rate"): "its priority uses the region's mean",
    }
    for (name, column), meaning in stand_ins.items():
        if name in tables and column in (rows := tables[name].rows):
            blank = rows.index[rows[column].isna()]
            if len(blank):
                cause = f"{len(blank):,} blank, from this row on; for such a place {meaning}"
                notes.repair(cause, tables[name].file, blank[0], column)
