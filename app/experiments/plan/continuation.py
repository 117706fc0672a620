"""What follows from a real review: the world itself, run on as if the forecast came true."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.policy.forecasters.forecast import Forecast
from foredose.policy.forecasters.shared import SharedForecaster
from foredose.policy.hedging import earned_trust
from foredose.policy.problems import planning_horizon
from foredose.policy.protocols import ask
from foredose.policy.routing import Router
from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.settings import ForecastError
from foredose.sim.disease.epidemic import Epidemic, Infections
from foredose.sim.ledger import Ledger
from foredose.sim.review.books import Books
from foredose.sim.review.observation import History, Observation
from foredose.sim.review.placing import PlacedOrders
from foredose.sim.truth import Truth
from foredose.sim.world import World

QUANTILES = 0.5, 0.05, 0.95  # over the futures: the middle one, and the ends of a 90% interval


@dataclass(frozen=True)
class Unchanged:
    """A forecaster that keeps to the forecast of one review at all the later ones."""

    made: Forecast  # at that review, to the scenario's end
    period: int  # of that review

    def forecast(self, history: History, horizon: int) -> Forecast:
        """What is left of the forecast."""
        ahead = slice(history.period - self.period, history.period - self.period + horizon)
        return Forecast(self.made.central[ahead], self.made.paths[:, ahead], self.made.fallbacks)


class Shipped(NamedTuple):
    """An order's doses, first ones and then second ones. Without products, there is one product."""

    by_outlet: Array  # dose, outlet, product
    by_region: Array  # dose, region, product


@dataclass(frozen=True, eq=False)
class Continuation:
    """A real campaign carried on by one policy, with the central forecast for its betas."""

    truth: Truth  # of the world that it ran in
    observation: Observation  # what the policy was shown at the real review
    order: PlacedOrders  # what it ordered then
    ledger: Ledger  # all that followed
    paths: Array  # path, period from the review, region: the forecast's futures of beta

    def without_groups(self) -> "Continuation":
        """The same doses in each region and period, given by `planning.priority` alone."""
        if self.observation.products:  # every built-in policy does so already
            return self
        given = self.ledger.dosing.copy()
        given[self.ahead] = self.observation.takers.allot(self.ledger.given[self.ahead])
        return replace(self, ledger=replace(self.ledger, dosing=given))

    @cached_property
    def shipped(self) -> Shipped:
        """The order by dose and product."""
        network, product = self.truth.network, self.truth.batches.supplier_product
        by_outlet = np.zeros((2, len(network.outlet_region), len(self.truth.rules.products) or 1))
        for bought, to_outlets, for_seconds in self.order.consignments:
            by_outlet[int(for_seconds), :, product[bought.argmax()]] += to_outlets
        in_region = network.outlet_region == np.arange(len(network.regions))[:, None]
        return Shipped(by_outlet, in_region @ by_outlet)

    def beside(self, fair: "Continuation") -> tuple[Array, Array]:
        """By region, the doses of this order and of pro-rata's, to judge where they go.

        With products, those are first doses, and pro-rata's are scaled to as many in all.
        """
        own, usual = (one.shipped.by_region[0].sum(axis=1) for one in (self, fair))
        if not self.observation.products:
            return own, usual
        weights = usual if usual.any() else self.observation.population
        return own, own.sum() * weights / weights.sum()

    @property
    def second_doses(self) -> Array:
        """Those that are to be given, by period from the review, region and group."""
        if not (owed := self.truth.owed):
            return np.zeros(self.ledger.group_given[self.ahead].shape)
        dosing, groups = self.ledger.dosing[self.ahead], len(self.truth.network.groups)
        takers = owed.vaccines.apart(dosing, groups)[1].sum(axis=-1)
        doses = self.ledger.second_doses[self.ahead].sum(axis=-1, keepdims=True)
        return np.asarray(doses * ratio(takers, takers.sum(axis=-1, keepdims=True)))

    @property
    def late(self) -> float:
        """The second doses that become late from the review on, within the campaign."""
        return float(self.ledger.late[self.ahead].sum())

    @property
    def ahead(self) -> slice:
        """The periods that were run, as an index into the ledger's arrays."""
        return slice(self.observation.period, self.observation.period + self.paths.shape[1])

    @cached_property
    def infections(self) -> Infections:
        """The people newly infected, by period from the review, path, region and group.

        The same orders lead to the same doses on every path, as the supply chain does not depend on
        beta. So only the world's epidemic step is run again, on all paths at once.
        """
        start, doses = self.ledger.states[self.ahead.start], self.ledger.dosing[self.ahead]
        epidemic, betas = Epidemic.of(self.truth.rules), self.paths.swapaxes(0, 1)
        return epidemic.run(start, betas, doses, self.truth.network.groups)[1]

    @cached_property
    def harm(self) -> Array:
        """The objective, by period from the review, path and region."""
        harm = self.truth.harm(self.truth.rules.planning.objective)
        return np.asarray(harm.done_by(self.infections).sum(axis=3))

    @property
    def total_harm(self) -> Array:
        """The objective in all regions and periods, by path."""
        return np.asarray(self.harm.sum(axis=(0, 2)))

    def takers(self, doses: Array) -> Array:
        """By region and group, who gets the next so many `doses` that each region draws."""
        given, kept = self.ledger.group_given[self.ahead], self.observation.outlets.kept
        so_far = np.concatenate([0 * given[:1], given.cumsum(axis=0)]).swapaxes(0, 1)
        return np.array(
            [
                [np.interp(amount * kept, course.sum(axis=1), group) for group in course.T]
                for amount, course in zip(doses, so_far, strict=True)
            ]
        )


@dataclass(frozen=True, eq=False)
class Prospect:
    """A real review with its forecast, from which any policy can carry on."""

    truth: Truth  # the campaign so far
    seen: Observation  # what the review shows
    forecaster: SharedForecaster  # gives the one forecast that every policy goes by
    router: Router  # how planners share doses within a region

    @cached_property
    def forecast(self) -> Forecast:
        """The betas from the review to the end."""
        return self.forecaster.only_forecast(self.seen.history, self.seen.periods_left)

    @cached_property
    def _trust(self) -> float:
        """As earned by the review. A forecast that is made to come true must earn no more."""
        stated = self.truth.rules.planning.trust
        return earned_trust(self.forecaster, self.seen.history) if stated is None else stated

    def under(self, entry: Entry, books: Books, **changes: object) -> Continuation:
        """Run the world on from `books` under a policy, with any `changes` to `planning`."""
        rules, paths = self.truth.rules, self.forecast.paths[:, : planning_horizon(self.seen)]
        if entry.uses("planning.trust"):
            changes["trust"] = self._trust
        rules = rules.model_copy(update={"planning": rules.planning.model_copy(update=changes)})
        truth = replace(self.truth.coming_true(self.forecast.central), rules=rules)
        if entry.forecaster:
            entry = replace(entry, forecaster=Unchanged(self.forecast, books.period))
        policy = PolicyFactory(truth, ForecastError(), self.router).policy(entry)

        world = World(truth, books)
        observation = world.observe()
        order = world.step(ask(policy, observation))
        while world.period < books.period + paths.shape[1]:
            world.step(ask(policy, world.observe()))
        return Continuation(truth, observation, order, world.ledger, paths)
