"""Events with an explicit order at one instant.

SimPy breaks ties by who was scheduled first, which would put a 14-day shipment after the review
and a 28-day shipment before it.
"""

from enum import IntEnum

import simpy
from simpy.events import EventPriority


class Phase(IntEnum):
    """The order of events that fall on the same instant."""

    EXPIRY = 1  # lots expire
    ARRIVAL = 2  # shipments arrive
    CLOSE = 3  # the period ends: the epidemic steps, and stock is charged for
    REVIEW = 4  # the policy decides on the next period


class Moment(simpy.Event):
    """Like a `Timeout`, but on a given day and in a given phase of it."""

    def __init__(self, env: simpy.Environment, day: float, phase: Phase) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, EventPriority(phase), day - env.now)
