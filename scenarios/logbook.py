"""Checks a real campaign's own tables, `stock` and `ordered`, and finds the rows that count."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.series import Series, count_column, day_text
from foredose.scenarios.finder import PlaceFinder
from foredose.scenarios.notes import Notes, amount, listing
from foredose.scenarios.reading.schema import DOSES_GIVEN, LOGBOOK
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.table import Table

FRESH_DAYS = 3  # a count of stock that is older gets a warning
NOWHERE = -1  # in place of the index of a region, an outlet or a supplier that a row does not name
PLACES = ["region", "subregion", "site"]


def past_orders(scenario: Scenario, day: int, notes: Notes) -> pd.DataFrame:
    """The orders placed by the review on `day`: the rows of `ordered`, less any totals.

    Every column is there, `region` holds the region's index or NOWHERE, and `product` an index.
    """
    if "ordered" not in scenario.tables:
        return pd.DataFrame(columns=list(LOGBOOK["ordered"].columns), dtype=float).astype(
            {"region": int, "product": int}
        )
    table = scenario.tables["ordered"]
    rows, finder = _every_column(table, "ordered"), PlaceFinder(scenario, table.file, notes)
    if len(late := rows[rows["date"] > day]):
        last = day_text(late["date"].max())
        notes.error(
            f"an order is dated after the review of {day_text(day)}, so its doses would be "
            "ordered twice",
            table.file,
            int(late.index[0]),
            "date",
            f"Give --as-of {last} or later, or correct the date. To replay an earlier review, use "
            "a copy of the folder without the later orders.",
        )
    for number in rows.index[rows["region"].isna() & (rows["center"] > 0)]:
        notes.error("a center needs a region", table.file, number, "region", "Fill it in.")
    for number in rows.index[rows["doses"].isna() & ~(rows["center"] > 0)]:
        notes.error("the value is missing", table.file, number, "doses", "Fill it in, or write 0.")
    _warn_of_repeats(table, notes)
    rows = rows.fillna({"doses": 0, "second_doses": 0})
    rows = _without_totals(rows, ["region", "product"], "date", finder, table, notes)
    found = [finder.index("region", name, number) for number, name in rows["region"].items()]
    products = [finder.supplier_and_product(cells, number)[1] for number, cells in _filled(rows)]
    rows = rows.assign(
        region=np.array([NOWHERE if at is None else at for at in found], dtype=int),
        product=np.array(products, dtype=int),
    )
    _check_second_doses(rows, scenario, table.file, notes)
    return rows


def latest_counts(scenario: Scenario, day: int, notes: Notes) -> pd.DataFrame:
    """Each place's latest count of stock by the review on `day`.

    The result has a row for each lot: its `outlet` and `supplier`, either of which may be NOWHERE,
    its `product`, whether it is kept `for_seconds`, its `doses`, and the days `counted`, `arrives`
    and `expires`, which may be NaN.
    """
    kinds = {"outlet": int, "supplier": int, "product": int, "for_seconds": bool}
    dates = ["counted", "arrives", "expires"]
    columns = [*kinds, "doses", *dates]
    if "stock" not in scenario.tables:
        return pd.DataFrame(columns=columns, dtype=float).astype(kinds)
    table = scenario.tables["stock"]
    rows, finder = _every_column(table, "stock"), PlaceFinder(scenario, table.file, notes)
    rows = rows.assign(counted=rows["counted"].fillna(rows["date"]))
    if len(late := rows[rows["counted"] > day]):
        cause = f"left out {amount(len(late), 'row')} counted after the review of {day_text(day)}"
        note = notes.error if len(late) == len(rows) else notes.warn
        note(
            cause, table.file, int(late.index[0]), remedy="Give a later --as-of, or an older count."
        )
    _warn_of_repeats(table, notes)
    rows = rows[~(rows["counted"] > day)]
    rows = _without_totals(rows, [*PLACES, "supplier", "product"], "counted", finder, table, notes)

    lots, products = [np.zeros((0, len(columns)))], []
    for number, cells in _filled(rows):
        supplier, product = finder.supplier_and_product(cells, number)
        products.append(product)
        outlets, shares = np.array([NOWHERE]), np.ones(1)
        if cells.keys() & set(PLACES):
            outlets, shares = finder.outlets(cells, number)
        elif "supplier" not in cells or cells.get("arrives", day) > day:
            cause = "the row does not say where its doses are, or are going"
            remedy = "Name a region, sub-region or site; or only a supplier, with no `arrives`."
            notes.error(cause, table.file, number, remedy=remedy)
        kind = outlets, NOWHERE if supplier is None else supplier, product
        days, seconds = [cells.get(name, np.nan) for name in dates], cells.get("second_doses", 0)
        for for_seconds, doses in (False, cells["doses"] - seconds), (True, seconds):
            if doses or not for_seconds:
                values: tuple[Any, ...] = *kind, for_seconds, doses * shares, *days
                lots.append(np.column_stack(np.broadcast_arrays(*values)))
    _check_second_doses(rows.assign(product=products), scenario, table.file, notes)
    counts = _latest(pd.DataFrame(np.vstack(lots), columns=columns).astype(kinds), day)
    if len(old := counts[day - counts["counted"] > FRESH_DAYS]):
        when = listing(map(day_text, np.unique(old["counted"])), 3)
        cause = f"some stock was last counted on {when}, and is carried forward from the records"
        notes.warn(cause, table.file, column="counted", remedy="Count it again.")
    return counts


def given_since(scenario: Scenario, day: float, product: int = 0) -> tuple[Array, Array]:
    """By region, a product's first and second doses recorded as given from `day` on, in two parts.

    The first part is the region's first report from that day on, which may cover earlier days too.
    The second is all its later reports. Rows of no named product count by the latest mix given.
    """
    names, given = list(scenario.settings.products), np.zeros((2, len(scenario.regions)))
    for name, counted in zip(DOSES_GIVEN, ("doses", "second_doses"), strict=True):
        if (table := scenario.tables.get(name)) is None:
            continue
        rows = table.rows if table.by_product is None else table.by_product
        labels = rows.reindex(columns=["product"])["product"]
        unnamed = ~labels.isin(names), _latest_share(scenario, counted, product)
        for chosen, share in (labels.isin(names[product : product + 1]), 1), unnamed:
            if chosen.any():
                part = replace(table, rows=rows[chosen.to_numpy()])
                given += share * _reported_since(part, counted, scenario.regions, day)
    return given[0], given[1]


def _reported_since(table: Table, counted: str, regions: tuple[str, ...], day: float) -> Array:
    """The two parts of `given_since`, for one table's column `counted`."""
    series = Series.of(table, count_column(table, counted) or "", regions, ongoing=False)
    running = pd.DataFrame(series.values)
    running = (running if series.cumulative else running.cumsum()).cummax()
    before = running[series.days < day].max().fillna(0)
    with_first = running[series.days >= day].min().fillna(before)
    return np.array([with_first - before, running.max().fillna(0) - with_first])


