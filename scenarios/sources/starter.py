"""The scenario that `foredose new` writes."""

from importlib import resources
from pathlib import Path

import pandas as pd

from foredose.scenarios.settings import USUAL_FOLLOW_UP
from foredose.scenarios.sources.generator import synthetic

NAMES = {"R01": "North", "R02": "Centre", "R03": "South"}


def write_starter(folder: Path) -> None:
    """Write a commented scenario.toml and three small made-up tables into `folder`."""
    for name, table in starter_tables().items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    (folder / "scenario.toml").write_bytes(starter_settings())


def starter_settings() -> bytes:
    """The starter's scenario.toml."""
    return resources.files("foredose.scenarios.sources").joinpath("starter.toml").read_bytes()


def starter_tables() -> dict[str, pd.DataFrame]:
    """The starter's tables, by name.

    Optional tables are left out, so that none stays in use after users put in their own required
    ones.
    """
    tables = synthetic(
        regions=len(NAMES), subregions=0, periods=10, seed=1, follow_up=USUAL_FOLLOW_UP
    ).tables
    return {
        name: tables[name].replace(NAMES).drop(columns="access", errors="ignore")
        for name in ("regions", "cases", "supply")
    }
