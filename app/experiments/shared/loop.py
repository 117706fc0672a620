"""The loop that every experiment is made of: a policy decides, and the world moves on."""

from collections.abc import Callable, Mapping

from foredose.experiments.shared.progress import Progress, silent
from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.policy.protocols import Policy, ask
from foredose.policy.routing import Router
from foredose.scenarios.notes import InputError
from foredose.scenarios.scenario import Scenario
from foredose.sim.chance import Seed
from foredose.sim.historical import replay_history
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth
from foredose.sim.world import World


def factory_for(
    scenario: Scenario, seed: Seed, router: Router | None = None, jobs: int = -1
) -> PolicyFactory:
    """Draw the scenario's luck from `seed`, and return the maker of policies that will meet it.

    `router` splits a region's doses among its sub-regions, and `jobs` is the number of processes
    that a forecaster may use.
    """
    return PolicyFactory(
        Truth.of(scenario, seed), scenario.settings.forecast_error, router or Router(), jobs
    )


def closed_loop(
    truth: Truth, policy: Policy, tick: Callable[[int], None] = lambda period: None
) -> Ledger:
    """Run one policy through the whole campaign. `tick` is told the periods done after each."""
    world = World(truth)
    while not world.done:
        world.step(ask(policy, world.observe()))
        tick(min(world.period, truth.rules.periods))
    return world.ledger


def play_entries(
    factory: PolicyFactory, entries: Mapping[str, Entry], progress: Progress = silent
) -> dict[str, Ledger]:
    """Run each policy through the factory's world, and return the ledgers by label."""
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
