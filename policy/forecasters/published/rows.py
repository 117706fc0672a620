"""Narrows a target's rows down to one sound forecast for each round, region and date."""

import pandas as pd

from foredose.policy.forecasters.published.files import SCHEMA
from foredose.policy.forecasters.published.source import FileSource
from foredose.policy.forecasters.published.targets import OUTPUT_TYPES, Target
from foredose.scenarios.notes import InputError, Note, Notes, listing

ROUND = ["made", "region"]  # the columns that identify one region's forecast in one round
# Columns by which hubs tell apart forecasts of one target, place and date.
STRATA = ("model_id", "model", "scenario_id", "age_group", "pathogen", "disease")
MOST_CHOICES = 40  # the values of a column that a message lists


def filtered(rows: pd.DataFrame, source: FileSource) -> pd.DataFrame:
    """The rows that have each COLUMN=VALUE that the user chose."""
    for column, value in source.filters.items():
        if column not in rows:
            raise InputError(f"{source.file}: there is no column '{column}' to choose rows by.")
        cells = rows[column].fillna("").astype(str)
        rows = rows[cells.str.casefold() == value.casefold()]
        if rows.empty:
            raise _choice_needed(f"no row has {column} '{value}'", cells, source)
    return rows


def usable(rows: pd.DataFrame, target: Target, source: FileSource, notes: Notes) -> pd.DataFrame:
    """The rows to forecast from, each with a date, a value and, for a quantile, its `level`.

    Raises InputError, naming the rows, if any is unsound or given twice.
    """
    rows = _one_stratum(_dated(rows, target, source, notes), source, notes)
    # Of a round's output types, take one that reaches furthest, and among those the best.
    reach = rows.groupby([*ROUND, "output_type"])["target_end_date"].transform("max")
    merit = reach * len(OUTPUT_TYPES) - rows["output_type"].map(OUTPUT_TYPES.index)
    rows = rows[merit == merit.groupby([rows[column] for column in ROUND]).transform("max")]

    ids, kind = rows["output_type_id"].fillna("").astype(str), rows["output_type"]
    level = pd.to_numeric(ids.str.replace(",", "."), errors="coerce").where(kind == "quantile", 0.5)
    rows = rows.assign(level=level, sample=ids.where(kind == "sample", ""))
    cause = "a quantile's level must lie between 0 and 1"
    _errors(rows[~level.between(0, 1)], "output_type_id", cause, notes)
    _errors(rows[rows["value"].isna()], "value", "the value is missing", notes)
    _errors(rows[rows["value"] < 0], "value", "the value is below 0", notes)
    notes.raise_errors()
    _check_unique(rows, source, notes)
    return rows


def days_in_a_row(rows: pd.DataFrame, target: Target, file: str, notes: Notes) -> int | None:
    """The days that each row counts: as the target says, or else the least gap between dates.

    None, which means a period, if there is no gap to go by.
    """
    dates = rows[[*ROUND, "target_end_date"]].drop_duplicates().sort_values("target_end_date")
    gaps = dates.groupby(ROUND)["target_end_date"].diff().dropna()
    days = target.days or (int(gaps.min()) if len(gaps) else None)
    if not target.days:
        span = f"{days} day{'s' * (days != 1)}" if days else "a whole period"
        notes.remark(f"the target names neither days nor weeks, so a row counts {span}", file)
    if days and (gaps > days).any():
        cause = (
            "some days between horizons have no row, and take the pace of the rest of the period"
        )
        notes.repair(cause, file)
    return days


def _dated(rows: pd.DataFrame, target: Target, source: FileSource, notes: Notes) -> pd.DataFrame:
    """The rows, with `target_end_date` worked out from the horizon if the file gives none."""
    if rows["target_end_date"].isna().all() and target.days in (1, 7):
        written = rows["target"].str.extract(r"(-?\d+)\D+ahead", expand=False)
        horizon = pd.to_numeric(written.fillna(rows["horizon"]), errors="coerce")
        origin, counted_from = rows["made"], "days from the forecast's date"
        if target.days == 7:
            # Hubs agree on this only for forecasts dated Saturday, Sunday or Monday.
            since_saturday = (origin + 1) % 7  # day 1 was a Monday
            origin = (origin - since_saturday).where(since_saturday <= 2)
            counted_from = "weeks from the last Saturday up to the forecast's date"
        rows = rows.assign(target_end_date=origin + horizon * target.days)
        notes.repair(f"with no target_end_date, horizons are read as {counted_from}", source.file)
    cause, remedy = "the date is missing", "Give the last day that the row counts."
    for column, undated in rows[rows["target_end_date"].isna()].groupby("end_heading"):
        _errors(undated, column, cause, notes, remedy)
    notes.raise_errors()
    return rows


def _one_stratum(rows: pd.DataFrame, source: FileSource, notes: Notes) -> pd.DataFrame:
    """The rows, unless they forecast one thing for several ages, scenarios or models."""
    for column in rows.columns.intersection(STRATA):
        cells = rows[column].fillna("")
        if cells.nunique() == 1:
            continue
        if column == "scenario_id" and (cells == "forecast").any():  # the European hub's usage
            others = listing(sorted(set(cells) - {"forecast"}))
            notes.remark(f"skipped the rows with scenario_id {others}", source.file)
            rows = rows[cells == "forecast"]
        elif cells.groupby([rows[name] for name in ROUND]).nunique().max() > 1:
            raise _choice_needed(f"it has forecasts for more than one {column}", cells, source)
        else:
            notes.remark(f"joined the rows with {column} {listing(cells.unique())}", source.file)
    return rows


def _choice_needed(cause: str, cells: pd.Series, source: FileSource) -> InputError:
    values = sorted(cells.unique())
    return InputError(
        f"{source.file}: {cause}. The values are {listing(values, MOST_CHOICES)}. "
        f"Choose one after a #, as in {source.with_filter(str(cells.name), values[0])}."
    )


def _check_unique(rows: pd.DataFrame, source: FileSource, notes: Notes) -> None:
    key = [*ROUND, "target_end_date", "level", "sample"]
    repeated = rows.duplicated(key)
    if not repeated.any():
        return
    ours = [*key, *SCHEMA.columns, "output_type", "file", "row", "end_heading"]
    for column in rows.columns.difference(ours):  # does one of the file's own tell them apart?
        cells = rows[column].fillna("")
        varies = cells.groupby([rows[name] for name in key]).nunique().max() > 1
        if varies and cells.nunique() <= MOST_CHOICES:
            raise _choice_needed(f"it has forecasts for more than one {column}", cells, source)
    first = rows.groupby(key)[["file", "row"]].transform("first")[repeated]
    found = []
    for one, original in zip(rows[repeated].itertuples(), first.itertuples(), strict=True):
        where = f" of {original.file}" * (original.file != one.file)
        cause = f"duplicate of row {original.row}{where}: same dates, region and output_type_id"
        found.append(Note("error", cause, one.file, int(one.row), remedy="Delete one."))
    notes.add_many(found)
    notes.raise_errors()


def _errors(
    rows: pd.DataFrame, column: str, cause: str, notes: Notes, remedy: str = "Correct it."
) -> None:
    places = zip(rows["file"], rows["row"], strict=True)
    notes.add_many([Note("error", cause, file, int(row), column, remedy) for file, row in places])
