"""The step-by-step API: you are the policy."""

from collections.abc import Mapping
from dataclasses import replace

from foredose.experiments.compare.run import Run, as_run
from foredose.experiments.shared.assembly import SHARED, assemble, forecasters_used
from foredose.experiments.shared.idle import forecaster_names, remarks_on_error
from foredose.experiments.shared.loop import factory_for, play_entries
from foredose.policy.catalogue import POLICIES
from foredose.policy.choices import Entry, ForecasterSpec, Policies, resolve_policies
from foredose.policy.protocols import ask
from foredose.scenarios.arrays import Array, locked
from foredose.scenarios.loader import Source, as_scenario
from foredose.scenarios.notes import InputError
from foredose.scenarios.settings import ForecastError
from foredose.sim.orders import Orders
from foredose.sim.review.observation import Observation
from foredose.sim.world import World


class Simulation:
    """A campaign that waits for your orders at the start of each period.

    Call `observe` and `step` until `done`, and then `result`. In any follow-up, you are asked only
    while doses are left.

    Args:
        scenario: A `Scenario`, or the path or preset that `load` would take.
        seed: Of every random draw. The same seed gives the same luck as in `compare`.
    """

    def __init__(self, scenario: Source = "demo", *, seed: int = 0) -> None:
        self._scenario, self._seed = as_scenario(scenario), seed
        # Whichever policy is asked for a suggestion, it is shown this one campaign's history.
        self._factory = replace(factory_for(self._scenario, seed), one_campaign=True)
        self._world = World(self._factory.truth)

    @property
    def done(self) -> bool:
        """Whether the last period has been played."""
        return self._world.done

    def observe(self) -> Observation:
        """All that a policy may know as the current period begins."""
        return self._world.observe()

    def suggest(self, policy: str, forecaster: ForecasterSpec | None = None) -> Orders:
        """The orders that a policy would place now. Nothing is ordered until you call `step`.

        Args:
            policy: A built-in's name, such as "pro-rata" or "proactive@pooled".
            forecaster: For a planner that names none, as in `compare`. By default its usual one.
        """
        if policy == "historical":
            raise InputError("'historical' only replays the recorded doses, and places no orders.")
        (entry,) = resolve_policies([policy], forecaster, self._scenario).values()
        return ask(self._factory.policy(entry), self.observe())

    def step(self, orders: Orders | Array) -> Array:
        """Place orders, and play the current period.

        Args:
            orders: An `Orders`, or just the doses to buy for each region.

        Returns:
            The period's new infections, by region.
        """
        period = self._world.period
        self._world.step(orders if isinstance(orders, Orders) else Orders(orders))
        return locked(self._world.ledger.infections[period])

    def result(self, name: str = "you", against: Policies = ()) -> Run:
        """The finished campaign as a `Run`.

        Args:
            name: The label of your campaign in the tables.
            against: Policies to set beside it, given as in `compare`. They meet the same luck.
        """
        return self._result(name, against, erring={})

    def _result(self, name: str, against: Policies, erring: Mapping[str, ForecastError]) -> Run:
        """`result`, also against `proactive` with each of the errors in `erring`, by label."""
        if not self.done:
            raise InputError("The campaign is not over: call `step` until `done`.")
        entries = resolve_policies(against, None, self._scenario) if against else {}
        if name in (*POLICIES, *entries, *erring):
            raise InputError(f"'{name}' is the name of another policy. Give yours another.")

        # Under behaviour or travel, the forecasts behind `suggest` belong to this campaign alone.
        plain = self._factory.truth.contacts.are_plain
        factory = self._factory if plain else replace(self._factory, one_campaign=False)
        ledgers = {name: self._world.ledger, **play_entries(factory, entries)}
        forecasters = {SHARED if plain else name: list(self._factory.forecasters.values())}
        if not plain:
            forecasters |= forecasters_used(factory, entries)
        names = forecaster_names(entries)
        remarks = remarks_on_error([self._scenario.settings], names)

        for label, error in erring.items():
            own = replace(factory, error=error, like=None)
            entry = Entry("proactive", "noisy-truth")
            ledgers |= play_entries(own, {label: entry})
            names |= forecaster_names({label: entry})
            forecasters[label] = [own.forecaster_of(entry)]
        return as_run(
            assemble(self._scenario, factory, self._seed, ledgers, names, forecasters, remarks)
        )
