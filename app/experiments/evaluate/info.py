"""What an evaluation records besides its tables."""

from typing import NotRequired, TypedDict

from foredose.experiments.shared.windows import Skipped
from foredose.results.info import Provenance


class BenchmarkInfo(TypedDict):
    """What tells whether two runs of the benchmark can be compared."""

    version: int  # of its files, campaign and windows
    data: str  # the SHA-256 of all its tables' own hashes, which `scenarios` lists
    windows: int  # how many were run
    departures: list[str]  # words for each way in which the run was not the standard one


class EvaluateInfo(TypedDict):
    """The content of evaluate.json, and of benchmark.json."""

    format: int  # the version of the folder's layout
    # Where each scenario came from, by its label. The repairs are those of all of its windows.
    scenarios: dict[str, Provenance]
    skipped: list[Skipped]  # the starts that some scenarios do not cover
    min_history: int  # the periods of cases that a moved campaign needed before it
    outcome: str  # what the policies were judged by, such as "infections"
    contenders: list[str]  # the policies that target doses without seeing the future
    foresighted: list[str]  # those that see the future, themselves or through their forecaster
    forecasters: dict[str, str]  # of each policy that has one, by the policy's label
    equity: str  # how each region's doses were split
    solver: str  # what solved the linear and mixed-integer programs
    region_level: bool  # whether sub-regions were pooled
    seed: int  # of every random draw
    remarks: list[str]  # sentences on what moving changed, and on choices that had no effect
    benchmark: NotRequired[BenchmarkInfo]
