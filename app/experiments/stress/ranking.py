"""Says whether the ranking of policies survives a stress test's named conditions."""

from collections.abc import Mapping

import pandas as pd

from foredose.experiments.shared.grid import describe
from foredose.experiments.stress.design import Case
from foredose.experiments.stress.verdicts import limit_of
from foredose.pages import words


def rankings(
    pairs: pd.DataFrame, cases: Mapping[str, Case], objective: str = "infections"
) -> list[str]:
    """For each point of the grid, how the other named conditions rank against the first.

    A ranking survives a condition if every policy that was ahead of another is still ahead there.
    Policies within `words.TIE` of each other are tied, and neither is ahead.
    """
    pairs = pairs.assign(change=pairs["difference"] / pairs["rival_mean"])
    by_label = {
        label: rows.set_index(["policy", "rival"]) for label, rows in pairs.groupby("condition")
    }
    by_point: dict[str, dict[str, pd.DataFrame]] = {}
    for label, case in cases.items():
        point = f" with {describe(case.point)}" if case.point else ""
        by_point.setdefault(point, {})[case.named] = by_label[label]
    if pairs["policy"].nunique() < 2:
        return []
    return [
        finding
        for point, named in by_point.items()
        if len(named) > 1
        for finding in _survival(point, named, words.noun(objective))
    ]


def _survival(point: str, named: Mapping[str, pd.DataFrame], noun: str) -> list[str]:
    """The ranking at one point of the grid, and then a finding for each condition that upsets it.

    `named` has each condition's pairs, by its name.
    """
    (first, before), *others = named.items()
    if before["change"].isna().any():
        return [f"The policies cannot be ranked in '{first}'{point}, as runs failed."]
    survived, upset, details = [], [], []
    for name, after in others:
        if after["change"].isna().any():
            details.append(f"In '{name}'{point}, the ranking cannot be checked, as runs failed.")
        elif overtakes := _overtakes(before, after):
            upset.append(f"'{name}'")
            details.append(f"In '{name}'{point}, {words.joined(overtakes)}.")
        else:
            survived.append(f"'{name}'")
    sentences = [f"In '{first}'{point}, the ranking from fewest {noun} is {_order(before)}."]
    if survived:
        every = "" if details or len(survived) == 1 else "every other condition: "
        sentences.append(f"It survives {every}{words.joined(survived)}.")
    if upset:
        sentences.append(f"It changes in {words.joined(upset)}.")
    everything = pd.concat(named.values())
    sentences.append(limit_of(everything["chance"].any(), everything["low"].notna().any()))
    return [" ".join(sentences), *details]


def _order(pairs: pd.DataFrame) -> str:
    """The policies from best to worst, such as "oracle, hedged = proactive, pro-rata"."""
    beaten_by = (pairs["change"] > words.TIE).groupby("policy", sort=False).sum()
    return ", ".join(" = ".join(tied.index) for _, tied in beaten_by.groupby(beaten_by))


def _overtakes(before: pd.DataFrame, after: pd.DataFrame) -> list[str]:
    """A clause for each policy that was behind a rival, and no longer is."""
    clauses = []
    turned = after[(before["change"] > words.TIE) & (after["change"] <= words.TIE)]
    for (policy, rival), pair in turned.iterrows():
        unsure = pair["high"] >= 0 or before.loc[(policy, rival), "low"] <= 0
        doubt = " (which could be chance)" if unsure else ""
        if pair["change"] < -words.TIE:
            lead = words.percent(-pair["change"], 2)
            clauses.append(f"{policy} overtakes {rival} by {lead}{doubt}")
        else:
            clauses.append(f"{policy} draws level with {rival}{doubt}")
    return clauses
