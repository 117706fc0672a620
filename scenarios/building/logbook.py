"""Builds what a live campaign's own books say: the tables `stock` and `ordered`."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.counting.series import day_text
from foredose.scenarios.network import Network
from foredose.scenarios.notes import Notes, nearest
from foredose.scenarios.reading.names import Names, region_names
from foredose.scenarios.reading.schema import LOGBOOK
from foredose.scenarios.table import Table

HUB = "hub"  # in the column `site`: the region's hub, which its mass center draws on
FRESH_DAYS = 3  # a count of stock that is older gets a warning


class Lot(NamedTuple):
    """Doses on the way."""

    doses: Array  # outlet: doses
    days: Array  # outlet: from the review until they arrive
    supplier: int | None = None  # its index, if it is known


@dataclass(frozen=True)
class Stock:
    """Where the doses are on the day of a review."""

    on_hand: Array  # outlet: doses
    on_the_way: list[Lot]
    at_suppliers: Array  # supplier: doses of earlier deliveries not yet ordered; NaN if not stated


def build_stock(
    tables: dict[str, Table], network: Network, suppliers: tuple[str, ...], day: int, notes: Notes
) -> Stock | None:
    """The stock at the review on `day`; None if there is no such table."""
    if "stock" not in tables:
        return None
    table, outlets = tables["stock"], len(network.outlet_region)
    rows = _last_count(table, day, notes)
    finder = _Finder(table.file, network, region_names(tables["regions"]), suppliers, notes)
    lots: dict[tuple[float, int | None], Array] = defaultdict(lambda: np.zeros(outlets))
    on_hand, at_suppliers = np.zeros(outlets), np.full(len(suppliers), np.nan)
    for number, row in zip(rows.index, rows.to_dict("records"), strict=True):
        given = {name: cell for name, cell in row.items() if pd.notna(cell)}
        supplier = finder.index("supplier", given.get("supplier"), number)
        days = given.get("arrives", day) - day
        if given.keys() & {"region", "subregion", "site"}:
            where, shares = finder.outlets(given, number)
            (lots[days, supplier] if days > 0 else on_hand)[where] += row["doses"] * shares
        elif "supplier" not in given or days > 0:
            cause = "the row does not say where its doses are, or are going"
            remedy = "Name a region, sub-region or site; or only a supplier, with no `arrives`."
            notes.error(cause, table.file, number, remedy=remedy)
        elif supplier is not None:
            at_suppliers[supplier] = np.nan_to_num(at_suppliers[supplier]) + row["doses"]
    coming = [Lot(doses, np.full(outlets, days), by) for (days, by), doses in lots.items()]
    return Stock(on_hand, coming, at_suppliers)


def past_orders(tables: dict[str, Table], network: Network, day: int, notes: Notes) -> pd.DataFrame:
    """The rows of `ordered` dated before `day`, with every column; none if there is no such table.

    `region` holds the region's index, or -1 in a row that is for all regions together.
    """
    columns = list(LOGBOOK["ordered"].columns)
    if "ordered" not in tables:
        return pd.DataFrame(columns=columns, dtype=float).astype({"region": int})
    table = tables["ordered"]
    rows = table.rows[table.rows["date"] < day].reindex(columns=columns)
    finder = _Finder(table.file, network, region_names(tables["regions"]), (), notes)
    found = [finder.index("region", name, number) for number, name in rows["region"].items()]
    regions = np.array([-1 if at is None else at for at in found], dtype=int)
    for number in rows.index[rows["region"].isna() & (rows["center"] > 0)]:
        notes.error("a center needs a region", table.file, number, "region", "Fill it in.")
    rows = rows.assign(region=regions)
    for number in rows.index[rows.duplicated(["date", "region"]) & (regions >= 0)]:
        cause = "an earlier row has the same date and region"
        notes.error(cause, table.file, number, remedy="Delete one, or merge them.")
    return rows


def in_region(network: Network, region: int) -> tuple[Array, Array]:
    """The outlets that hold doses known only to be in a region, and the share of each.

    These are its sites, by their capacity; or its hub, if they have none.
    """
    sites = np.flatnonzero(network.site_region == region)
    if not network.site_capacity[sites].any():
        return np.array([len(network.sites) + region]), np.ones(1)
    return sites, _by_capacity(network, sites)


def _by_capacity(network: Network, sites: Array) -> Array:
    weights = network.site_capacity[sites] + 1e-9  # alike, if none has any
    return ratio(weights, weights.sum())


def _last_count(table: Table, day: int, notes: Notes) -> pd.DataFrame:
    """The rows of the latest count made by `day`, and those that bear no date."""
    rows = table.rows
    if "counted" not in rows or rows["counted"].isna().all():
        return rows
    latest = rows["counted"][rows["counted"] <= day].max()
    if np.isnan(latest):
        cause = f"all stock was counted after {day_text(day)}"
        notes.error(cause, table.file, column="counted", remedy="Add a count, or remove the file.")
    elif day - latest > FRESH_DAYS:
        cause = f"the stock was counted on {day_text(latest)}, and is taken to be there still"
        notes.warn(cause, table.file, column="counted", remedy="Count it again.")
    return rows[rows["counted"].fillna(latest) == latest]


class _Finder:
    """Looks up the names in one file, and records an error for each that is unknown."""

    def __init__(
        self, file: str, network: Network, regions: Names, suppliers: tuple[str, ...], notes: Notes
    ) -> None:
        self._file, self._network, self._notes = file, network, notes
        self._names = {
            "region": regions,
            "subregion": Names(network.subregions),
            "site": Names(network.sites),
            "supplier": Names(suppliers),
        }
        self._indices = {
            column: {place: at for at, place in enumerate(names.places)}
            for column, names in self._names.items()
        }

    def index(self, column: str, name: object, row: int) -> int | None:
        """The index of what `name` means in a column; None if it is blank or unknown."""
        if not isinstance(name, str):
            return None
        names = self._names[column]
        # Our own files put an apostrophe before a name that a spreadsheet would run.
        if found := names.find(name) or names.find(name.removeprefix("'")):
            return self._indices[column][found]
        remedy = nearest(name, names.places)
        self._notes.error(f"unknown {column} '{name}'", self._file, row, column, remedy)
        return None

    def outlets(self, cells: dict[str, object], row: int) -> tuple[Array, Array]:
        """The outlets at the place that a row's `cells` name, and the share of each."""
        network, site_name = self._network, str(cells.get("site", ""))
        at_hub = site_name.casefold() == HUB and not self._names["site"].find(site_name)
        region = self.index("region", cells.get("region"), row)
        subregion = self.index("subregion", cells.get("subregion"), row)
        site = None if at_hub else self.index("site", cells.get("site"), row)
        if at_hub and "region" not in cells:
            self._notes.error("a hub needs a region", self._file, row, "region", "Fill it in.")
        if at_hub and region is not None:
            return np.array([len(network.sites) + region]), np.ones(1)
        if site is not None:
            sites = np.array([site])
        elif subregion is not None:
            sites = np.flatnonzero(network.site_subregion == subregion)
        else:
            return (np.zeros(0, int), np.zeros(0)) if region is None else in_region(network, region)
        actual = network.site_region[sites[0]], network.site_subregion[sites[0]]
        if region not in (None, actual[0]) or subregion not in (None, actual[1]):
            cause = "its places do not lie within one another"
            self._notes.error(cause, self._file, row, remedy="Correct one, or name just the least.")
        return sites, _by_capacity(network, sites)
