"""From the names that users type to the policies and forecasters of one run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from foredose.policy.forecasters.ensemble import Ensemble
from foredose.policy.forecasters.hub import HubFile
from foredose.policy.forecasters.naive import Naive
from foredose.policy.forecasters.pooled import Pooled
from foredose.policy.forecasters.sarima import Sarima
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.forecasters.truth import NoisyTruth
from foredose.policy.myopic import Myopic
from foredose.policy.plugins import Plugin
from foredose.policy.proactive import Hedged, Proactive
from foredose.policy.protocols import Forecaster, Policy
from foredose.policy.routing import EQUITIES, Router
from foredose.policy.rules import Incidence, NoDoses, ProRata
from foredose.scenarios.arrays import Array
from foredose.scenarios.loader import SUFFIXES
from foredose.scenarios.notes import InputError, nearest
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import ForecastError
from foredose.sim.observation import Observation, Orders
from foredose.sim.reporting import Reports, View
from foredose.sim.truth import Truth

RULES: dict[str, type[Policy]] = {"none": NoDoses, "pro-rata": ProRata, "incidence": Incidence}
DEFAULT_FORECASTERS = {
    "myopic": "sarima",
    "myopic-fair": "sarima",
    "proactive": "sarima",
    "hedged": "pooled",
}
POLICIES = ("none", "historical", "pro-rata", "incidence", *DEFAULT_FORECASTERS, "oracle")
FORECASTERS = ("sarima", "naive", "pooled", "ensemble", "sarima-paper", "noisy-truth")
SOLVERS = ("highs", "gurobi")

# A built-in's name, "proactive@pooled", a path as text, or the user's own object.
PolicySpec = str | Policy | type[Policy]
Policies = Iterable[PolicySpec] | Mapping[str, PolicySpec] | PolicySpec | None
ForecasterSpec = str | Path | Forecaster


@dataclass(frozen=True)
class Entry:
    """A policy and its forecaster, with any files already read."""

    policy: Any
    forecaster: Any = None


def enter(
    policies: Policies, forecaster: ForecasterSpec | None, scenario: Scenario
) -> dict[str, Entry]:
    """Check the choices before any work is done, and give each policy its label."""
    recorded = scenario.records.has_vaccinations
    if policies is None:
        policies = [name for name in POLICIES if recorded or name != "historical"]
    elif isinstance(policies, str | Policy | type):
        policies = [policies]
    named = policies.items() if isinstance(policies, Mapping) else [(None, p) for p in policies]
    common = None if forecaster is None else find_forecaster(forecaster, scenario)
    entries: dict[str, Entry] = {}
    for label, spec in named:
        entry = _entry(spec, common, scenario)
        built_in = isinstance(entry.policy, str)
        label = label or (str(spec) if built_in else name_of(entry.policy))
        if label in POLICIES and not (built_in and entry.policy == label):
            raise InputError(f"'{label}' is the name of a built-in policy. Give yours another.")
        if entries.setdefault(label, entry) != entry:
            raise InputError(f"Two policies are named '{label}'. Give them different names.")
    if not entries:
        raise InputError("There are no policies to run.")
    if not recorded and Entry("historical") in entries.values():
        raise InputError(
            "The policy 'historical' needs vaccinations.csv, and the scenario has none."
        )
    return entries


def _entry(spec: Any, forecaster: Any, scenario: Scenario) -> Entry:
    if not isinstance(spec, str):
        if not hasattr(spec, "decide"):
            raise InputError(f"{spec!r} is not a policy: it has no `decide` method.")
        return Entry(spec() if isinstance(spec, type) else spec)
    name, _, own = spec.partition("@")
    if name in DEFAULT_FORECASTERS:
        chosen = find_forecaster(own, scenario) if own else forecaster
        return Entry(name, chosen or DEFAULT_FORECASTERS[name])
    if ".py" in spec and name not in POLICIES:
        plugin = Plugin.read(spec)
        plugin.create("decide")
        return Entry(plugin)
    if spec not in POLICIES:
        raise InputError(f"Unknown policy '{spec}'. {nearest(name, POLICIES)}")
    return Entry(spec)


def find_forecaster(spec: ForecasterSpec, scenario: Scenario) -> Any:
    if not isinstance(spec, str | Path):
        if not hasattr(spec, "forecast"):
            raise InputError(f"{spec!r} is not a forecaster: it has no `forecast` method.")
        return spec() if isinstance(spec, type) else spec
    if Path(spec).suffix.lower() in SUFFIXES:
        return HubFile.read(Path(spec), scenario)
    if ".py" in str(spec):
        plugin = Plugin.read(str(spec))
        plugin.create("forecast")
        return plugin
    if spec not in FORECASTERS:
        raise InputError(f"Unknown forecaster '{spec}'. {nearest(str(spec), FORECASTERS)}")
    return spec


def name_of(spec: Any) -> str:
    return spec if isinstance(spec, str) else str(getattr(spec, "name", type(spec).__name__))


def make_router(equity: str, solver: str) -> Router:
    for what, value, valid in ("equity", equity, EQUITIES), ("solver", solver, SOLVERS):
        if value not in valid:
            raise InputError(f"Unknown {what} '{value}'. {nearest(value, valid)}")
    return Router(equity, solver)


@dataclass(frozen=True)
class Informed:
    """Shows a policy that sees the future by name a better view of the past than a review has."""

    policy: Policy
    reports: Reports

    def decide(self, observation: Observation) -> Orders | Array:
        return self.policy.decide(self.reports.observe(observation))


@dataclass
class Roster:
    """Makes one run's policies. Only `oracle` and `noisy-truth` are handed the truth."""

    truth: Truth
    error: ForecastError
    router: Router
    jobs: int = -1
    forecasters: dict[object, SharedForecaster] = field(default_factory=dict)

    def policy(self, entry: Entry) -> Policy:
        spec = entry.policy
        if isinstance(spec, Plugin):
            return spec.create("decide")
        if not isinstance(spec, str):
            own: Policy = spec
            return own
        if spec in RULES:
            return RULES[spec]()
        if spec == "oracle":
            return self.informed(Proactive(self.realized(), self.router))
        forecaster = self.forecaster(entry.forecaster)
        planner: Policy
        if spec.startswith("myopic"):
            planner = Myopic(forecaster, self.router, "none" if spec == "myopic" else "relative")
        else:
            planner = (Hedged if spec == "hedged" else Proactive)(forecaster, self.router)
        return self.informed(planner, "revised") if entry.forecaster == "noisy-truth" else planner

    def informed(self, policy: Policy, view: View = "exact") -> Policy:
        """`policy`, shown the true state and past, or another view of them."""
        return Informed(policy, Reports(self.truth, view))

    def realized(self) -> SharedForecaster:
        return SharedForecaster("realized", NoisyTruth(self.truth, ForecastError()))

    def forecaster(self, spec: Any) -> SharedForecaster:
        key = spec if isinstance(spec, str) else id(spec)
        if key not in self.forecasters:
            self.forecasters[key] = SharedForecaster(name_of(spec), self._make(spec))
        return self.forecasters[key]

    def _make(self, spec: Any) -> Forecaster:
        seed = self.truth.seed
        match spec:
            case "naive":
                return Naive(seed)
            case "sarima" | "sarima-paper":
                return Sarima(seed, paper=spec == "sarima-paper", jobs=self.jobs)
            case "pooled":
                return Pooled(seed)
            case "ensemble":
                return Ensemble([self.forecaster("pooled"), self.forecaster("sarima")])
            case "noisy-truth":
                return NoisyTruth(self.truth, self.error)
            case Plugin():
                return spec.create("forecast")
        own: Forecaster = spec
        return own
