"""Tells first doses from second doses, in whichever way a scenario with products gives them.

Afterward the table `vaccinations` counts first doses alone, as it does without products, and the
table `second_doses` counts the rest. No row's count comes to depend on a later row.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import Notes
from foredose.scenarios.reading.summing import summed_over, summed_over_groups
from foredose.scenarios.table import ESTIMATED, Table

SECOND = ["second_doses", "cumulative_second_doses"]  # the columns that can count second doses
ALL = ["all_doses", "cumulative_all_doses"]  # and those for first and second doses together
LABELS = ["region", "group", "product"]  # the columns that tell one series of counts from another


def check_second_doses(vaccinations: Table, has_own_file: bool, notes: Notes) -> None:
    """Record an error if second doses are given twice, or are needed and not given."""
    second, both = _column(vaccinations, SECOND), _column(vaccinations, ALL)
    if second and has_own_file:
        cause = "second doses are given here, and in a table of their own"
        notes.error(cause, vaccinations.file, None, second, "Remove one of the two.")
    elif both and not (second or has_own_file):
        cause = "first doses cannot be told from all doses without the second doses"
        remedy = "Add the column second_doses, or second_doses.csv."
        notes.error(cause, vaccinations.file, None, both, remedy)


def with_doses_apart(tables: dict[str, Table], notes: Notes) -> dict[str, Table]:
    """The tables, whose doses have a row for each date, region, group and product, made ready.

    First doses get a row for each date and region, and keep their parts in `by_group` and
    `by_product`. Second doses keep their product, and are added up over groups.
    """
    if "vaccinations" not in tables:
        return tables
    first, second = tables["vaccinations"], tables.get("second_doses")
    if column := _column(first, SECOND):
        kept = ["date", *first.rows.columns.intersection(LABELS), column]
        second = replace(first, rows=first.rows[kept])
        first = replace(first, rows=first.rows.drop(columns=SECOND, errors="ignore"))
    if column := _column(first, ALL):
        first = _less_second_doses(first, column, second, notes)
    by_product = None
    if "product" in first.rows:
        by_product = summed_over("vaccinations", first, "group", Notes()).rows
        first = summed_over("vaccinations", first, "product", notes)
    if "group" in first.rows:
        first = summed_over_groups("vaccinations", first, notes)
    tables = tables | {"vaccinations": replace(first, by_product=by_product)}
    if second is not None:
        tables["second_doses"] = summed_over("second_doses", second, "group", Notes())
    return tables


def _column(table: Table, names: list[str]) -> str:
    """The first of these columns that the table has; "" if it has none."""
    return next((name for name in names if name in table.rows), "")


def _less_second_doses(table: Table, column: str, second: Table | None, notes: Notes) -> Table:
    """The table with its `column` of all doses turned into one of first doses."""
    rows, name = table.rows, column.replace("all_", "")
    first_doses = rows[column].to_numpy(float)
    if second is not None:
        labels = [label for label in LABELS if label in rows]
        for label in ("group", "product"):
            if label not in labels:
                second = summed_over("second_doses", second, label, Notes())
            elif label not in second.rows:
                cause = f"second doses must be by {label}, to be taken off those of {table.file}"
                notes.error(cause, second.file, remedy=f"Add the column {label}.")
        if set(labels) <= set(second.rows):
            _note_unmatched(table, labels, second, notes)
            first_doses = first_doses - _second_doses_in(rows, labels, second, name != "doses")
    rows = rows.assign(**{column: first_doses}).rename(columns={column: name})
    if ESTIMATED in rows:
        rows[ESTIMATED] = np.minimum(rows[ESTIMATED], first_doses.clip(min=0))
    return replace(table, rows=rows, headings=table.headings | {name: table.headings[column]})


def _note_unmatched(table: Table, labels: list[str], second: Table, notes: Notes) -> None:
    """Warn of second doses that have no rows of all doses in `table`, with the same `labels`."""
    given = second.rows[second.rows[_column(second, SECOND)] > 0]
    series, known = (pd.MultiIndex.from_frame(rows[labels]) for rows in (given, table.rows))
    for row in given.index[~series.isin(known)][:1]:
        cause = f"{table.file} has no doses of this {' and '.join(labels)} to take these off"
        notes.warn(cause, second.file, row, remedy="Name them alike in both files.")


def _second_doses_in(
    rows: pd.DataFrame, labels: list[str], second: Table, cumulative: bool
) -> Array:
    """For each of `rows`, the second doses reported up to its date, or since its series' last row.

    A series is the rows with the same `labels`.
    """
    column = _column(second, SECOND)
    reports = second.rows.dropna(subset=[column]).sort_values("date", ignore_index=True)
    totals = reports.groupby(labels)[column].cumsum() if column == SECOND[0] else reports[column]
    types = {"date": float} | dict.fromkeys(labels, object)
    wanted = rows[list(types)].astype(types).assign(at=range(len(rows))).sort_values("date")
    reports = reports[list(types)].astype(types).assign(total=totals.astype(float))
    found = pd.merge_asof(wanted, reports, on="date", by=labels).fillna({"total": 0})
    if not cumulative:
        found["total"] -= found.groupby(labels)["total"].shift(fill_value=0)
    return np.asarray(found.sort_values("at")["total"])