def _latest_share(scenario: Scenario, counted: str, product: int) -> Array | float:
    """By region, a product's share of the last "doses" or "second_doses" that were given."""
    if not (records := scenario.records.products):
        return 1.0
    doses = records.first_mix if counted == "doses" else records.second_doses
    shares = pd.DataFrame(doses[..., product]) / pd.DataFrame(doses.sum(axis=2))
    return np.asarray(shares.ffill().fillna(0).iloc[-1])


def _every_column(table: Table, name: str) -> pd.DataFrame:
    return table.rows.reindex(columns=list(LOGBOOK[name].columns))


def _filled(rows: pd.DataFrame) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each row's number, and its cells that are not blank."""
    for number, row in zip(rows.index, rows.to_dict("records"), strict=True):
        yield number, {name: cell for name, cell in row.items() if pd.notna(cell)}


def _check_second_doses(rows: pd.DataFrame, scenario: Scenario, file: str, notes: Notes) -> None:
    """Record an error for each row whose `second_doses` cannot be. `product` holds an index."""
    products = list(scenario.settings.products.items())
    for number, row in _filled(rows[rows["second_doses"] > 0]):
        name, product = products[int(row["product"])]
        if row["second_doses"] > row["doses"]:
            remedy = "`doses` counts first and second doses together."
            notes.error("there are more second doses than doses", file, number, "doses", remedy)
        elif product.doses_per_course == 1:
            notes.error(f"{name} takes one dose", file, number, "second_doses", "Leave it blank.")


def _warn_of_repeats(table: Table, notes: Notes) -> None:
    """Lines add up, so one that was pasted twice would count twice."""
    cells = pd.concat(
        [table.rows.reset_index(drop=True), table.spare.reset_index(drop=True)], axis=1
    )
    repeats = cells.set_axis(range(cells.shape[1]), axis=1).duplicated().to_numpy()
    if len(rows := table.rows[repeats & (table.rows["doses"] > 0)]):
        cause = f"the row repeats an earlier one, and is added to it ({len(rows):,} in all)"
        notes.warn(cause, table.file, int(rows.index[0]), remedy="Delete any that is a copy.")


def _without_totals(
    rows: pd.DataFrame,
    places: list[str],
    date: str,
    finder: PlaceFinder,
    table: Table,
    notes: Notes,
) -> pd.DataFrame:
    """The rows without those that only add up others.

    Such a row says "Total", or its doses equal those of the same `date`'s rows that name the same
    `places` and more.
    """
    names, doses = rows[places].astype(object), rows["doses"].to_numpy()
    is_total = np.any([names[c].map(lambda x, c=c: finder.is_total(c, x)) for c in places], axis=0)
    named, texts = names.notna().to_numpy(), names.fillna("").to_numpy(str)
    days, detail = rows[date].fillna(0).to_numpy(), named.sum(axis=1)
    for at in np.flatnonzero(detail < detail.max(initial=0)):
        within = ((texts == texts[at]) | ~named[at]).all(axis=1) & (detail > detail[at]) & ~is_total
        parts = doses[within & (days == days[at])]
        enough = len(parts) > 1 or not detail[at]
        is_total[at] |= enough and doses[at] > 0 and abs(parts.sum() - doses[at]) < 1
    if is_total.any():
        cause = f"the row is the total of others, and is left out ({is_total.sum():,} in all)"
        remedy = "If its doses are further ones, name their place."
        notes.warn(cause, table.file, int(rows.index[is_total.argmax()]), remedy=remedy)
    return rows[~is_total.astype(bool)]


def _latest(counts: pd.DataFrame, day: int) -> pd.DataFrame:
    """The lots of each place's last count of each product. An undated one is of `day`.

    Doses on hand and doses on the way may be counted on different days. Those on the way are left
    out once a later count of the doses on hand must have found them.
    """
    counted = counts["counted"].fillna(day)
    on_the_way = counts["arrives"] > counted
    place = counts["outlet"].where(counts["outlet"] != NOWHERE, NOWHERE - counts["supplier"])
    is_last = counted == counted.groupby([place, counts["product"], on_the_way]).transform("max")
    last_on_hand = counted.mask(on_the_way).groupby([place, counts["product"]]).transform("max")
    found_since = on_the_way & (counts["arrives"] <= last_on_hand)
    return counts.assign(arrives=counts["arrives"].where(on_the_way))[is_last & ~found_since]
