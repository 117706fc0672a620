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
from foredose.sim.chance import Seed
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
        if (simple := _without_forecast(entry)) is not None:
            return simple
        kind = entry.kind
        assert kind.planner, f"'{kind.name}' places no orders"
        if kind.sees_future:
            return self.informed(kind.planner(self.realized(), self.router))
        planner = kind.planner(self.forecaster_of(entry), self.router)
        if not _sees_future(entry.forecaster):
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
        if not isinstance(choice, str):
            return _users_own(choice)
        kind, future = FORECASTERS[choice], None
        if kind.sees_future:
            real = self.forecaster(self.like) if self.like and self.error.scale else None
            future = Future(self.truth, self.error, real)
        return kind.make(Tools(self.truth.seed, self.jobs, self.forecaster, future))


@dataclass
class LiveFactory:
    """Makes the same policies and forecasters for a real campaign, which has no truth to show."""

    seed: Seed  # of the forecasts' paths
    router: Router  # how planners share doses within a region
    jobs: int = -1  # worker processes for a forecaster's fits; -1 is one for each core
    _forecasters: dict[object, SharedForecaster] = field(default_factory=dict, init=False)

    def policy(self, entry: Entry) -> Policy:
        """Like `PolicyFactory.policy`. Raises InputError for one that needs the future."""
        if (simple := _without_forecast(entry)) is not None:
            return simple
        if entry.kind.planner is None or entry.kind.sees_future or entry.forecaster is None:
            raise InputError(_needs_the_future("policy", entry.kind.name))
        return entry.kind.planner(self.forecaster(entry.forecaster), self.router)

    def forecaster(self, choice: ForecasterChoice) -> SharedForecaster:
        """The one copy of a forecaster. Raises InputError for one that needs the future."""
        if _sees_future(choice):
            raise InputError(_needs_the_future("forecaster", name_of(choice)))
        if (key := _key(choice)) not in self._forecasters:
            tools = Tools(self.seed, self.jobs, self.forecaster, None)
            made = (
                FORECASTERS[choice].make(tools) if isinstance(choice, str) else _users_own(choice)
            )
            self._forecasters[key] = SharedForecaster(name_of(choice), made)
        return self._forecasters[key]


def _needs_the_future(what: str, name: str) -> str:
    return f"The {what} '{name}' needs the future, so it cannot plan a shipment. Choose another."


def _without_forecast(entry: Entry) -> Policy | None:
    """The policy, if it is a user's own or a built-in rule."""
    if isinstance(entry.policy, Plugin):
        return entry.policy.create("decide")
    if not isinstance(entry.policy, str):
        return entry.policy
    return entry.kind.rule() if entry.kind.rule else None


def _users_own(choice: Plugin | Forecaster) -> Forecaster:
    """The forecaster for a user's forecast files, Python file or object."""
    if isinstance(choice, ForecastFile):
        return choice
    own = choice.create("forecast") if isinstance(choice, Plugin) else choice
    return Fallible(name_of(choice), own)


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
    if _sees_future(choice):
        raise InputError(
            f"{LIKE} is '{error.like}', which sees the future, and so has no real errors. Name "
            f"one that does not, such as {DEFAULT_FORECASTER}."
        )
    return choice


def _sees_future(choice: ForecasterChoice | None) -> bool:
    return isinstance(choice, str) and FORECASTERS[choice].sees_future


def _key(choice: ForecasterChoice) -> object:
    """What tells forecasters apart. A user's own object may not be hashable."""
    return choice if isinstance(choice, str) else id(choice)
