"""The conditions of a stress test, as declared in a TOML file."""

from collections.abc import Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from pydantic import Field

from foredose.experiments.sweep.experiment import describe, grid
from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.config import flatten, read_toml, validated
from foredose.scenarios.settings import Section

ERROR_AXIS = "forecast_error.size"
DEFAULT_GRID = {ERROR_AXIS: [0, 0.1, 0.2, 0.3, 0.5, 0.8, 1.2]}

Conditions = str | PathLike[str] | Mapping[str, Any] | None


class Design(Section):
    """Every named condition is crossed with every point of the grid, on top of `base`."""

    policies: list[str] = ["pro-rata", "myopic", "proactive", "oracle"]
    forecaster: str = "noisy-truth"
    replications: int = Field(default=20, ge=1, le=1_000_000)
    base: dict[str, Any] = {}
    grid: dict[str, Any] = {}
    conditions: dict[str, dict[str, Any]] = {}

    @classmethod
    def read(cls, source: Conditions) -> "Design":
        if source is None:
            return cls(grid=DEFAULT_GRID)
        if isinstance(source, Mapping):
            return validated(cls, source, "conditions")
        return validated(cls, read_toml(Path(source)), Path(source).name)

    @property
    def axes(self) -> list[str]:
        return list(flatten(self.grid))

    def without(self, fixed: Collection[str]) -> "Design":
        """A copy whose `base` gives way on the settings that the user has fixed."""
        base = {name: value for name, value in flatten(self.base).items() if name not in fixed}
        return self.model_copy(update={"base": base})

    def cases(self) -> dict[str, dict[str, Any]]:
        """Each condition's label, and its values along `axes`, with its name under "named"."""
        cases = {}
        for name, settings in (self.conditions or {"": {}}).items():
            if both := flatten(settings).keys() & set(self.axes):
                raise InputError(f"Condition '{name}' sets {min(both)}, which the grid varies.")
            for point in grid(flatten(self.grid)):
                label = ", ".join(
                    filter(None, [name, describe(point) if point or not name else ""])
                )
                cases[label] = {"named": name, **point}
        return cases

    def settings(self, case: Mapping[str, Any]) -> dict[str, Any]:
        point = {axis: case[axis] for axis in self.axes}
        return flatten(self.base) | flatten(self.conditions.get(case["named"], {})) | point
