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
    """Wraps a policy whose name says that it sees the future, to show it a truer past as well.

    An ordinary review has only estimates of the latest cases, which would spoil a perfect forecast.
    """

    policy: Policy  # the one that decides
    reports: Reports  # the view of the past that it is shown

    def decide(self, observation: Observation) -> Orders | Array:
        """The policy's orders, given the same doses and money but the truer past."""
        return self.policy.decide(self.reports.observe(observation))


@dataclass
class PolicyFactory:
    """Makes one run's policies. Only those that the catalogue marks `sees_future` get the truth."""

    truth: Truth  # the run's, future included
    error: ForecastError  # how `noisy-truth` errs
    router: Router  # how planners share doses within a region
    jobs: int = -1  # worker processes for a forecaster's fits; -1 is one for each core
    forecasters: dict[object, SharedForecaster] = field(default_factory=dict)  # those made so far

    def policy(self, entry: Entry) -> Policy:
        """The policy to run for an entry: a new one, unless the entry holds a user's own object."""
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
        """The forecaster that returns the realized betas, and so sees the future."""
        return SharedForecaster("realized", NoisyTruth(self.truth, ForecastError()))

    def forecaster(self, choice: ForecasterChoice) -> SharedForecaster:
        """The run's one copy of a forecaster, so that its policies share each forecast."""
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
