"""One replication of one condition: the unit of work that a worker is sent."""

import copy
import hashlib
import inspect
import json
import pickle
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import cloudpickle

from foredose import __version__, frames
from foredose.experiments.loop import play_entries, roster_for
from foredose.policy.forecasters.hub import HubFile
from foredose.policy.plugins import Plugin
from foredose.policy.roster import Entry, Roster
from foredose.policy.routing import Router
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
        """Differs whenever results could."""
        identity = [
            *(__version__, self.scenario.settings.model_dump(), self.scenario.digests),
            *(self.conditions, self.router, self.seed, self.region_level),
            {
                label: [_identity(e.policy), _identity(e.forecaster)]
                for label, e in self.entries.items()
            },
        ]
        return hashlib.sha256(json.dumps(identity, default=str).encode()).hexdigest()

    def under(self, condition: str) -> Scenario:
        scenario = self.scenario.with_settings(self.conditions[condition])
        return scenario.region_level() if self.region_level else scenario

    def replicate(self, condition: str, replication: int) -> list[Row]:
        """The seed leaves out the condition, so that all conditions meet the same luck."""
        scenario = self.under(condition)
        roster = roster_for(scenario, (self.seed, replication), self.router, jobs=1)
        rows = []
        for label in self.entries:
            try:
                outcome = self._outcome(label, scenario, roster, replication) | {"error": ""}
            except Exception as error:  # shown in the results, where a crash would lose the rest
                outcome = {"error": f"{type(error).__name__}: {error}"}
            rows.append(
                {"condition": condition, "replication": replication, "policy": label, **outcome}
            )
        return rows

    def _outcome(self, label: str, scenario: Scenario, roster: Roster, replication: int) -> Row:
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
        (ledger,) = play_entries(roster, {label: entry}).values()
        outcome: Row = dict(frames.outcome(ledger, roster.truth, scenario.fatality_ratio))
        forecasts = (
            roster.forecaster(entry.forecaster).by_period.values() if entry.forecaster else []
        )
        outcome["fallbacks"] = sum(len(forecast.fallbacks) for forecast in forecasts)
        if isinstance(entry.policy, str) and entry.forecaster is None:
            self._outcomes[key] = outcome
            if len(self._outcomes) > REMEMBERED:
                del self._outcomes[next(iter(self._outcomes))]
        return outcome


def pack(job: Job) -> bytes:
    return bytes(cloudpickle.dumps(job))


def work(packed: bytes, task: Task) -> list[Row]:
    return _unpack(packed).replicate(*task)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Job:
    job: Job = pickle.loads(packed)
    return job


def _identity(spec: Any) -> Any:
    if spec is None or isinstance(spec, str | Plugin):
        return spec
    if isinstance(spec, HubFile):
        return spec.digest
    try:
        source = inspect.getsource(type(spec))
    except (OSError, TypeError):  # defined at a prompt
        source = hashlib.sha256(cloudpickle.dumps(type(spec))).hexdigest()
    return source, hashlib.sha256(cloudpickle.dumps(getattr(spec, "__dict__", None))).hexdigest()
