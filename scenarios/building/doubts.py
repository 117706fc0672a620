"""Looks for tables that can be read, but probably do not mean what they would be taken to.

Nothing here changes a number. The evidence comes from all rows, so acting on it would let later
rows change what an earlier review sees.
"""

import re

import numpy as np
import pandas as pd

from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import Note, Notes
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.values import is_total_label
from foredose.scenarios.table import Table

FEWEST_RISES = 5  # in one region, before a column is suspected of being running totals
PLAIN_RISES = 30  # with so many, and uneven ones, it cannot be anything else
# In `_imbalance`, what a survey's noise or another country's ages explain, and what they cannot:
# that the two sides of a meeting differ by a factor of about 1.2, and of 2.
SLIGHT_IMBALANCE, GROSS_IMBALANCE = 0.1, 1 / 3
NATION = re.compile(r"usa?|u\.s\.a?\.?|united states|uk|united kingdom|eu|.*\btotal\b.*", re.I)


def check_not_totals(name: str, table: Table, column: str, notes: Notes, may_rise: bool) -> None:
    """Warn if new counts in the table `name` look like running totals. Refuse a plain case.

    If they `may_rise` steadily in any case, only a plain case is noted.
    """
    if table.source.cumulative is not None and column != "deaths":
        return
    steps, region = _steps(table, column)
    rises, falls = steps > 0, (steps < 0).sum()
    if rises.sum() < max(9 * falls, 1):
        return
    most = np.bincount(region[rises]).max()
    # Counts that grow smoothly may be made up. Real ones, if this uneven, would often fall.
    jerk = abs(np.diff(steps))[np.diff(region) == 0].sum() / steps[rises].sum()
    plain = most >= PLAIN_RISES and jerk > 0.25 and len(np.unique(steps[rises])) > 5
    if not plain and (may_rise or most < FEWEST_RISES or falls > 0.03 * rises.sum()):
        return
    title = table.headings.get(column, column)
    if column == "deaths":
        fix = Fix(name, {"columns": {"cumulative_deaths": title, "deaths": ""}})
        remedy = f"If so, set {fix}."
    else:
        fix = Fix(name, {"cumulative": True})
        remedy = f"If so, set {fix}. If they are new counts, set it to false."
    cause = (
        f"'{title}' {'hardly ever' if falls else 'never'} falls, so it looks "
        f"like running totals, not new {column}"
    )
    if plain and column != "deaths":
        notes.append(Note("error", cause, table.file, None, column, remedy, fix=fix.toml))
    else:
        notes.warn(cause, table.file, column=column, remedy=remedy, fix=fix.toml)


def check_are_totals(name: str, table: Table, column: str, notes: Notes) -> None:
    """Warn if a column of running totals in the table `name` falls about as often as it rises."""
    steps = _steps(table, column)[0]
    falls = (steps < 0).sum()
    if falls >= FEWEST_RISES and falls > 0.3 * (steps != 0).sum():
        title, new = table.headings.get(column, column), column.removeprefix("cumulative_")
        fix = Fix(name, {"cumulative": False})
        cause = f"'{title}' falls {falls:,} times, so it looks like new {new}, not running totals"
        notes.warn(cause, table.file, column=column, remedy=f"If so, set {fix}.", fix=fix.toml)


def check_no_total_region(regions: Table, cases: Table, column: str, notes: Notes) -> None:
    """Warn of a region that is the sum of the others, by its people and its name or its cases."""
    people = regions.rows.set_index("region")["population"].dropna()
    if len(people) < 3:
        return
    largest = people.idxmax()
    share = people[largest] / (people.sum() - people[largest])
    names = [largest, *regions.aliases.get(largest, ())]
    named = any(is_total_label(name) or NATION.fullmatch(name) for name in names)
    if share < 0.9:
        return
    rows = cases.rows.dropna(subset=[column])
    own = rows[rows["region"] == largest].set_index("date")[column]
    rest = rows[rows["region"] != largest].groupby("date")[column].sum().reindex(own.index)
    adds_up = own.empty or np.nansum(abs(own - rest)) <= 0.05 * own.abs().sum()
    if named or (abs(share - 1) < 0.03 and adds_up):
        fix = Fix("regions", {"leave_out": [*regions.source.leave_out, largest]})
        notes.warn(
            f"'{largest}' looks like the total of the other regions, so people and cases would "
            "count twice",
            regions.file,
            int(regions.rows.index[regions.rows["region"] == largest][0]),
            remedy=f"To leave it out of every table, set {fix}.",
            fix=fix.toml,
        )


def check_reciprocal(
    table: Table, contacts: Array, people: Array, names: list[str], notes: Notes
) -> None:
    """Warn unless two groups count about the same meetings with each other.

    `contacts` is by group and group, as read from the `table`, and `people` by group.
    """
    meetings = people[:, None] * contacts
    given, turned = _imbalance(meetings), _imbalance(people[:, None] * contacts.T)
    is_turned = given > SLIGHT_IMBALANCE and turned < given / 2
    if not is_turned and given <= GROSS_IMBALANCE:
        return
    one, other = np.unravel_index(np.argmax(meetings - meetings.T), meetings.shape)
    cause = (
        f"the contacts are not reciprocal: all of '{names[one]}' have {meetings[one, other]:,.0f} "
        f"with '{names[other]}', who have {meetings[other, one]:,.0f} with them"
    )
    remedy, fix = "A row must hold the contacts that one of its people has with each group.", ""
    if is_turned:
        cause += ". The matrix looks transposed"
        if table.source.across:
            remedy += " Remove tables.contacts.across."
        else:
            swap = {"group": table.headings["with"], "with": table.headings["group"]}
            is_matrix = table.rows.index.has_duplicates  # then a row of the file holds several
            setting = Fix("contacts", {"across": "group"} if is_matrix else {"columns": swap})
            remedy, fix = f"{remedy} To turn it round, set {setting}.", setting.toml
    notes.warn(cause, table.file, remedy=remedy, fix=fix)


def _imbalance(meetings: Array) -> float:
    """From 0 if both sides count the same meetings between groups, to 1 if only one side does."""
    between = meetings.sum() - meetings.trace()
    return float(abs(meetings - meetings.T).sum() / (2 * between)) if between else 0


def _steps(table: Table, column: str) -> tuple[Array, Array]:
    """Each change from a region's row to its next, and the index of that region."""
    counts, region = table.rows[column].to_numpy(float), pd.factorize(table.rows["region"])[0]
    order = np.lexsort([table.rows["date"].to_numpy(), region])
    order = order[~np.isnan(counts[order])]
    same = np.diff(region[order]) == 0
    return np.diff(counts[order])[same], region[order][1:][same]
