"""Makes the policies and forecasters of one run."""

from dataclasses import dataclass, field

from foredose.policy.catalogue import FORECASTERS, Tools
from foredose.policy.choices import Entry, ForecasterChoice, name_of
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.forecasters.truth import Future, NoisyTruth
from foredose.policy.plugins import Plugin
from foredose.policy.protocols import Forecaster, Policy
from foredose.policy.routing import Router
from foredose.scenarios.arrays import Array
from foredose.scenarios.settings import ForecastError
from foredose.sim.observation import Observation, Orders
from foredose.sim.reporting import Reports
from foredose.sim.truth import Truth


@dataclass(frozen=True)
class Informed:
    """Shows a policy that sees the future by name a better view of the past than a review has."""

    policy: Policy
    reports: Reports

    def decide(self, observation: Observation) -> Orders | Array:
        """The policy's orders, on the same inventory and the better view."""
        return self.policy.decide(self.reports.observe(observation))


@dataclass
class PolicyFactory:
    """Hands the truth only to those that the catalogue marks as seeing the future."""

    truth: Truth
    error: ForecastError  # how `noisy-truth` errs
    router: Router
    jobs: int = -1  # worker processes for a forecaster's fits; -1 is one for each core
    forecasters: dict[object, SharedForecaster] = field(default_factory=dict)  # those made so far

    def policy(self, entry: Entry) -> Policy:
        """A policy that has not run yet, unless it is a user's own object."""
        if isinstance(entry.policy, Plugin):
            return entry.policy.create("decide")
        if not isinstance(entry.policy, str):
            return entry.policy
        kind = entry.kind
        if kind.rule:
            return kind.rule()
        assert kind.planner, f"'{kind.name}' places no orders"
        if kind.sees_future:
            return Informed(
                kind.planner(self.realized(), self.router), Reports(self.truth, "exact")
            )
        assert entry.forecaster is not None
        planner = kind.planner(self.forecaster(entry.forecaster), self.router)
        if isinstance(entry.forecaster, str) and FORECASTERS[entry.forecaster].sees_future:
            return Informed(planner, Reports(self.truth, "revised"))
        return planner

    def realized(self) -> SharedForecaster:
        """The forecaster that makes no error."""
        return SharedForecaster("realized", NoisyTruth(self.truth, ForecastError()))

    def forecaster(self, choice: ForecasterChoice) -> SharedForecaster:
        """The run's one copy of a forecaster, so that its policies pay for each forecast once."""
        key = choice if isinstance(choice, str) else id(choice)
        if key not in self.forecasters:
            self.forecasters[key] = SharedForecaster(name_of(choice), self._make(choice))
        return self.forecasters[key]

    def _make(self, choice: ForecasterChoice) -> Forecaster:
        if isinstance(choice, Plugin):
            return choice.create("forecast")
        if not isinstance(choice, str):
            return choice
        kind = FORECASTERS[choice]
        future = Future(self.truth, self.error) if kind.sees_future else None
        return kind.make(Tools(self.truth.seed, self.jobs, self.forecaster, future))
