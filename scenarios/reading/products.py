"""Gives each row of supply or of doses its product, spelled as the scenario's products are."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from foredose.scenarios.notes import Note, Notes, listing
from foredose.scenarios.products import SUPPLIER_MARK
from foredose.scenarios.reading.matching import match_names
from foredose.scenarios.reading.names import Names
from foredose.scenarios.reading.summing import NOT_KNOWN
from foredose.scenarios.table import Table

NO_PRODUCT = "not named"  # stands in a row of doses whose product is not known


def supply_by_product(supply: Table, products: Sequence[str], notes: Notes) -> Table:
    """The table of supply with a product in every row, and with one product for each supplier.

    A supplier of several becomes one supplier for each, called "Supplier: Product".
    """
    _check_supply(supply, notes)
    known, rows = Names(products), supply.rows
    only = products[0] if len(products) == 1 else None
    implied = {name: known.find(name) or only for name in rows["supplier"].unique()}
    named = _labels(supply).where(lambda cells: cells != "", rows["supplier"].map(implied).array)
    for row, supplier in rows.loc[named.isna().to_numpy(), "supplier"].drop_duplicates().items():
        cause = f"the product that '{supplier}' supplies is not named"
        remedy = f"Write one of {listing(products)} in the column product."
        notes.error(cause, supply.file, row, "product", remedy)
    supply = replace(supply, rows=rows.assign(product=named.array)).only(named.notna())
    supply = match_names(supply, "product", known, notes)
    rows = supply.rows
    several = rows.groupby("supplier")["product"].transform("nunique").to_numpy() > 1
    names = [
        f"{supplier}{SUPPLIER_MARK}{product}" if split else supplier
        for supplier, product, split in zip(rows["supplier"], rows["product"], several, strict=True)
    ]
    return replace(supply, rows=rows.assign(supplier=names))


def doses_by_product(doses: Table, products: Sequence[str], notes: Notes) -> Table:
    """A table of doses given, with `NO_PRODUCT` in each row whose product is blank or "unknown"."""
    if "product" not in doses.rows:
        return doses
    labels, known = _labels(doses), Names(products)
    vague = [text for text in labels.unique() if NOT_KNOWN.fullmatch(text) and not known.find(text)]
    doses = replace(
        doses, rows=doses.rows.assign(product=labels.mask(labels.isin(vague), NO_PRODUCT))
    )
    return match_names(doses, "product", [*products, *[NO_PRODUCT] * bool(vague)], notes)


def _labels(table: Table) -> pd.Series:
    """The column `product`, with "" where it is blank or absent."""
    return table.rows.reindex(columns=["product"])["product"].astype(object).fillna("")


def _check_supply(supply: Table, notes: Notes) -> None:
    """Record an error for a length of course, and for doses that expire before their release."""
    rows, cause = supply.rows, "doses_per_course cannot be given here, as there are products"
    remedy = "Remove it: the supply counts all doses, and each product has its own course."
    if "doses_per_course" in rows:
        notes.error(cause, supply.file, None, "doses_per_course", remedy)
    if supply.source.doses_per_course is not None:
        notes.error(f"tables.supply.{cause}", "scenario.toml", remedy=remedy)
    if "expires" in rows:
        stale = rows.index[(rows["expires"] < rows["date"]) & (rows["doses"] > 0)]
        cause, remedy = "the doses expire before they are released", "Correct one of the dates."
        notes.add_many([Note("error", cause, supply.file, row, "expires", remedy) for row in stale])
