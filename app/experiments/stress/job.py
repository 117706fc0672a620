"""One replication of one condition: the unit of work that a worker is sent."""

import copy
import hashlib
import json
import pickle
import types
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import cloudpickle

from foredose.experiments.shared.loop import factory_for, fallbacks_of, play_entries
from foredose.experiments.stress.fingerprint import Fingerprinter
from foredose.experiments.stress.source import source_digest
from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.policy.forecasters.hub import HubFile
from foredose.policy.plugins import Plugin
from foredose.policy.routing import Router
from foredose.results import frames
from foredose.results.output import provenance
from foredose.scenarios.scenario import Scenario
from foredose.sim.truth import involves_chance

Task = tuple[str, int]  # condition, replication
Row = dict[str, Any]

REMEMBERED = 256


@dataclass
class Job:
    """All that a worker needs. It reads no file, so it may share no folder with the client."""

    scenario: Scenario
    conditions: dict[str, dict[str, Any]]  # the settings that each overrides
    entries: dict[str, Entry]
    router: Router
    seed: int
    region_level: bool
    _outcomes: dict[tuple[object, ...], Row] = field(default_factory=dict)

    def fingerprint(self) -> str:
        """Differs whenever results could, and is the same in every process."""
        identity = [
            *(source_digest(), provenance(self.scenario, self.seed)["versions"]),
            *(self.scenario.settings.model_dump(), self.scenario.digests),
            *(self.conditions, self.router, self.seed, self.region_level),
            self._identities(Fingerprinter()),
        ]
        return hashlib.sha256(json.dumps(identity, default=str).encode()).hexdigest()

    def own_modules(self) -> set[types.ModuleType]:
        """The user's modules that the policies and forecasters can reach."""
        fingerprinter = Fingerprinter()
        self._identities(fingerprinter)
        return fingerprinter.modules

    def _identities(self, fingerprinter: Fingerprinter) -> dict[str, list[str]]:
        return {
            label: [
                fingerprinter.digest(_essence(entry.policy, "decide")),
                fingerprinter.digest(_essence(entry.forecaster, "forecast")),
            ]
            for label, entry in self.entries.items()
        }

    def under(self, condition: str) -> Scenario:
        scenario = self.scenario.with_settings(self.conditions[condition])
        return scenario.region_level() if self.region_level else scenario

    def replicate(self, condition: str, replication: int) -> list[Row]:
        """The seed leaves out the condition, so that all conditions meet the same luck."""
        scenario = self.under(condition)
        factory = factory_for(scenario, (self.seed, replication), self.router, jobs=1)
        rows = []
        for label in self.entries:
            try:
                outcome = self._outcome(label, scenario, factory, replication) | {"error": ""}
            except Exception as error:  # shown in the results, where a crash would lose the rest
                outcome = {"error": f"{type(error).__name__}: {error}"}
            rows.append(
                {"condition": condition, "replication": replication, "policy": label, **outcome}
            )
        return rows

    def _outcome(
        self, label: str, scenario: Scenario, factory: PolicyFactory, replication: int
    ) -> Row:
        """A built-in that uses no forecast is run once for all levels of forecast error."""
        entry, settings = self.entries[label], scenario.settings
        world = settings.model_dump_json(exclude={"forecast_error"})
        key = label, world, replication * involves_chance(settings)
        if key in self._outcomes:
            return self._outcomes[key]
        if not isinstance(entry.forecaster, str | Plugin | HubFile | None) or not isinstance(
            entry.policy, str
        ):
            entry = copy.deepcopy(entry)  # a user's object may keep state from one run to the next
        (ledger,) = play_entries(factory, {label: entry}).values()
        outcome: Row = dict(frames.outcome(ledger, factory.truth, scenario.fatality_ratio))
        fallbacks = fallbacks_of(factory.forecaster(entry.forecaster)) if entry.forecaster else []
        outcome["fallbacks"] = len(fallbacks)
        if isinstance(entry.policy, str) and entry.forecaster is None:
            self._outcomes[key] = outcome
            if len(self._outcomes) > REMEMBERED:
                del self._outcomes[next(iter(self._outcomes))]
        return outcome


def pack(job: Job) -> bytes:
    """The job as bytes, with the user's modules as they stand now, not as workers would import."""
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [module for module in job.own_modules() if module.__name__ not in registered]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(job))
    except (TypeError, pickle.PicklingError):
        pass  # a module holds the likes of a lock, so workers must import it for themselves
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return bytes(cloudpickle.dumps(job))


def work(packed: bytes, task: Task) -> list[Row]:
    return _unpack(packed).replicate(*task)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Job:
    job: Job = pickle.loads(packed)
    return job


def _essence(spec: object, method: str) -> object:
    """What decides the behaviour of a policy or forecaster, whose one method is `method`."""
    if isinstance(spec, Plugin):
        return spec.source, spec.name, spec.create(method).inner
    return spec.digest if isinstance(spec, HubFile) else spec
