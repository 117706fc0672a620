"""Where, in a sweep over the rule for second doses and a number, the best rule changes."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from foredose.experiments.shared.grid import describe, spelled
from foredose.pages import words
from foredose.pages.words import TIE

RULE = "planning.second_doses"
MOST_RACES = 6  # that get a sentence and a chart


class Race(NamedTuple):
    """One policy under several rules, as one number varies and all else stays the same."""

    title: str  # the policy, and the values of any other varied settings
    totals: pd.DataFrame  # the objective: a row for each value, ascending; a column for each rule

    @property
    def against_first(self) -> pd.DataFrame:
        """Each total's difference from that of the first rule listed, as a share of it."""
        return self.totals.div(self.totals.iloc[:, 0], axis=0) - 1


def races(table: pd.DataFrame, varied: Sequence[str], objective: str) -> list[Race]:
    """The races in a sweep's table, along the first of the `varied` settings that is a number.

    There is none for a policy on which the rule does not act.
    """
    varied = [name for name in varied if name in table and table[name].nunique() > 1]
    numbers = list(table[varied].select_dtypes("number"))
    if RULE not in varied or not numbers:
        return []
    others, found = [name for name in varied if name not in (RULE, numbers[0])], []
    for (policy, *values), rows in table.groupby(["policy", *others], sort=False):
        besides = f" with {describe(dict(zip(others, values, strict=True)))}" * bool(others)
        totals = rows.pivot_table(objective, numbers[0], RULE, sort=False).sort_index()
        found.append(Race(f"{policy}{besides}", totals))
    return [race for race in found if (race.against_first.abs() > TIE).any(axis=None)]


def verdict(race: Race, objective: str) -> str:
    """Which rule is best at the lowest value, and each value at which another takes over."""
    totals, name = race.totals, race.totals.index.name
    best = _leaders(totals)
    said = f"Under {race.title}, {best[0]} has the fewest {words.noun(objective)}"
    if not (changes := list(_changes(totals, best))):
        ends = " to ".join(spelled(value) for value in totals.index[[0, -1]])
        return f"{said} at every value of {name} tried, from {ends}."
    return f"{said} at {name}={spelled(totals.index[0])}. {' '.join(changes)}"


def _leaders(totals: pd.DataFrame) -> list[str]:
    """The best rule at each value. In a tie it is the one before, or at first the best overall."""
    leaders = [totals.sum().idxmin()]
    for _, row in totals.iterrows():
        leaders.append(leaders[-1] if row[leaders[-1]] <= row.min() * (1 + TIE) else row.idxmin())
    return leaders[1:]


def _changes(totals: pd.DataFrame, leaders: list[str]) -> Iterator[str]:
    """A sentence on each change of leader, placed where the two rules' straight lines cross."""
    for (low, old), (high, new) in itertools.pairwise(zip(totals.index, leaders, strict=True)):
        if old != new:
            before, after = (totals[old] - totals[new]).loc[[low, high]]
            level = low + (high - low) * max(before / (before - after), 0)
            digits = 1 - round(math.log10(high - low))  # to about a tenth of the gap
            yield (
                f"At about {spelled(round(level, digits))}, {new} overtakes {old}, judging by "
                f"the runs at {spelled(low)} and {spelled(high)}."
            )


def overview(found: Sequence[Race]) -> pd.DataFrame:
    """The races written out for reading, with the rules side by side."""
    tables = []
    for race in found:
        first, *others = race.totals
        table = race.totals.map(words.count)
        for rule in others:
            shares = race.against_first[rule]
            table[f"{rule} vs {first}"] = [words.percent(share, signed=True) for share in shares]
        table = table.rename(index=spelled).rename_axis(columns=None).reset_index()
        table.insert(0, "Policy", race.title)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)
