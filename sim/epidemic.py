"""One period of the SVIR epidemic, written once.

The world and calibration run it on numpy arrays, the look-ahead master on CasADi symbols, and
the full formulations on the variables of a mixed-integer program. Only three operations differ
among them, and an `Algebra` supplies those.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.settings import Rules

Quantity = Any  # a number for each region, as an array or as a symbolic expression


class Algebra(Protocol):
    def capped(self, hazard: Quantity) -> Quantity:
        """`min(1, hazard)`."""

    def lesser(self, a: Quantity, b: Quantity) -> Quantity: ...

    def share(self, part: Quantity, whole: Quantity) -> Quantity:
        """`part / whole`, known to lie between 0 and 1."""


class _Numbers:
    def capped(self, hazard: Quantity) -> Quantity:
        return np.minimum(hazard, 1.0)

    def lesser(self, a: Quantity, b: Quantity) -> Quantity:
        return np.minimum(a, b)

    def share(self, part: Quantity, whole: Quantity) -> Quantity:
        return np.clip(ratio(part, whole), 0, 1)


NUMBERS = _Numbers()


class State(NamedTuple):
    """People in each compartment. All but `undosed`, which is a count, sum to the population."""

    susceptible: Quantity
    protected: Quantity
    infectious: Quantity
    removed: Quantity
    undosed: Quantity
    pending: tuple[Quantity, ...]  # dosed and still susceptible, longest waiting first

    @classmethod
    def from_parts(cls, parts: Sequence[Quantity]) -> "State":
        susceptible, protected, infectious, removed, undosed, *pending = parts
        return cls(susceptible, protected, infectious, removed, undosed, tuple(pending))

    def parts(self) -> list[Quantity]:
        return [*self[:-1], *self.pending]

    def map(self, function: Callable[[Quantity], Quantity]) -> "State":
        return State.from_parts([function(part) for part in self.parts()])


@dataclass(frozen=True)
class Epidemic:
    """The disease's parameters. Rates are per period."""

    efficacy: float
    delay: int
    removal: float
    turnover: float = 0
    waning: float = 0
    lasting: float = 0
    screening: bool = False

    @classmethod
    def of(cls, rules: Rules) -> "Epidemic":
        disease = rules.disease
        return cls(
            efficacy=disease.vaccine_efficacy,
            delay=disease.immunity_delay_periods,
            removal=disease.removal_rate,
            turnover=disease.turnover_per_year * rules.period_days / 365,
            waning=disease.waning_rate,
            lasting=disease.lasting_immunity,
            screening=disease.screening,
        )

    def unscreened(self) -> "Epidemic":
        """The same disease under the recorded campaign, whose doses went to whoever came."""
        return replace(self, screening=False)

    def at_risk(self, state: State) -> Quantity:
        return state.susceptible + sum(state.pending) + (1 - self.efficacy) * state.protected

    def step(
        self,
        state: State,
        beta: Quantity,
        doses: Quantity,
        population: Quantity,
        algebra: Algebra = NUMBERS,
    ) -> tuple[State, Quantity]:
        """The next state, and the period's new infections. The numbers are docs/model.md's."""
        # 1. Infection.
        hazard = algebra.capped(state.infectious * (beta / population))
        exposed = [state.susceptible, (1 - self.efficacy) * state.protected, *state.pending]
        caught = [hazard * people for people in exposed]
        infections = sum(caught)
        susceptible, protected = state.susceptible - caught[0], state.protected - caught[1]
        pending = [people - ill for people, ill in zip(state.pending, caught[2:], strict=True)]

        # 2. Removal.
        removed = state.removed + self.removal * state.infectious
        infectious = (1 - self.removal) * state.infectious + infections

        # 3, 4. Doses join the queue for protection, and those who have waited leave it.
        if self.screening:
            dosed = algebra.lesser(doses, susceptible)
        else:
            dosed = algebra.share(doses, state.undosed) * susceptible
        ready, *pending = [*pending, dosed]
        susceptible, undosed = susceptible - dosed, state.undosed - doses
        protected = protected + ready

        # 5. Waning returns the never dosed to S and the others to V. Lasting immunity is V to R.
        if self.waning:
            waned = self.waning * state.removed
            never_dosed = algebra.share(undosed - susceptible, infectious + removed) * waned
            susceptible, protected = susceptible + never_dosed, protected + waned - never_dosed
            removed = removed - waned
        if self.lasting:
            immune = self.lasting * (state.protected - caught[1])
            protected, removed = protected - immune, removed + immune

        # 6. Turnover.
        after = State(susceptible, protected, infectious, removed, undosed, tuple(pending))
        if self.turnover:
            after = after.map(lambda people: (1 - self.turnover) * people)
            born = self.turnover * population
            after = after._replace(
                susceptible=after.susceptible + born, undosed=after.undosed + born
            )
        return after, infections

    def run(
        self, state: State, betas: Array, doses: Array, population: Array
    ) -> tuple[list[State], Array]:
        """The states before and after each period, and each period's infections."""
        states, infections = [state], np.zeros(np.shape(betas))
        for period, (beta, given) in enumerate(zip(betas, doses, strict=True)):
            state, infections[period] = self.step(state, beta, given, population)
            states.append(state)
        return states, infections
