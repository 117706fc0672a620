"""Reads cases that were published in several *versions*, told apart by the column `as_of`.

A version may repeat all the earlier rows, or hold only those that are new or revised.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.scenarios.notes import Notes
from foredose.scenarios.reading.summing import summed_over_groups
from foredose.scenarios.table import Table


def check_whole_versions(table: Table, notes: Notes) -> None:
    """Warn if rows are to be added up, and a version has fewer parts of a sum than the last."""
    if "as_of" not in table.rows or not table.source.sum_over:
        return
    key = _key(table.rows)
    parts = table.rows.groupby([*key, "as_of"], dropna=False).size()
    if (parts.groupby(key, dropna=False).diff() < 0).any():
        cause = "a version has fewer parts of some sum than the one before, and only those count"
        notes.warn(cause, table.file, None, "as_of", "Repeat the parts that did not change.")


def with_versions(table: Table, notes: Notes) -> Table:
    """The table with each row's last version in `rows`, and all of them in `versions`.

    A row with no `as_of` was known on its own date. A file of one version has no others to show, so
    it is read like any other file.
    """
    if "as_of" not in table.rows:
        return table
    rows = table.rows.fillna({"as_of": table.rows["date"]}).sort_values("as_of", kind="stable")
    if table.rows["as_of"].nunique() < 2:
        return _latest(table, rows)
    versions = f"{table.rows['as_of'].nunique():,} versions"
    notes.remark(f"read {versions}: each review sees those published before it", table.file)
    return replace(_latest(table, rows), versions=rows)


def as_published(cases: Table, day: int) -> Table:
    """The table of cases as it stood before the day number `day`. It may have no rows."""
    if cases.versions is None:
        return cases
    versions = cases.versions[cases.versions["as_of"] < day]
    cases = replace(_latest(cases, versions), versions=versions, by_group=None)
    is_by_group = "group" in cases.rows and len(cases.rows)
    return summed_over_groups("cases", cases, Notes()) if is_by_group else cases


def _latest(table: Table, versions: pd.DataFrame) -> Table:
    rows = versions.drop_duplicates(_key(versions), keep="last").drop(columns="as_of")
    in_file_order = np.argsort(rows.index, kind="stable")
    return replace(table, rows=rows.iloc[in_file_order], spare=pd.DataFrame())


def _key(rows: pd.DataFrame) -> list[str]:
    return [name for name in ("date", "region", "group") if name in rows]
