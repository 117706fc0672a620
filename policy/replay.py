"""Carries out a plan that was made once, in advance."""

from collections.abc import Sequence
from dataclasses import dataclass

from foredose.sim.observation import Observation, Orders


@dataclass(frozen=True)
class Replay:
    orders: Sequence[Orders]

    def decide(self, observation: Observation) -> Orders:
        return self.orders[observation.period]
