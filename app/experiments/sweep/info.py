"""What a sweep records besides its table."""

from foredose.results.info import Provenance


class SweepInfo(Provenance):
    """The content of sweep.json."""

    varied: list[str]  # the settings that the user varied; empty for the default cases
    objective: str  # what the policies were judged by, such as "infections"
    equity: str  # how each region's doses were split
    solver: str  # what solved the linear and mixed-integer programs
