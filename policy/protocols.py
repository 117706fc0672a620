"""The two things that users can bring of their own."""

from typing import Protocol, runtime_checkable

from foredose.policy.forecasters.forecast import Forecast
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError
from foredose.sim.observation import History, Observation, Orders


@runtime_checkable
class Policy(Protocol):
    def decide(self, observation: Observation) -> Orders | Array:
        """This period's orders, or simply the doses for each region."""


@runtime_checkable
class Forecaster(Protocol):
    def forecast(self, history: History, horizon: int) -> Forecast | Array:
        """Betas for the next `horizon` periods; a plain array has a row for each period."""


def ask(policy: Policy, observation: Observation) -> Orders:
    answer = policy.decide(observation)
    if answer is None:
        raise InputError(f"{type(policy).__name__}.decide returned nothing. Return the orders.")
    return answer if isinstance(answer, Orders) else Orders(answer)
