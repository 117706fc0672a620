"""Builds what the tables say by product: the batches of supply, and the doses given."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.counting.by_product import doses_as_reported, shared_by_waiting
from foredose.scenarios.counting.series import count_column, period_of
from foredose.scenarios.notes import WARNING_SHARE, Notes, amount, listing
from foredose.scenarios.products import ProductRecords
from foredose.scenarios.settings import Rules
from foredose.scenarios.table import Table


def build_product_records(
    tables: Mapping[str, Table],
    regions: tuple[str, ...],
    suppliers: tuple[str, ...],
    ends: range,
    rules: Rules,
    notes: Notes,
) -> ProductRecords:
    """The records by product. Each row of doses ends as its period in `ends` begins."""
    names, supply = pd.Index(rules.products), tables["supply"].rows
    supply = supply.assign(
        period=period_of(supply["date"].to_numpy(), rules),
        supplier=pd.Index(suppliers).get_indexer(supply["supplier"]),
        product=names.get_indexer(supply["product"]),
    )
    if unsupplied := [name for at, name in enumerate(names) if at not in set(supply["product"])]:
        notes.remark(f"no row supplies {listing(unsupplied)}", tables["supply"].file)
    courses = np.array([product.doses_per_course for product in rules.products.values()])
    supplied = _courses_so_far(supply, courses, ends)
    first, second = _doses_given(tables, regions, ends, supplied, rules, notes)
    batches = _batches(supply, rules)
    return ProductRecords(
        supplier_product=supply.groupby("supplier")["product"].first().to_numpy(int),
        batch_period=batches["period"].to_numpy(int),
        batch_supplier=batches["supplier"].to_numpy(int),
        batch_share=batches["share"].to_numpy(float),
        batch_expires=batches["expires"].to_numpy(float) + 1 - rules.start.toordinal(),
        first_mix=_shares(first, _shares(first.cumsum(axis=0), supplied[:, None])),
        second_doses=second,
        has_second_doses=bool(second.any()),
    )


def _batches(supply: pd.DataFrame, rules: Rules) -> pd.DataFrame:
    """A row for each period, supplier and expiry date that has doses, with its `share`."""
    key = ["period", "supplier", "expires"]
    rows = supply[supply["period"].between(0, rules.periods - 1)].reindex(columns=[*key, "doses"])
    batches = rows.groupby(key, dropna=False)["doses"].sum().reset_index()
    batches = batches[batches["doses"] > 0]
    released = batches.groupby(["period", "supplier"])["doses"].transform("sum")
    return batches.assign(share=batches["doses"] / released)


def _courses_so_far(supply: pd.DataFrame, courses: Array, ends: range) -> Array:
    """By row and product, its share of the whole courses supplied by the row's end.

    Until there are any, the first period with a delivery stands in. `courses` is the doses in each
    product's course.
    """
    period, product = supply["period"].to_numpy(), supply["product"].to_numpy()
    doses = supply["doses"].to_numpy(float)
    opening = period[doses > 0].min() if (doses > 0).any() else 0
    so_far = [
        np.bincount(product, doses * (period < max(end, opening + 1)), len(courses)) for end in ends
    ]
    return _shares(np.clip(so_far, 0, None) / courses, np.array(1 / len(courses)))


def _doses_given(
    tables: Mapping[str, Table],
    regions: tuple[str, ...],
    ends: range,
    supplied: Array,
    rules: Rules,
    notes: Notes,
) -> tuple[Array, Array]:
    """The first doses and the second doses, each by row, region and product.

    `supplied` is by row and product, and shares out the first doses that name no product.
    """
    names, table = list(rules.products), tables.get("vaccinations")
    first = second = np.zeros((len(ends), len(regions), len(names)))
    if table is None:
        return first, second
    named, unnamed = doses_as_reported(table, "doses", regions, ends, rules)
    first = named + unnamed[..., None] * supplied[:, None]
    if unnamed.any() and len(names) > 1:
        cause = f"{amount(unnamed.sum(), 'first dose')} of no named product"
        notes.repair(f"shared {cause} by the courses supplied so far", table.file)
    if (table := tables.get("second_doses")) is None:
        return first, second
    takes_two = np.array([product.doses_per_course == 2 for product in rules.products.values()])
    if not _are_of_two_doses(
        table, list(np.array(names)[~takes_two]), bool(takes_two.any()), notes
    ):
        return first, second
    owed = (named * takes_two).sum(axis=2) + unnamed  # row, region: first doses that may be of two
    named, unnamed = doses_as_reported(table, "second_doses", regions, ends, rules)
    second = shared_by_waiting(first, named, unnamed, takes_two)
    if unnamed.any() and takes_two.sum() > 1:
        cause = f"{amount(unnamed.sum(), 'second dose')} of no named product"
        notes.repair(f"shared {cause} among those who had waited longest", table.file)
    excess = (second.sum(axis=2) - owed).cumsum(axis=0).max(axis=0)
    if (ahead := excess > WARNING_SHARE * second.sum(axis=(0, 2))).any():
        places = listing(np.array(regions)[ahead])
        cause = f"second doses outnumber the first doses of two-dose products in {places}"
        remedy = "Check that they leave out boosters, and the products that take one dose."
        notes.warn(cause, table.file, remedy=remedy)
    return first, second


def _are_of_two_doses(table: Table, single: list[str], any_other: bool, notes: Notes) -> bool:
    """Whether second doses can be counted. Any of a product among the `single` is an error."""
    column, rows = count_column(table, "second_doses") or "", table.rows
    wrong = rows.reindex(columns=["product"])["product"].isin(single) | (not any_other)
    for row in rows.index[wrong & (rows[column] > 0)][:1]:
        cause = "second doses are counted for a product that takes one dose"
        notes.error(cause, table.file, row, column, "Remove them, or set doses_per_course to 2.")
    return any_other


def _shares(amounts: Array, otherwise: Array) -> Array:
    """Each amount's share along the last axis, or `otherwise` where they add up to nothing."""
    whole = amounts.sum(axis=-1, keepdims=True)
    return np.where(whole > 1e-6, ratio(amounts, whole), otherwise)
