"""The step-by-step API: you are the policy."""

from foredose.experiments.compare.run import Run, assemble
from foredose.experiments.shared.loop import factory_for, play_entries, references
from foredose.policy.catalogue import POLICIES
from foredose.policy.choices import ForecasterSpec, Policies, name_of, resolve_policies
from foredose.policy.protocols import ask
from foredose.scenarios.arrays import Array, locked
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.sim.observation import Observation, Orders
from foredose.sim.world import World


class Simulation:
    """A campaign that waits for your orders at each review."""

    def __init__(self, scenario: Source = "demo", *, seed: int = 0) -> None:
        self._scenario, self._seed = as_scenario(scenario), seed
        self._factory = factory_for(self._scenario, seed)
        self._world = World(self._factory.truth)

    @property
    def done(self) -> bool:
        return self._world.done

    def observe(self) -> Observation:
        return self._world.observe()

    def suggest(self, policy: str, forecaster: ForecasterSpec | None = None) -> Orders:
        """What a built-in policy would order now."""
        if policy == "historical":
            raise InputError("'historical' is outside the supply chain, and places no orders.")
        (entry,) = resolve_policies([policy], forecaster, self._scenario).values()
        return ask(self._factory.policy(entry), self.observe())

    def step(self, orders: Orders | Array) -> Array:
        """Place orders, or simply doses per region. Returns the period's infections per region."""
        self._world.step(orders if isinstance(orders, Orders) else Orders(orders))
        return locked(self._world.ledger.infections[self._world.period - 1])

    def result(self, name: str = "you", against: Policies = ()) -> Run:
        """The finished campaign, beside any other policies, which meet the same luck."""
        if not self.done:
            raise InputError("The campaign is not over: call `step` until `done`.")
        entries = resolve_policies(against, None, self._scenario) if against else {}
        if name in (*POLICIES, *entries):
            raise InputError(f"'{name}' is the name of another policy. Give yours another.")
        ledgers = {name: self._world.ledger, **play_entries(self._factory, entries)}
        return assemble(
            self._scenario,
            self._factory.truth,
            self._seed,
            ledgers,
            references(self._factory, ledgers),
            {label: name_of(e.forecaster) for label, e in entries.items() if e.forecaster},
            self._factory.forecasters.values(),
        )
