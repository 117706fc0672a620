"""The arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from foredose.cli.command import FORECASTER_NAMES, POLICY_NAMES

if TYPE_CHECKING:
    from foredose.scenarios.scenario import Scenario

SCENARIO_FILE = "scenario.toml"  # marks a folder as a scenario
ANY_FORECASTER = (
    f"{FORECASTER_NAMES}, a hub's file or folder as PATH or PATH#TARGET, or my_file.py:MyForecaster"
)

Source = Annotated[
    str,
    Argument(
        metavar="SCENARIO",
        help="A folder, its TOML file, an xlsx workbook, or a preset: demo, two-waves, "
        "three-ages, second-doses.",
    ),
]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        help=f"Repeat for several: {POLICY_NAMES}, POLICY@FORECASTER, or my_file.py:MyPolicy.",
    ),
]
Forecaster = Annotated[str | None, Option(help=f"For every planner: {ANY_FORECASTER}.")]
Equity = Annotated[Literal["knapsack", "gini"], Option(help="How a region's doses are split.")]
Solver = Annotated[
    Literal["highs", "gurobi"], Option(help="For the linear and mixed-integer programs.")
]
Overrides = Annotated[
    list[str] | None,
    Option(
        "--set", metavar="NAME=VALUE", help="Override a setting: logistics.lead_days.supplier=7."
    ),
]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same results.")]
Out = Annotated[Path | None, Option(metavar="DIR", help="Where to write; by default, under runs/.")]
Force = Annotated[bool, Option("--force", help="Replace earlier output in that folder.")]
Jobs = Annotated[int, Option(help="Worker processes; -1 is one for each core.")]
RegionLevel = Annotated[bool, Option("--region-level", help="Pool sub-regions, for speed.")]
TimeLimit = Annotated[float, Option(help="Seconds for each full formulation.")]


def open_scenario(source: str, overrides: list[str] | None) -> "Scenario":
    """Load the scenario that the command names, with each `--set NAME=VALUE` applied."""
    from foredose.scenarios.loader import load
    from foredose.scenarios.reading.config import parse_overrides

    return load(source, parse_overrides(overrides or []))


def destination(out: Path | None, name: str, marker: str, force: bool) -> Path:
    """The folder to write to: `out`, or else one under runs/ that is called `name`.

    It is refused now, before any work, if output with this `marker` could not go there at the end.
    """
    from foredose.results.output import check_free, default_folder

    folder = out or default_folder(name, fresh=not force)
    check_free(folder, marker, force)
    return folder
