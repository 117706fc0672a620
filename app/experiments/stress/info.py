"""What a stress test records besides its tables."""

from collections.abc import Mapping
from typing import NotRequired, TypedDict

from foredose.experiments.shared.grid import Overrides
from foredose.experiments.stress.design import Case
from foredose.results.info import Provenance


class MeasuredError(TypedDict):
    """Where a real forecaster stands on the scale of simulated errors."""

    forecaster: str  # its name: the planners' default
    size: float  # the root mean square of its errors in log beta, as `forecast_error.size`
    correlation: float  # of its errors between regions
    versus: dict[str, float]  # by rival: proactive's objective over the rival's, less 1


class StressInfo(Provenance):
    """The content of stress.json."""

    fingerprint: str  # of all that decides the results; a test resumes only under the same one
    conditions: dict[str, Overrides]  # all that each condition overrides, by its label
    cases: dict[str, dict[str, object]]  # each one's point of the grid, and its name as "named"
    objective: str  # what the policies were judged by, such as "infections"
    forecasters: list[str]  # the names of those that the policies used
    region_level: bool  # whether each region's sub-regions were pooled
    replications: int  # of each condition
    # the planners' default forecaster; only if the size of the forecast error was varied
    sarima: NotRequired[MeasuredError]
    scale_cases: NotRequired[dict[str, dict[str, object]]]  # the default test's, for real errors


def stored(cases: Mapping[str, Case]) -> dict[str, dict[str, object]]:
    """The cases as `StressInfo` holds them."""
    return {label: {"named": case.named, **case.point} for label, case in cases.items()}


def restored(cases: Mapping[str, Mapping[str, object]]) -> dict[str, Case]:
    """The cases that `stored` was given."""
    return {
        label: Case(str(case["named"]), {k: v for k, v in case.items() if k != "named"})
        for label, case in cases.items()
    }
