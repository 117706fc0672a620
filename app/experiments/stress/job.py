"""One replication of one condition: the unit of work that a worker is sent."""

import copy
import hashlib
import json
import types
from dataclasses import dataclass, field
from typing import TypedDict

from foredose.experiments.shared.grid import Overrides
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.experiments.stress.fingerprint import Fingerprinter
from foredose.experiments.stress.source import source_digest
from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.policy.forecasters.hub import HubFile
from foredose.policy.plugins import Plugin
from foredose.policy.routing import Router
from foredose.results import frames
from foredose.results.info import fallbacks_of, provenance
from foredose.scenarios.scenario import Scenario
from foredose.sim.truth import involves_chance

# A condition's label, and a replication's number from 0. It is a plain tuple because it passes
# through Dask's scheduler, which may not have foredose.
Task = tuple[str, int]

REMEMBERED = 256  # the most outcomes that a job keeps for reuse


class Row(TypedDict):
    """One policy's run in one task. If the run failed, its row has no more than this."""

    condition: str  # its label
    replication: int  # from 0
    policy: str  # its label
    error: str  # why the run failed; empty if it did not


class Figures(frames.Outcome):
    """What a run that finished adds to its row."""

    fallbacks: int  # regional forecasts that a simpler method had to make


class FinishedRow(Row, Figures):
    """The row of a run that finished."""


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

    def fingerprint(self) -> str:
        """A digest that differs whenever the results could, and is the same in every process."""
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
        """The scenario with the settings of the condition that has this label."""
        scenario = self.scenario.with_settings(self.conditions[condition])
        return scenario.region_level() if self.region_level else scenario

    def replicate(self, condition: str, replication: int) -> list[Row]:
        """Run every policy once in a condition, and return a row for each.

        The luck depends on the replication alone, so that all conditions meet the same.
        """
        scenario = self.under(condition)
        factory = factory_for(scenario, (self.seed, replication), self.router, jobs=1)
        rows: list[Row] = []
        for label in self.entries:
            row = Row(condition=condition, replication=replication, policy=label, error="")
            try:
                finished: FinishedRow = {
                    **row,
                    **self._outcome(label, scenario, factory, replication),
                }
                rows.append(finished)
            except Exception as error:  # shown in the results, where a crash would lose the rest
                rows.append({**row, "error": f"{type(error).__name__}: {error}"})
        return rows

    def _outcome(
        self, label: str, scenario: Scenario, factory: PolicyFactory, replication: int
    ) -> Figures:
        """One policy's figures. A built-in without a forecaster runs once for all errors."""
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
        fallbacks = fallbacks_of(factory.forecaster(entry.forecaster)) if entry.forecaster else []
        outcome: Figures = {
            **frames.outcome(ledger, factory.truth, scenario.fatality_ratio),
            "fallbacks": len(fallbacks),
        }
        if isinstance(entry.policy, str) and entry.forecaster is None:
            self._outcomes[key] = outcome
            if len(self._outcomes) > REMEMBERED:
                del self._outcomes[next(iter(self._outcomes))]
        return outcome


def _essence(spec: object, method: str) -> object:
    """What decides the behaviour of a policy or forecaster, whose one method is `method`."""
    if isinstance(spec, Plugin):
        return spec.source, spec.name, spec.create(method).inner
    return spec.digest if isinstance(spec, HubFile) else spec
