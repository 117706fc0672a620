"""Writes one region's problem as a `Model`, by running the epidemic step on its variables."""

from dataclasses import dataclass, field
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from foredose.optimizer.proof.model import Form, Model
from foredose.optimizer.proof.problem import Prices, Region
from foredose.scenarios.arrays import Array
from foredose.scenarios.groups import People
from foredose.sim.disease.epidemic import State

_ONE = People(np.ones(()), np.ones(()))


class Variables(NamedTuple):
    """The indices of a model's main variables, each by period."""

    ordered: Array
    given: Array
    outside: Array
    at_risk: Array  # as the period begins
    infections: Array


def formulate(region: Region, prices: Prices, cutoff: float) -> tuple[Model, Form, Variables]:
    """The model of all plans that cost at most `cutoff`, their cost, and its main variables."""
    model, epidemic, periods = Model(), region.epidemic, []
    most = np.minimum(region.capacity, region.total)
    most_infections = max(cutoff - np.minimum(prices.given, 0) @ most, 0)
    all_given = [model.variable(0, doses) for doses in most]
    orders = _orders(model, region, all_given)

    state, cost = region.state.map(model.constant), model.constant(0)
    share = region.state.susceptible / region.state.undosed if region.state.undosed else 0
    algebra = _Relaxed(model, state, model.constant(share))
    for period, (beta, given) in enumerate(zip(region.betas, all_given, strict=True)):
        outside = model.variable(0, region.outside[period])
        doses = given + outside if region.outside[period] else given
        if (left := state.undosed - doses).span[0] < region.unwilling:
            model.require(left, least=region.unwilling)

        at_risk = model.held(epidemic.at_risk(state), 0, 1)
        algebra.state = state
        after, new = epidemic.step(state, beta, doses, _ONE, algebra)
        infections = model.held(new.everyone, 0, min(most_infections, 1))
        _tie(model, algebra.hazard, at_risk, infections)
        if epidemic.removal == 1:  # the same variable, so that its log carries over
            after = after._replace(infectious=infections * (1 - epidemic.turnover))
        main = orders[period], given, outside, at_risk, infections
        periods.append(list(map(model.index, main)))
        if not epidemic.waning:  # then nothing depends on them
            after = after._replace(removed=model.constant(0))
        state = after.map(lambda people: model.held(people, 0, 1))
        algebra.carry_on(state, epidemic.turnover, bool(epidemic.waning or epidemic.screening))
        cost += infections + given * prices.given[period] + orders[period] * prices.ordered[period]
    model.require(cost, most=cutoff)
    return model, cost, Variables(*np.array(periods).T)


def _orders(model: Model, region: Region, given: list[Form]) -> list[Form]:
    """Each period's order, which must be in time for the doses `given`, within the total.

    Later orders cost no more. So with a lead of whole periods, each is placed at the last moment.
    """
    so_far = list(accumulate(given))
    for doses, most in zip(so_far, region.total, strict=True):
        if doses.span[1] > most:
            model.require(doses, most=most)
    if region.lead % 1 == 0:
        return [*given, *[model.constant(0)] * len(given)][int(region.lead) :][: len(given)]
    orders = [model.variable(0, region.total[-1] / (1 - region.lead % 1)) for _ in given]
    for doses, shares in zip(so_far, region.arrived, strict=True):
        model.require(sum(map(Form.__mul__, orders, shares), doses * -1), least=0)
    return orders


def _tie(model: Model, hazard: Form, at_risk: Form, infections: Form) -> None:
    """State `infections = hazard * at risk`, and the same in logs.

    The step implies both. But it multiplies the hazard by each compartment apart, and the rows
    around those products are far looser.
    """
    if hazard.weights and min(one.span[1] for one in (hazard, at_risk, infections)) > 0:
        model.product(hazard, at_risk, equal_to=infections)
        model.require(model.log(infections) - model.log(hazard) - model.log(at_risk), 0, 0)


@dataclass
class _Relaxed:
    """The epidemic step's `Algebra` on a model's variables, and what it keeps between steps."""

    model: Model
    state: State  # as the step begins
    susceptible_share: Form  # of the undosed: as the step begins, and then after its infections
    hazard: Form = field(init=False)  # of the last step

    def force(self, beta: float, mixing: object, prevalence: Form) -> Form:
        """`beta * prevalence`, as there is one group."""
        return prevalence * beta

    def capped(self, hazard: Form) -> Form:
        """`min(1, hazard)`. It is the step's first operation, so the infections follow it."""
        model = self.model
        self.hazard = model.minimum(hazard, model.constant(1))
        if self.hazard is not hazard and self.hazard.weights:  # the same in logs
            capped_log = model.minimum(model.log(hazard), model.constant(0))
            model.require(model.log(self.hazard) - capped_log, 0, 0)
        share = self.susceptible_share
        self.susceptible_share = self.model.held(share - self.hazard * share, 0, 1)
        return self.hazard

    def lesser(self, a: Form, b: Form) -> Form:
        """`min(a, b)`."""
        return self.model.minimum(a, b)

    def share(self, part: Form, whole: Form) -> "Form | _Dosed":
        """`part / whole`. The share of the waned who were never dosed may be any at all."""
        if whole is self.state.undosed:
            return _Dosed(part * self.susceptible_share)
        return self.model.variable(0, 1)

    def carry_on(self, state: State, turnover: float, is_unknown: bool) -> None:
        """Find the susceptible share of the undosed in the `state` after a step."""
        share = self.susceptible_share
        if is_unknown:
            self.susceptible_share = self.model.variable(0, 1)
            self.model.product(self.susceptible_share, state.undosed, equal_to=state.susceptible)
        elif turnover:  # the newborn are all both undosed and susceptible
            rise = self.model.variable(0, 1)
            self.model.product(rise, state.undosed, equal_to=(1 - share) * turnover)
            self.susceptible_share = self.model.held(share + rise, 0, 1)


@dataclass(frozen=True)
class _Dosed:
    """Stands for `doses / undosed`, which the step only multiplies by the susceptible.

    The result is also `doses * (susceptible / undosed)`. That last share hardly depends on the
    plan, so the rows around this product are much the tighter.
    """

    result: Form

    def __mul__(self, susceptible: Form) -> Form:
        return self.result
