"""Leaves one row for each key, such as a date and a region. All summing over rows happens here.

Rows that share a key are parts of it, such as age bands or destinations, told apart by *labels* in
the file's other columns. They are added up if `sum_over` says so, and are an error if not.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from foredose.scenarios.notes import SHOWN, Note, Notes, amount, listing
from foredose.scenarios.reading import values
from foredose.scenarios.reading.bands import OLDEST, inner_bands
from foredose.scenarios.reading.fixes import Fix
from foredose.scenarios.reading.header import heading
from foredose.scenarios.reading.schema import GROUPED, TABLES, Schema
from foredose.scenarios.reading.units import words_of
from foredose.scenarios.table import ESTIMATED, Table

NO_GROUP = "unknown"  # stands in a row of cases or doses whose group is not known
# the ways in which files say that a row's group or product is not known
NOT_KNOWN = re.compile(r"unk(nown)?|missing|not (known|stated)|n/?a|", re.IGNORECASE)
VERSION = re.compile(r"as_of.*|issue|version|release.*|updated?.*|vintage")  # of a revised count
MEASURE = re.compile(r"(measure|indicator|metric|target)(_name)?")  # a heading over what is counted
OTHER_MEASURE = re.compile(r"death|deceased|recover|tests|hospitali|admission")
TIME = re.compile(r"\b(date|day|week|month|quarter|year|time|period)\b")
BAND = re.compile(r"\D*?(\d\d?) ?(?:(?:-|_|\u2013|to) ?\D?(1?\d\d?)|(\+| and over| plus))\D*")


def one_row_each(name: str, table: Table, notes: Notes) -> Table:
    """The table `name` with one row for each key. Deliveries are summed without being asked to."""
    key, asked = _key(name, table.rows), table.source.sum_over
    if not table.rows.duplicated(key).any():
        return table
    rows, spare = table.rows.reset_index(drop=True), table.spare.reset_index(drop=True)
    if isinstance(asked, tuple) and asked:
        titles = [title for title in spare if heading(title) in map(heading, asked)]
    else:
        titles = _label_columns(rows[key], spare)
    labels = pd.DataFrame({title: _texts(spare[title]) for title in titles}, index=rows.index)
    if _repeats_population(name, rows):
        if asked:
            cause = "each population is repeated unchanged on its rows, which were added up"
            remedy = f"If it should count once, remove tables.{name}.sum_over."
            notes.warn(cause, table.file, remedy=remedy)
        elif (
            _groups(pd.concat([rows[key], spare], axis=1)).nunique() > _groups(rows[key]).nunique()
        ):
            notes.remark("each population is repeated unchanged, so it counts once", table.file)
            return table.only(~rows.duplicated(key))
    if not asked and name != "supply":
        return without_duplicates(table, key, notes, *_remedy(name, table, rows, labels))
    if asked != "all":
        known = [rows[key], labels] if asked else [rows, spare.astype(str)]
        repeats = pd.concat(known, axis=1, ignore_index=True)
        others = _label_columns(repeats, spare.drop(columns=titles)) if asked else []
        fix = Fix(name, {"sum_over": [*asked, *others] if others else "all"})
        _note_duplicates(table, repeats, key, notes, f"If both count, set {fix}.", fix.toml)
    _check_parts(name, table, rows, labels, notes)
    summed = _summed(name, table, rows, labels, notes)
    over = f", over {listing(titles)}" if titles else ""
    notes.remark(f"added {len(rows):,} rows up to {len(summed):,}{over}", table.file)
    return replace(table, rows=summed, spare=pd.DataFrame())


def _repeats_population(name: str, rows: pd.DataFrame) -> bool:
    """Whether the table `name` counts people, and all the rows with one key say the same."""
    same = rows.duplicated().equals(rows.duplicated(_key(name, rows)))
    return TABLES[name].counted == "population" and same


def check_people(table: Table, notes: Notes) -> None:
    """Record an error for each population that is below 1, once its parts have been added up."""
    if "population" in table.rows:
        empty = table.rows.index[table.rows["population"] < 1]
        cause, remedy = "there are no people", "Correct it, or leave it out."
        notes.add_many([Note("error", cause, table.file, at, "population", remedy) for at in empty])
        if len(empty):
            notes.raise_errors()


def summed_over_groups(name: str, table: Table, notes: Notes) -> Table:
    """A table with one row for each date, region and group, as one for each date and region.

    The groups' own rows are kept in `by_group`.
    """
    rows = table.rows.reset_index(drop=True)
    rows, labels = rows.drop(columns="group"), rows["group"]
    _check_no_unnamed_total(name, table, rows, labels, notes)
    return replace(summed_over(name, table, "group", notes), by_group=table.rows)


def summed_into_groups(name: str, table: Table, groups: pd.Series, notes: Notes) -> Table:
    """The table `name` with one row for each key, once its rows are in these wider `groups`."""
    rows = table.rows.reset_index(drop=True)
    summed = _summed(name, table, rows.assign(group=groups), rows[["group"]], notes)
    return replace(table, rows=summed, spare=pd.DataFrame())


def summed_over(name: str, table: Table, column: str, notes: Notes) -> Table:
    """The table `name` without one `column` of its key, if it has that column."""
    if column not in table.rows:
        return table
    rows = table.rows.reset_index(drop=True)
    summed = _summed(name, table, rows.drop(columns=column), rows[[column]], notes)
    return replace(table, rows=summed, spare=pd.DataFrame())


def _schema(name: str) -> Schema:
    """The schema of the table `name`, with every column that it could have."""
    return (TABLES[name].with_products or TABLES[name]).with_groups()


def _key(name: str, rows: pd.DataFrame) -> list[str]:
    """The columns that together identify a row."""
    parts = ["group", "product", "as_of"] if name in GROUPED else ["expires"]
    return [*TABLES[name].key, *(column for column in parts if column in rows)]


def without_duplicates(
    table: Table, key: Sequence[str], notes: Notes, remedy: str = "", fix: str = ""
) -> Table:
    """The table with only the first row for each value of the `key` columns. Others are errors."""
    keys = table.rows[list(key)].reset_index(drop=True)
    _note_duplicates(table, keys, key, notes, remedy, fix)
    return table.only(~keys.duplicated())


def _note_duplicates(
    table: Table, cells: pd.DataFrame, key: Sequence[str], notes: Notes, remedy: str, fix: str
) -> None:
    """Record an error for each row of `table` whose `cells` are those of an earlier row."""
    group, found = _groups(cells), []
    repeats = np.flatnonzero(group.duplicated())
    for at in repeats[:SHOWN]:
        row, original = table.rows.index[[at, int(np.argmax(group == group[at]))]]
        cause = f"duplicate of row {original}: same {' and '.join(key)}"
        advice = remedy or "Delete one, or merge them."
        found.append(Note("error", cause, table.file, int(row), "", advice, fix=fix))
    notes.add_many(found + found[-1:] * (len(repeats) - len(found)))


def _groups(cells: pd.DataFrame) -> pd.Series:
    """A number for each row, the same for rows with the same cells, in order of appearance."""
    cells = cells.set_axis(range(len(cells.columns)), axis=1)
    return cells.groupby(list(cells.columns), dropna=False, sort=False).ngroup()


def _texts(cells: pd.Series) -> pd.Series:
    return cells.map({cell: values.text(cell) for cell in cells.unique()})


def _label_columns(keys: pd.DataFrame, spare: pd.DataFrame) -> list[str]:
    """The headings of the few spare columns that best tell apart the rows with the same `keys`."""
    codes = {title: pd.factorize(spare[title])[0] for title in spare}
    group, chosen = _groups(keys).to_numpy(), list[str]()
    # A label comes back on date after date, which another measure would not.
    most = 2 * keys["date"].value_counts().max() if "date" in keys else len(keys)
    codes = {title: code for title, code in codes.items() if code.max() < most}
    while codes and group.max() + 1 < len(group):
        split = {
            title: pd.factorize(group * (code.max() + 1) + code)[0] for title, code in codes.items()
        }
        best = max(codes, key=lambda title: (split[title].max(), -codes[title].max()))
        if split[best].max() == group.max():
            break
        group = split[best]
        chosen.append(best)
        del codes[best]
    return chosen


def _remedy(name: str, table: Table, rows: pd.DataFrame, labels: pd.DataFrame) -> tuple[str, str]:
    """Words and TOML for rows that share a key: which of them to keep, or else to add them up."""
    key = _key(name, rows)
    if labels.columns.empty:
        fix = Fix(name, {"sum_over": "all"})
        return f"Delete one, or to add them up set {fix}.", ""
    for title in labels:
        if (keep := _label_to_keep(name, rows, labels, title)) is not None:
            fix = Fix(name, {"where": {title: keep}})
            return f"They differ under '{title}'. To keep one kind, set {fix}.", fix.toml
    if apart := [title for title in labels if _cannot_be_added(name, labels[title], title)]:
        return f"They differ under '{apart[0]}'. To keep one kind, set tables.{name}.where.", ""
    distinct = not pd.concat([rows[key], labels], axis=1).duplicated().any()
    fix = Fix(name, {"sum_over": list(labels) if distinct else "all"})
    return (
        f"They differ under {listing(map(repr, labels))}. To add them up, set {fix}; to keep one "
        f"kind, set tables.{name}.where.",
        fix.toml,
    )


def _label_to_keep(name: str, rows: pd.DataFrame, labels: pd.DataFrame, title: str) -> str | None:
    """The one label under `title` whose rows hold all that is wanted, if there seems to be one."""
    counted, label = TABLES[name].counted, labels[title]
    found, key = list(label.unique()), _groups(rows[_key(name, rows)])
    keep = [text for text in found if values.is_total_label(text)]
    keep += [
        text
        for text in found
        if re.fullmatch(rf"(new_|confirmed_)?{counted}|confirmed", heading(text))
    ]
    if VERSION.fullmatch(heading(title)):
        keep.append(max(found))
    if counted == "population":
        others = _groups(pd.concat([key, labels.drop(columns=title)], axis=1))
        if _is_time(label, title) or rows[counted].groupby(others).nunique().max() == 1:
            places = key.groupby(label).nunique()  # the latest that leaves out no place
            keep += sorted(places.index[places == key.nunique()], key=_in_time, reverse=True)
    return keep[0] if keep else None


def _cannot_be_added(name: str, label: pd.Series, title: str) -> bool:
    """Whether the labels under `title` are different measures, or the same people over time."""
    if TABLES[name].counted == "population" and _is_time(label, title):
        return True
    measures = [text for text in label.unique() if OTHER_MEASURE.search(heading(text))]
    return 0 < len(measures) < label.nunique() or bool(MEASURE.fullmatch(heading(title)))


def _is_time(label: pd.Series, title: str) -> bool:
    first = label.iloc[0]
    dated = values.looks_like_date(first) or re.fullmatch(r"(19|20)\d\d", first)
    return bool(dated or TIME.search(words_of(title)))


def _in_time(text: str) -> str:
    """A label in a form that sorts by time, if it is a date."""
    try:
        return values.date(text, True, None).isoformat()
    except (ValueError, OverflowError):
        return text


def _count_column(name: str, rows: pd.DataFrame) -> str:
    return _schema(name).count_among(rows)


def _check_parts(
    name: str, table: Table, rows: pd.DataFrame, labels: pd.DataFrame, notes: Notes
) -> None:
    """Make sure that no part holds another, since a sum would then count it twice."""
    key, count = _key(name, rows), rows[_count_column(name, rows)]
    group = _groups(rows[key])
    check_not_rates(name, table, notes)
    for title in labels:
        label = labels[title]
        kinds = label.groupby(group).transform("nunique")
        together = list(label[group == group[kinds.idxmax()]].unique())
        sums = count[kinds > 1].groupby(label[kinds > 1]).sum()
        totals = [  # by name, and by size: a national reserve is not the nation's total
            text for text in sums.index if values.is_total_label(text) and sums[text] >= sums.max()
        ]
        if totals or (inner := _inner_bands(together)):
            what = f"'{totals[0]}' is a total" if totals else f"{listing(inner, 4)} overlap others"
            fix = Fix(name, {"where": {title: totals[0] if totals else {"without": inner}}})
            cause = f"under '{title}', {what}, so a sum would count twice"
            notes.error(cause, table.file, remedy=f"Set {fix}.", fix=fix.toml)
            continue
        largest = count.groupby(label).sum().idxmax()
        if len(together) > 2 and _equals_the_rest(count, label == largest, group):
            fix = Fix(name, {"where": {title: largest}})
            cause = f"under '{title}', '{largest}' equals the sum of the rest, and was added to it"
            notes.warn(cause, table.file, remedy=f"If it is their total, set {fix}.", fix=fix.toml)


def check_not_rates(name: str, table: Table, notes: Notes) -> None:
    """Record an error if the table `name`, whose rows are to be added up, holds rates."""
    if table.per.keys() - table.source.constants.keys() and "date" in table.rows:
        cause = "rates cannot be added up, since each is of its own people"
        notes.error(cause, table.file, remedy=f"Use counts, or set tables.{name}.where.")


def _check_no_unnamed_total(
    name: str, table: Table, rows: pd.DataFrame, groups: pd.Series, notes: Notes
) -> None:
    """Warn if the rows of no known group look like the total of the others."""
    count, key = rows[_count_column(name, rows)], _groups(rows[_key(name, rows)])
    unnamed = groups == NO_GROUP
    if _equals_the_rest(count, unnamed, key):
        cause = "the rows of no known group equal the sum of the rest, and were added to it"
        remedy = f"If they are totals, delete them, or drop them with tables.{name}.where."
        notes.warn(cause, table.file, int(table.rows.index[unnamed.argmax()]), "group", remedy)


def _equals_the_rest(count: pd.Series, part: pd.Series, key: pd.Series) -> bool:
    """Whether, for nearly every `key`, the rows in `part` count as much as all the others."""
    own, rest = (count.where(mask, 0).groupby(key).sum() for mask in (part, ~part))
    return bool((abs(own - rest) <= 0.005 * own).mean() > 0.9 and own.sum() > 0)


def _inner_bands(labels: list[str]) -> list[str]:
    """The bands, such as 5-9, that overlap a wider one among the `labels`, such as 0-59."""
    bands = {
        label: (int(found[1]), int(found[2] or OLDEST))
        for label in labels
        if (found := BAND.fullmatch(label))
    }
    return inner_bands(bands)


def _summed(
    name: str, table: Table, rows: pd.DataFrame, labels: pd.DataFrame, notes: Notes
) -> pd.DataFrame:
    """A row for each key, numbered like its first part.

    Counts are added. Other numbers, such as a price, a share or a lead time, are averaged over the
    parts that have one, weighted by their people or doses. Text is the first part's.
    """
    schema, group = _schema(name), _groups(rows[_key(name, rows)])
    weights, summed = rows[_count_column(name, rows)].clip(lower=0), {}
    for column, cells in rows.items():
        parts = cells.groupby(group)
        kind = "count" if column == ESTIMATED else schema.columns[column].kind
        if kind == "number" or (kind == "count" and column in table.per and "date" not in rows):
            weight = weights.where(cells.notna()).groupby(group).sum()
            mean = (cells * weights).groupby(group).sum() / weight
            summed[column] = mean.where(parts.min() < parts.max()).fillna(parts.max())
        elif kind != "count" or column in table.source.constants:
            summed[column] = parts.first()
        elif column.startswith("cumulative"):
            summed[column] = parts.sum(min_count=1) + _absent_totals(rows, column, labels, group)
        else:
            summed[column] = parts.sum(min_count=1)
            if len(blank := table.rows.index[cells.isna() & (parts.transform("count") > 0)]):
                cause = (
                    f"{amount(len(blank), 'blank part')} of a sum, from this row on, counted as 0"
                )
                notes.repair(cause, table.file, int(blank[0]), column)
    return pd.DataFrame(summed).set_axis(table.rows.index[~group.duplicated()])


def _absent_totals(
    rows: pd.DataFrame, column: str, labels: pd.DataFrame, group: pd.Series
) -> pd.Series:
    """For each key, the last running totals of the parts that did not report on its date.

    A part that stops on the very date that another begins was renamed, and is not carried on.
    """
    carried = pd.Series(0.0, index=range(group.max() + 1))
    if labels.columns.empty:
        return carried
    series = _groups(rows[[name for name in rows if name in ("region", "group", "product")]])
    for _, part in rows.assign(key=group, part=_groups(labels)).groupby(series):
        totals = part.groupby(["date", "key", "part"])[column].sum(min_count=1).unstack()
        absent, begun = totals.isna(), totals.notna().cummax()
        newcomer = (begun & ~begun.shift(fill_value=False)).any(axis=1).to_numpy()
        renamed = absent & ~absent.shift(fill_value=True) & newcomer[:, None]
        held = totals.mask(renamed, 0).ffill().where(absent).sum(axis=1)
        carried[held.index.get_level_values("key")] = held.to_numpy()
    return carried
