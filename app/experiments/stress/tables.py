"""The tables of a stress test, from the rows of its replications."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from foredose.experiments.shared.grid import as_cells
from foredose.experiments.shared.paired import pairs_table, summary_table
from foredose.experiments.shared.trials import Setup
from foredose.experiments.stress.contests import (
    Contest,
    break_even_table,
    contests,
    crossings_table,
)
from foredose.experiments.stress.design import Case
from foredose.experiments.stress.doses import MISSED
from foredose.scenarios.arrays import Array

Tables = dict[str, pd.DataFrame]  # by the name of the file, without its suffix


def tabulate(
    rows: pd.DataFrame, cases: Mapping[str, Case], setups: Mapping[str, Setup], objective: str
) -> tuple[Tables, list[Contest]]:
    """The five tables of some conditions, and the contests behind the last two.

    In `rows`, `chance` says whether a policy's result could differ between replications. In the
    tables it is also false if they all came out the same.
    """
    runs = rows.groupby(["condition", "policy"])[objective]
    identical = (runs.transform("nunique") == 1) & (runs.transform("count") > 1)
    rows = rows.assign(chance=rows["chance"] & ~identical).reset_index(drop=True)
    chance = rows.groupby(["condition", "policy"])["chance"].any()

    def chance_of(table: pd.DataFrame, who: str) -> Array:
        return np.array([chance[key] for key in zip(table["condition"], table[who], strict=True)])

    pairs = pairs_table(rows, objective)
    if not chance.any():
        pairs[["low", "high"]] = np.nan
    summary = summary_table(rows, pairs, objective)
    if not chance.any():
        for name in "infections", objective:
            summary[[f"{name}_low", f"{name}_high"]] = np.nan

    missed = rows.groupby(["condition", "policy"])[list(MISSED)].mean()

    axes = pd.DataFrame([as_cells(case.point) for case in cases.values()], index=list(cases))
    rows = rows.drop(columns="chance").join(axes, on="condition").assign(chance=rows["chance"])
    summary = summary.join(axes, on="condition").assign(chance=chance_of(summary, "policy"))
    found = contests(rows, cases, setups, objective)
    tables = {
        "replications": rows,
        "summary": summary.join(missed, on=["condition", "policy"]),
        "pairs": pairs.join(axes, on="condition").assign(
            chance=chance_of(pairs, "policy") | chance_of(pairs, "rival")
        ),
        "break_even": break_even_table(found),
        "crossings": crossings_table(found),
    }
    return tables, found
