"""The conditions of a stress test, as declared in a TOML file."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from pydantic import Field

from foredose.experiments.shared.grid import Overrides, describe, grid
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten, read_toml, validated
from foredose.scenarios.section import Section

ERROR_AXIS = "forecast_error.size"
SCALE_AXIS = "forecast_error.scale"
DEFAULT_GRID = {ERROR_AXIS: [0, 0.1, 0.2, 0.3, 0.5, 0.8, 1.2]}  # of random errors
SCALE_GRID = {SCALE_AXIS: [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2]}  # of real ones
SCALE_PREFIX = "scale_"  # begins the names of the default test's tables for `SCALE_GRID`

Conditions = str | PathLike[str] | Mapping[str, object] | None  # a TOML file, or its content


class Case(NamedTuple):
    """One condition that is run: a named one, at one point of the grid."""

    named: str  # the name under [conditions]; empty if the design has none
    point: Overrides  # the value of each setting that the grid varies

    def group(self, axis: str) -> str:
        """A label for all that it sets besides `axis`, shared by the cases along that axis."""
        others = {name: value for name, value in self.point.items() if name != axis}
        return ", ".join(filter(None, [self.named, describe(others) if others else ""]))


def main_axis(cases: Mapping[str, Case]) -> str | None:
    """The setting along which to look for crossings.

    It is the scale or the size of the forecast error if one is varied, or else the first number
    that is.
    """
    table = pd.DataFrame([case.point for case in cases.values()])
    numeric = [c for c in table.select_dtypes("number") if table[c].nunique() > 1]
    return next((axis for axis in (SCALE_AXIS, ERROR_AXIS, *numeric) if axis in numeric), None)


class Design(Section):
    """A conditions file: each named condition is run at each point of the grid."""

    # The policies to run, written as for --policy.
    policies: list[str] = ["pro-rata", "myopic", "proactive", "oracle"]
    forecaster: str = "noisy-truth"  # for every planner that names none
    replications: int = Field(default=20, ge=1, le=1_000_000)  # of each condition
    base: Overrides = {}  # settings for every condition
    grid: dict[str, object] = {}  # a list of values for each setting to vary
    conditions: dict[str, Overrides] = {}  # the settings of each named condition

    @classmethod
    def read(cls, source: Conditions) -> "Design":
        """Read and check a file or a dict. By default, a grid over the size of random errors."""
        if source is None:
            return cls(grid=dict(DEFAULT_GRID))
        if isinstance(source, Mapping):
            return validated(cls, source, "conditions")
        return validated(cls, read_toml(Path(source)), Path(source).name)

    @property
    def axes(self) -> list[str]:
        """The dotted names of the settings that the grid varies."""
        return list(flatten(self.grid))

    def without(self, fixed: Collection[str]) -> "Design":
        """A copy whose `base` leaves out the settings that the user has `fixed`."""
        base = {name: value for name, value in flatten(self.base).items() if name not in fixed}
        return self.model_copy(update={"base": base})

    def cases(self) -> dict[str, Case]:
        """Every condition to run, by its label in the tables."""
        cases = {}
        for name, settings in (self.conditions or {"": {}}).items():
            if both := flatten(settings).keys() & set(self.axes):
                raise InputError(f"Condition '{name}' sets {min(both)}, which the grid varies.")
            for point in grid(flatten(self.grid)):
                label = ", ".join(
                    filter(None, [name, describe(point) if point or not name else ""])
                )
                cases[label] = Case(name, point)
        return cases

    def settings(self, case: Case) -> Overrides:
        """All that a case overrides: `base`, then its named condition, then its point."""
        return flatten(self.base) | flatten(self.conditions.get(case.named, {})) | case.point
