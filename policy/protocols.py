"""What a user's own policy or forecaster must offer."""

from typing import Protocol, runtime_checkable

from foredose.policy.forecasters.forecast import Forecaster
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation

__all__ = ["Forecaster", "Policy", "ask"]


@runtime_checkable
class Policy(Protocol):
    """Decides where doses go. Any object with this `decide` method is a policy."""

    def decide(self, observation: Observation) -> Orders | Array:
        """Choose this period's orders. It is called once as each period begins.

        Args:
            observation: All that is known at that moment.

        Returns:
            `Orders`, or simply the doses to buy for each of `observation.regions`.
        """


def ask(policy: Policy, observation: Observation) -> Orders:
    """A policy's decision as `Orders`, whichever form it gave it in."""
    answer = policy.decide(observation)
    if answer is None:
        raise InputError(f"{type(policy).__name__}.decide returned nothing. Return the orders.")
    return answer if isinstance(answer, Orders) else Orders(answer)
