"""Finds the places, suppliers and products that the rows of `stock` and `ordered` name."""

import numpy as np

from foredose.scenarios.arrays import Array, ratio, spread
from foredose.scenarios.network import Network
from foredose.scenarios.notes import Notes, listing, nearest
from foredose.scenarios.products import SUPPLIER_MARK, suppliers_named
from foredose.scenarios.reading.names import Names
from foredose.scenarios.reading.values import is_total_label
from foredose.scenarios.scenario import Scenario

HUB = "hub"  # in the column `site`: the region's hub, which its mass center draws on


class PlaceFinder:
    """Looks up the names in one file, and records an error for each that is unknown."""

    def __init__(self, scenario: Scenario, file: str, notes: Notes) -> None:
        network, products = scenario.network, scenario.records.products
        self._file, self._network, self._notes = file, network, notes
        self._supplier_product = products.supplier_product if products else None
        self._in_regions = outlet_shares(network)
        self._names = {
            "region": scenario.region_names,
            "subregion": Names(network.subregions),
            "site": Names(network.sites),
            "supplier": Names(scenario.records.suppliers),
            "product": Names(tuple(scenario.settings.products)),
        }
        self._indices = {
            column: {place: at for at, place in enumerate(names.places)}
            for column, names in self._names.items()
        }

    def is_total(self, column: str, name: object) -> bool:
        """Whether a cell says "Total" or the like, and no place has that name."""
        return isinstance(name, str) and is_total_label(name) and not self._names[column].find(name)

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

    def supplier_and_product(self, cells: dict[str, object], row: int) -> tuple[int | None, int]:
        """The index of any supplier that a row's `cells` name, and that of its doses' product.

        A row need not name the product if it has no doses, or if its supplier or the scenario has
        only one. "Depot" and "Alder" mean the supplier "Depot: Alder".
        """
        name, products = cells.get("supplier"), self._names["product"].places
        if self._supplier_product is None:
            return self.index("supplier", name, row), 0
        product, suppliers = (
            self.index("product", cells.get("product"), row),
            self._names["supplier"],
        )
        if name and product is not None:
            name = suppliers.find(f"{name}{SUPPLIER_MARK}{products[product]}") or name
        has_several = bool(name) and sum(suppliers_named(str(name), suppliers.places)) > 1
        supplier = None if has_several else self.index("supplier", name, row)
        if supplier is not None and product in (None, self._supplier_product[supplier]):
            return supplier, int(self._supplier_product[supplier])
        if product is not None and (supplier is not None or has_several):
            cause = f"'{name}' does not supply {products[product]}"
            self._notes.error(cause, self._file, row, "product", "Correct one of the two.")
        elif "product" not in cells and len(products) > 1 and (cells.get("doses") or has_several):
            remedy = f"Write one of {listing(products)} in the column product."
            self._notes.error("the product is not named", self._file, row, "product", remedy)
        return supplier, product or 0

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
            (outlets,) = (self._in_regions * (network.outlet_region == region)).nonzero()
            return outlets, self._in_regions[outlets]
        actual = network.site_region[sites[0]], network.site_subregion[sites[0]]
        if region not in (None, actual[0]) or subregion not in (None, actual[1]):
            cause = "its places do not lie within one another"
            self._notes.error(cause, self._file, row, remedy="Correct one, or name just the least.")
        return sites, _by_capacity(network, sites)


def outlet_shares(network: Network) -> Array:
    """By outlet, its share of the doses that are known only to be in its region.

    They are at the region's sites, by their capacity; or at its hub, if the sites have none.
    """
    weights = np.append(network.site_capacity, network.local_capacity == 0)
    return spread(np.ones(len(network.regions)), weights, network.outlet_region)


def _by_capacity(network: Network, sites: Array) -> Array:
    weights = network.site_capacity[sites] + 1e-9  # alike, if none has any
    return ratio(weights, weights.sum())
