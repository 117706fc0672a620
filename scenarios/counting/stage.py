"""A series after one repair. Comparing each stage with the one before says what the repair did."""

from dataclasses import dataclass, field
from typing import Literal

from foredose.scenarios.arrays import Array

Repair = Literal[
    "none",  # the rows as they stand
    "filled",  # reports that were due and never came are estimated
    "caught up",  # a report that includes the missed ones before it is shared among them
    "spread",  # reports that do not fit the periods are spread over their days
    "interpolated",  # blank running totals are read between their neighbours
    "glitch",  # running totals that dip or spike, and then return, are ignored
    "late",  # a running total's first report is spread over the time before it
]


@dataclass(frozen=True, eq=False)
class Stage:
    """The counts after a repair, and all the repairs before it."""

    repair: Repair  # the latest one
    running: Array  # edge between periods, region: the count before that edge
    days: dict[int, Array] = field(default_factory=dict)  # those repaired, by the region's index
