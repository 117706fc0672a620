"""The tables of a run, and their folder on disk. docs/api.md lists the columns."""

from dataclasses import dataclass
from pathlib import Path
from typing import cast

import pandas as pd

from foredose.results.formats import read_json, read_table
from foredose.results.frames import GROUP_COLUMNS
from foredose.results.info import RunInfo
from foredose.results.output import Folder, save_folder
from foredose.scenarios.notes import InputError

MARKER = "run.json"
TABLES = ("summary", "periods", "subregions", "shipments", "forecasts", "accounts")
GROUPS = "groups.csv"  # written only by a run with groups
TEXT_COLUMNS = {
    "policy",
    "forecaster",
    "date",
    "region",
    "group",
    "subregion",
    "link",
    "destination",
}


@dataclass(frozen=True, eq=False, repr=False)
class RunTables:
    """All that a run found, as data. Charts and pages draw on this; `foredose.Run` extends it."""

    summary: pd.DataFrame  # by policy: totals over the campaign, and comparisons
    periods: pd.DataFrame  # by policy, period and region: infections, doses and stock
    subregions: pd.DataFrame  # by policy and sub-region: doses and coverage
    shipments: pd.DataFrame  # by policy and shipment: its link, days and doses
    forecasts: pd.DataFrame  # by forecaster, origin, period and region: forecast and true beta
    accounts: pd.DataFrame  # by policy and period: supply and money spent
    groups: pd.DataFrame  # by policy, period, region and group; empty without groups
    info: RunInfo  # settings, seed, versions and notices

    @property
    def objective(self) -> str:
        """What the policies are judged by: "infections", "deaths" or "years_lost"."""
        return str(self.info["settings"]["planning"].get("objective", "infections"))

    @property
    def campaign_periods(self) -> int:
        """How many of the periods are the campaign's. Any after them are its follow-up."""
        return int(self.info["settings"]["periods"])


def write_run(run: RunTables, report: str, folder: Folder, force: bool) -> Path:
    """Write the tables, the `report` page and run.json. `force` replaces an earlier run."""
    tables = {f"{name}.csv": getattr(run, name) for name in TABLES}
    if len(run.groups):
        tables[GROUPS] = run.groups
    return save_folder(folder, MARKER, run.info, tables | {"report.html": report}, force)


def read_run(folder: Path) -> RunTables:
    """Read what `write_run` wrote."""
    if not (folder / MARKER).is_file():
        raise InputError(f"{folder} is not a finished run: it has no {MARKER}.")
    info = read_json(folder / MARKER)
    files = info.pop("files", ())
    info.setdefault("remarks", [])  # the first release recorded none
    tables = {}
    for name in TABLES:
        # A shipment's origin is a place, but a forecast's is a period.
        text = TEXT_COLUMNS | ({"origin"} if name == "shipments" else set())
        tables[name] = read_table(folder / f"{name}.csv", text)
    tables["groups"] = pd.DataFrame(columns=["policy", *GROUP_COLUMNS])
    if GROUPS in files:  # any other file of that name is the user's own
        tables["groups"] = read_table(folder / GROUPS, TEXT_COLUMNS)
    return RunTables(**tables, info=cast(RunInfo, info))
