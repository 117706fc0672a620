"""The closed loop that every experiment is made of."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.protocols import Policy, ask
from foredose.policy.routing import Router
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario
from foredose.sim.chance import Seed
from foredose.sim.historical import replay_history
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth
from foredose.sim.world import World

Progress = Callable[[str, int, int], None]  # what is under way, steps done, steps in all
YARDSTICKS = ("none", "pro-rata", "oracle")  # run for every comparison, even if unasked


def silent(what: str, done: int, total: int) -> None:
    """Progress that nobody is watching."""


def factory_for(
    scenario: Scenario, seed: Seed, router: Router | None = None, jobs: int = -1
) -> PolicyFactory:
    return PolicyFactory(
        Truth.of(scenario, seed), scenario.settings.forecast_error, router or Router(), jobs
    )


def closed_loop(
    truth: Truth, policy: Policy, tick: Callable[[int], None] = lambda period: None
) -> Ledger:
    world = World(truth)
    while not world.done:
        world.step(ask(policy, world.observe()))
        tick(world.period)
    return world.ledger


def play_entries(
    factory: PolicyFactory, entries: Mapping[str, Entry], progress: Progress = silent
) -> dict[str, Ledger]:
    ledgers, periods = {}, factory.truth.rules.periods
    for number, (label, entry) in enumerate(entries.items()):

        def tick(period: int, label: str = label, before: int = number * periods) -> None:
            progress(label, before + period, len(entries) * periods)

        tick(0)
        if entry.policy == "historical":
            ledgers[label] = replay_history(factory.truth)
            continue
        try:
            ledgers[label] = closed_loop(factory.truth, factory.policy(entry), tick)
        except InputError as error:
            raise InputError(f"Policy '{label}': {error}") from error
    return ledgers


class Fallback(NamedTuple):
    """One region's forecast that a simpler method had to make."""

    period: int
    region: str
    cause: str


def fallbacks_of(forecaster: SharedForecaster) -> list[Fallback]:
    """The fallbacks in the forecasts made for decisions.

    Those dated before the start are left out: they exist only if `hedged` happened to score the
    forecaster, which all policies share.
    """
    return [
        Fallback(period, region, cause)
        for period, forecast in sorted(forecaster.by_period.items())
        for region, cause in forecast.fallbacks.items()
        if period >= 0
    ]


def references(factory: PolicyFactory, ledgers: Mapping[str, Ledger]) -> dict[str, float]:
    """Infections of the yardsticks. Those that need no forecast are run even if unasked."""
    missing = {name: Entry(name) for name in YARDSTICKS if name not in ledgers}
    known = {**ledgers, **play_entries(factory, missing)}
    names = ("none", "historical", "pro-rata", "myopic", "oracle")
    return {name: float(known[name].infections.sum()) for name in names if name in known}
