"""Finds out whether a setting changes any result, by running the policies with other values of it.

Two runs advance together, a period at a time, and stop at their first difference. So a setting that
acts costs a few periods of the quickest policy, and only one that does nothing costs whole runs.
"""

import copy
import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np

from foredose.experiments.shared.loop import factory_for
from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.policy.protocols import ask
from foredose.policy.routing import Router
from foredose.scenarios.arrays import Array
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.settings import Settings
from foredose.sim.chance import Seed
from foredose.sim.historical import replay_history
from foredose.sim.ledger import Ledger
from foredose.sim.truth import involves_chance
from foredose.sim.world import World

MOST_REPLICATIONS = 3  # of a stress test, the first so many are tried
# What counts as a result: who got doses, who fell ill or died, and what was wasted, opened or spent
RESULTS = (
    *("subregion_given", "group_given", "group_infections", "group_deaths"),
    *("second_doses", "late", "wasted", "opened", "spend"),
)


@dataclass(frozen=True, eq=False)
class Setup:
    """One case of an experiment: all that is needed to run it."""

    scenario: Scenario  # with the case's settings applied
    entries: Mapping[str, Entry]  # the policies, by label
    equity: str  # how a region's doses are split
    solver: str = "highs"  # of the linear and mixed-integer programs
    seed: int = 0  # of the experiment
    replications: int = 0  # in a stress test; 0 for a single run, on `seed` itself
    ledgers: Mapping[str, Ledger] = field(default_factory=dict)  # of a single run, if it is done

    @property
    def settings(self) -> Settings:
        """The scenario's settings."""
        return self.scenario.settings


def value_of(setting: str, settings: Settings) -> object:
    """The value of a setting, by its dotted name."""
    value: object = settings
    for name in setting.split("."):
        value = value[name] if isinstance(value, dict) else getattr(value, name)
    return value


def has_chance(entry: Entry, settings: Settings) -> bool:
    """Whether a policy's result could differ between replications under these settings.

    A user's own code may draw random numbers, so it always could.
    """
    if involves_chance(settings) or not entry.is_built_in:
        return True
    error, planning = settings.forecast_error, settings.planning
    reads_paths = entry.kind.reads_paths and bool(planning.path_groups or planning.risk)
    if not entry.uses("forecast_error"):
        return reads_paths
    return bool(error.size or (error.scale and reads_paths)) or errs_like_own_code(entry, settings)


def errs_like_own_code(entry: Entry, settings: Settings) -> bool:
    """Whether a policy plans on `noisy-truth`, and a user's forecaster runs behind that."""
    error = settings.forecast_error
    return bool(entry.uses("forecast_error") and error.scale and ".py" in (error.like or ""))


def same(one: Array, other: Array) -> bool:
    """Whether two results are equal, but for a solver's rounding."""
    return one.shape == other.shape and np.allclose(one, other, rtol=1e-5, atol=0.01)


def changes_results(setting: str, values: Sequence[object], setups: Sequence[Setup]) -> bool:
    """Whether any policy's results change, in any of the cases, when `setting` takes the `values`.

    A run that fails shows nothing, so it counts as a change, and is left for the experiment to
    report. The cases are tried on the experiment's own luck.
    """

    @cache
    def variants(setup: Setup) -> list[Setup]:
        return [
            replace(setup, scenario=setup.scenario.with_settings({setting: value}), ledgers={})
            for value in values
            if value != value_of(setting, setup.settings)
        ]

    @cache  # so that the policies of a case share their forecasts
    def factory(setup: Setup, seed: Seed) -> PolicyFactory:
        return factory_for(setup.scenario, seed, Router(setup.equity, setup.solver), jobs=1)

    def differs(setup: Setup, label: str) -> bool:
        cases = [setup, *variants(setup)]
        lucky = any(has_chance(setup.entries[label], case.settings) for case in cases)
        count = min(setup.replications, MOST_REPLICATIONS if lucky else 1)
        seeds: list[Seed] = [(setup.seed, replication) for replication in range(count)]
        for seed in seeds or [setup.seed]:
            first, *others = (_results(case, label, factory(case, seed)) for case in cases)
            for own, other in zip(itertools.tee(first, len(others)), others, strict=True):
                pairs = itertools.zip_longest(own, other, fillvalue=np.empty(0))
                if not all(itertools.starmap(same, pairs)):
                    return True
        return False

    runs = [(setup, label) for setup in setups for label in setup.entries]
    runs.sort(key=lambda run: _slowness(run[0].entries[run[1]]))
    try:
        return any(itertools.starmap(differs, runs))
    except Exception:  # anything at all can go wrong in a user's code
        return True


def _slowness(entry: Entry) -> tuple[bool, ...]:
    """Sorts rules before planners, forecasts after the oracle, and a user's own code last."""
    kind = entry.kind
    forecasts = entry.forecaster is not None
    return not entry.is_built_in, forecasts, kind.plans_ahead, bool(kind.planner), not kind.uses


def _results(setup: Setup, label: str, factory: PolicyFactory) -> Iterator[Array]:
    """A policy's results in each period. A period is not played until it is asked for."""
    entry = setup.entries[label]
    ledger = replay_history(factory.truth) if entry.policy == "historical" else None
    if ledger := setup.ledgers.get(label, ledger):
        yield from (_in_period(ledger, period) for period in range(setup.settings.total_periods))
        return
    # A user's object may keep state, which the experiment's own runs must not inherit.
    policy = factory.policy(entry if entry.is_built_in else copy.deepcopy(entry))
    world = World(factory.truth)
    while not world.done:
        first = world.period
        world.step(ask(policy, world.observe()))
        yield from (_in_period(world.ledger, period) for period in range(first, world.period))


def _in_period(ledger: Ledger, period: int) -> Array:
    return np.concatenate([getattr(ledger, name)[period].ravel() for name in RESULTS])
