"""Says how much of a table is in the rows that are about to be left out."""

from collections.abc import Collection
from dataclasses import dataclass

import pandas as pd

from foredose.scenarios.notes import WARNING_SHARE, amount
from foredose.scenarios.reading.values import is_total_label
from foredose.scenarios.table import Table

# The columns that a loss is measured in, by preference, and the unit of each.
UNITS = {
    "cases": "case",
    "doses": "dose",
    "all_doses": "dose",
    "second_doses": "dose",
    "deaths": "death",
    "population": "resident",
}


@dataclass(frozen=True)
class Loss:
    """What some rows hold. `str` gives it as "2,400 doses (12%)"."""

    size: float  # without any rows that are the total of the others
    share: float  # of the whole table, also without those
    unit: str  # such as "dose"; "row" if the table has no count that can be added up
    total: str  # the label of the rows that are the total of the others; "" if none are

    def __str__(self) -> str:
        share = f"{self.share:.0%}" if self.share >= 0.01 or not self.size else "under 1%"
        besides = f", besides '{self.total}', which is the total of the others" * bool(self.total)
        return f"{amount(self.size, self.unit)} ({share}){besides}"

    @property
    def is_large(self) -> bool:
        """Whether it deserves a warning."""
        return self.share > WARNING_SHARE


def loss_of(table: Table, labels: pd.Series, gone: Collection[str]) -> Loss:
    """What the table would lose with the rows whose `labels`, one for each row, are in `gone`."""
    sizes, unit = _sizes(table, labels)
    lost, kept = sizes[sizes.index.isin(gone)], sizes[~sizes.index.isin(gone)]
    total = ""
    if len(lost) and kept.sum() and unit != "row":
        largest, size = str(lost.idxmax()), lost.max()
        adds_up = len(kept) > 1 and abs(sizes.sum() - 2 * size) <= 0.01 * size
        if largest and (adds_up or (is_total_label(largest) and size >= 0.9 * kept.sum())):
            total, lost = largest, lost.drop(largest)
    whole = lost.sum() + kept.sum()
    return Loss(float(lost.sum()), float(lost.sum() / whole) if whole else 0, unit, total)


def _sizes(table: Table, labels: pd.Series) -> tuple[pd.Series, str]:
    """The count under each label, and its unit."""
    rows = table.rows.assign(label=labels.fillna("").to_numpy()).reset_index(drop=True)
    counts = (name for short in UNITS for name in (short, f"cumulative_{short}") if name in rows)
    column = next(counts, None)
    if column is None or column in table.per:
        return rows["label"].value_counts(), "row"
    unit = UNITS[column.removeprefix("cumulative_")]
    if "as_of" in rows:  # only the last version of a count
        key = [name for name in ("date", "region", "group", "label") if name in rows]
        versions = rows["as_of"].fillna(0)
        rows = rows[
            versions == versions.groupby([rows[x] for x in key], dropna=False).transform("max")
        ]
    if column.startswith("cumulative"):
        series = [name for name in ("label", "region", "group", "product") if name in rows]
        totals = rows.groupby([*series, "date"], dropna=False)[column].sum()
        highest = totals.groupby(level=series, dropna=False).max()
        return highest.groupby(level="label").sum().clip(lower=0), unit
    return rows.groupby("label")[column].sum().clip(lower=0), unit
