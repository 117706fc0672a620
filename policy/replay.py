"""Carries out a plan that was made once, in advance."""

from collections.abc import Sequence
from dataclasses import dataclass

from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation


@dataclass(frozen=True)
class Replay:
    """The policy that gives fixed orders, whatever it observes."""

    orders: Sequence[Orders]  # one for each period from the first; none is placed after them

    def decide(self, observation: Observation) -> Orders:
        """The orders planned for this period."""
        if observation.period >= len(self.orders):
            return Orders(0 * observation.population)
        return self.orders[observation.period]
