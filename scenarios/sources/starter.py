"""The scenario that `foredose new` writes."""

from importlib import resources
from pathlib import Path

from foredose.scenarios.sources.generator import synthetic

NAMES = {"R01": "North", "R02": "Centre", "R03": "South"}


def write_starter(folder: Path) -> None:
    """Only the three required tables, so that nothing made up lingers beside a user's own."""
    tables = synthetic(regions=len(NAMES), subregions=0, periods=10, seed=1).tables
    for name in "regions", "cases", "supply":
        table = tables[name].replace(NAMES).drop(columns="access", errors="ignore")
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    settings = resources.files("foredose.scenarios.sources").joinpath("starter.toml").read_bytes()
    (folder / "scenario.toml").write_bytes(settings)
