"""Makes the policies and forecasters of one run."""

from dataclasses import dataclass, field, replace

from foredose.policy.catalogue import DEFAULT_FORECASTER, FORECASTERS, Tools
from foredose.policy.choices import Entry, ForecasterChoice, name_of, resolve_forecaster
from foredose.policy.forecasters.fallible import Fallible
from foredose.policy.forecasters.published import ForecastFile
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.forecasters.truth import Future, NoisyTruth
from foredose.policy.informed import Informed
from foredose.policy.plugins import Plugin
from foredose.policy.protocols import Forecaster, Policy
from foredose.policy.routing import Router
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import ForecastError
from foredose.sim.review.reports import Reports
from foredose.sim.truth import Truth

LIKE = "forecast_error.like"


@dataclass
class PolicyFactory:
    """Makes one run's policies. Only those that the catalogue marks `sees_future` get the truth."""

    truth: Truth  # the run's, future included
    error: ForecastError  # how `noisy-truth` errs
    router: Router  # how planners share doses within a region
    jobs: int = -1  # worker processes for a forecaster's fits; -1 is one for each core
    like: ForecasterChoice | None = None  # `error.like`, if its file has been read already
    one_campaign: bool = False  # whether its policies all advise on one and the same campaign
    # those made so far for all policies to share
    forecasters: dict[object, SharedForecaster] = field(default_factory=dict, init=False)
    # where policies cannot share forecasts, the maker of each one's own forecasters
    _apart: dict[object, "PolicyFactory"] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.like is None:
            self.like = resolve_like(self.error, self.truth.source.scenario)

    @property
    def shares_forecasts(self) -> bool:
        """Whether all policies are shown one history, which behaviour and travel prevent."""
        return self.one_campaign or self.truth.contacts.are_plain

    def policy(self, entry: Entry) -> Policy:
        """The policy to run for an entry: a new one, unless the entry holds a user's own object."""
        if isinstance(entry.policy, Plugin):
            return entry.policy.create("decide")
        if not isinstance(entry.policy, str):
            return entry.policy
        if (kind := entry.kind).rule:
            return kind.rule()
        assert kind.planner, f"'{kind.name}' places no orders"
        if kind.sees_future:
            return self.informed(kind.planner(self.realized(), self.router))
        planner = kind.planner(self.forecaster_of(entry), self.router)
        if not sees_future(entry.forecaster):
            return planner
        if self.error.scale is None:  # late and noisy reports act on it in full
            return Informed(planner, Reports(self.truth, "revised"))
        return self.informed(planner, self.error.scale)

    def informed(self, policy: Policy, scale: float = 0) -> Policy:
        """The policy, shown the true present with `scale` times an ordinary review's error."""
        return Informed(policy, Reports(self.truth, "exact"), scale)

    def realized(self) -> SharedForecaster:
        """The forecaster that returns the realized betas, and so sees the future."""
        return SharedForecaster("realized", NoisyTruth(self.truth, ForecastError()))

    def forecaster_of(self, entry: Entry) -> SharedForecaster:
        """The forecaster that a planner plans on. It is the planner's alone if its history is."""
        assert entry.forecaster is not None
        if self.shares_forecasts:
            return self.forecaster(entry.forecaster)
        own = self._apart.setdefault((entry.policy, _key(entry.forecaster)), replace(self))
        return own.forecaster(entry.forecaster)

    def forecaster(self, choice: ForecasterChoice) -> SharedForecaster:
        """The one copy of a forecaster for all who are shown the same history."""
        key = _key(choice)
        if key not in self.forecasters:
            self.forecasters[key] = SharedForecaster(name_of(choice), self._make(choice))
        return self.forecasters[key]

    def _make(self, choice: ForecasterChoice) -> Forecaster:
        if isinstance(choice, ForecastFile):
            return choice
        if not isinstance(choice, str):
            own = choice.create("forecast") if isinstance(choice, Plugin) else choice
            return Fallible(name_of(choice), own)
        kind, future = FORECASTERS[choice], None
        if kind.sees_future:
            real = self.forecaster(self.like) if self.like and self.error.scale else None
            future = Future(self.truth, self.error, real)
        return kind.make(Tools(self.truth.seed, self.jobs, self.forecaster, future))


def resolve_like(error: ForecastError, scenario: Scenario) -> ForecasterChoice:
    """The real forecaster whose errors `noisy-truth` scales, with any file read and checked."""
    if error.like is None:
        return DEFAULT_FORECASTER
    if ".py" in error.like and LIKE not in scenario.overridden:
        raise InputError(
            f"scenario.toml: {LIKE} names a Python file, and a scenario may not run code. If you "
            f"trust the file, give it with --set {LIKE}={error.like}."
        )
    try:
        choice = resolve_forecaster(error.like, scenario)
    except InputError as problem:
        raise InputError(f"{LIKE}: {problem}") from problem
    if sees_future(choice):
        raise InputError(
            f"{LIKE} is '{error.like}', which sees the future, and so has no real errors. Name "
            f"one that does not, such as {DEFAULT_FORECASTER}."
        )
    return choice


def sees_future(choice: ForecasterChoice | None) -> bool:
    """Whether a forecaster is a built-in one that is given the realized betas."""
    return isinstance(choice, str) and FORECASTERS[choice].sees_future


def _key(choice: ForecasterChoice) -> object:
    """What tells forecasters apart. A user's own object may not be hashable."""
    return choice if isinstance(choice, str) else id(choice)
