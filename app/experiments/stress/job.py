"""One replication of one condition: the unit of work that a worker is sent."""

import copy
import hashlib
import json
from dataclasses import dataclass, field
from functools import partial

from foredose.experiments.shared.figures import Figures, RunRow, attempt, figures_of
from foredose.experiments.shared.grid import Overrides
from foredose.experiments.shared.trials import has_chance
from foredose.experiments.stress.fingerprint import Fingerprinter
from foredose.experiments.stress.source import source_digest
from foredose.policy.choices import Entry, ForecasterChoice
from foredose.policy.factory import PolicyFactory, resolve_like
from foredose.policy.forecasters.published import ForecastFile
from foredose.policy.plugins import Plugin
from foredose.policy.routing import Router
from foredose.results.info import provenance
from foredose.scenarios.scenario import Scenario
from foredose.sim.truth import Truth

# A condition's label, and a replication's number from 0. It is a plain tuple because it passes
# through Dask's scheduler, which may not have foredose.
Task = tuple[str, int]

REMEMBERED = 256  # the most outcomes that a job keeps for reuse


@dataclass
class Job:
    """All that a worker needs. It reads no file, so workers need no folder in common with us."""

    scenario: Scenario  # before any condition is applied
    conditions: dict[str, Overrides]  # the settings that each overrides, by its label
    entries: dict[str, Entry]  # the policies, by label
    router: Router  # splits a region's doses among its sub-regions
    seed: int  # with a replication's number, it decides that replication's luck
    region_level: bool  # whether to pool each region's sub-regions
    _outcomes: dict[tuple[str, str, int], Figures] = field(default_factory=dict)
    _scenarios: dict[str, Scenario] = field(default_factory=dict)  # by condition
    # the forecaster that each value of `forecast_error.like` names, with any file read
    _likes: dict[str | None, ForecasterChoice] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for scenario in map(self.scenario.with_settings, self.conditions.values()):
            error = scenario.settings.forecast_error
            if error.like not in self._likes:
                self._likes[error.like] = resolve_like(error, scenario)

    def __getstate__(self) -> dict[str, object]:
        """A job travels with every task, so it leaves behind what a worker can make again."""
        return vars(self) | {"_scenarios": {}}

    def fingerprint(self) -> str:
        """A digest that differs whenever the results could, and is the same in every process."""
        identity = [
            *(source_digest(), provenance(self.scenario, self.seed)["versions"]),
            *(self.scenario.settings.model_dump(), self.scenario.digests),
            *(self.conditions, self.router, self.seed, self.region_level),
            self._identities(),
        ]
        return hashlib.sha256(json.dumps(identity, default=str).encode()).hexdigest()

    def _identities(self) -> tuple[dict[str, list[str]], list[str]]:
        fingerprinter = Fingerprinter()
        likes = [fingerprinter.digest(_essence(one, "forecast")) for one in self._likes.values()]
        policies = {
            label: [
                fingerprinter.digest(_essence(entry.policy, "decide")),
                fingerprinter.digest(_essence(entry.forecaster, "forecast")),
            ]
            for label, entry in self.entries.items()
        }
        return policies, likes

    def under(self, condition: str) -> Scenario:
        """The scenario with the settings of the condition that has this label."""
        if condition not in self._scenarios:
            scenario = self.scenario.with_settings(self.conditions[condition])
            self._scenarios[condition] = scenario.region_level() if self.region_level else scenario
        return self._scenarios[condition]

    def factory(self, scenario: Scenario, replication: int, jobs: int = 1) -> PolicyFactory:
        """The maker of policies for one replication of a condition's scenario."""
        error, truth = (
            scenario.settings.forecast_error,
            Truth.of(scenario, (self.seed, replication)),
        )
        return PolicyFactory(truth, error, self.router, jobs, self._likes[error.like])

    def replicate(self, task: Task) -> list[RunRow]:
        """Run every policy once in a condition, and return a row for each.

        The luck depends on the replication alone, so that all conditions meet the same.
        """
        condition, replication = task
        scenario = self.under(condition)
        run = partial(self._outcome, scenario, self.factory(scenario, replication), replication)
        return [
            attempt(partial(run, label), condition=condition, replication=replication, policy=label)
            for label in self.entries
        ]

    def _outcome(
        self, scenario: Scenario, factory: PolicyFactory, replication: int, label: str
    ) -> Figures:
        """One policy's figures. It is not run again for a luck or an error that cannot reach it."""
        entry, settings = self.entries[label], scenario.settings
        erring, by_chance = entry.uses("forecast_error"), has_chance(entry, settings)
        world = settings.model_dump_json(exclude=None if erring else {"forecast_error"})
        key = label, world, replication * by_chance
        if key in self._outcomes:
            return self._outcomes[key]
        if not isinstance(entry.forecaster, str | Plugin | ForecastFile | None) or not isinstance(
            entry.policy, str
        ):
            entry = copy.deepcopy(entry)  # a user's object may keep state from one run to the next
        outcome = figures_of(factory, label, entry)
        if entry.is_built_in and not (erring and by_chance):  # else no other task could use it
            self._outcomes[key] = outcome
            if len(self._outcomes) > REMEMBERED:
                del self._outcomes[next(iter(self._outcomes))]
        return outcome


def _essence(spec: object, method: str) -> object:
    """What decides the behaviour of a policy or forecaster, whose one method is `method`."""
    if isinstance(spec, Plugin):
        return spec.source, spec.name, spec.create(method).inner
    return spec.digest if isinstance(spec, ForecastFile) else spec
