"""What a sweep found, in sentences and one table, from its rows by case and policy."""

import pandas as pd

from foredose.pages import words
from foredose.pages.words import TIE
from foredose.policy.catalogue import kind_of


def overview(table: pd.DataFrame, objective: str) -> pd.DataFrame:
    """`_wide`, written out for reading."""
    wide = _wide(table, objective).map(words.count).rename_axis(index="Case", columns=None)
    return wide.reset_index(allow_duplicates=True)


def findings(table: pd.DataFrame, objective: str, planned_for: bool) -> list[str]:
    """The range of the objective and each policy's wins, over the cases that ran every policy.

    Unless it was `planned_for` in every case, it is no wonder if the oracle is beaten.
    """
    chosen = table.loc[table["case"] == table["case"].iloc[0], "policy"]  # later cases may add more
    wide = _wide(table, objective)[list(chosen)].dropna()
    mean = wide.mean(axis=1)
    whose = "Averaged over the policies," if wide.shape[1] > 1 else f"Under {wide.columns[0]},"
    sentences = [
        f"{whose} {words.noun(objective)} range from "
        f"{words.rounded(mean.min())} ({mean.idxmin()}) to {words.rounded(mean.max())} "
        f"({mean.idxmax()})."
    ]
    if wide.shape[1] > 1:
        wins = wide.le(wide.min(axis=1) * (1 + TIE), axis=0).sum()
        tally = words.joined([f"{policy} in {times}" for policy, times in wins.items()])
        sentences.append(
            f"Best or tied for best, out of {words.plural(len(wide), 'case')}: {tally}."
        )
    if planned_for:
        sentences += words.oracle_beaten(_ahead_of_the_oracle(table, objective))
    if failed := int(table["failed_solves"].sum()):
        sentences.append(
            f"{words.plural(failed, 'solve')} failed, and doses were shared by population instead. "
            "summary.csv says where."
        )
    return sentences


def _ahead_of_the_oracle(table: pd.DataFrame, objective: str) -> dict[str, float]:
    """The share by which each policy that places orders beats the oracle, in each case."""
    table = table.assign(total=table[objective])
    oracle = table[table["policy"] == "oracle"].groupby("case")["total"].first()
    return {
        f"In the case '{row.case}', {row.policy}": 1 - row.total / oracle[row.case]
        for row in table.itertuples()
        if row.case in oracle and kind_of(row.policy).places_orders
    }


def _wide(table: pd.DataFrame, objective: str) -> pd.DataFrame:
    """The objective, with a row for each case and a column for each policy."""
    return table.pivot_table(objective, "case", "policy", sort=False)
