"""One period of the SVIR epidemic: susceptible, vaccinated, infectious, removed.

The same code serves everywhere. The world and calibration run it on numpy arrays, the look-ahead
master on CasADi symbols, and the full formulations on the variables of a mixed-integer program.
Only three operations differ among them, and an `Algebra` supplies those.

*Beta* is the infections that one infectious person would cause in a period if everyone were
susceptible. The *hazard* is a susceptible person's chance of infection in a period.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.settings import Rules

# A number for each region: an array, a program's expression, or a symbol of the untyped CasADi.
Quantity = Any


class Algebra(Protocol):
    """The three operations of the epidemic step that depend on the kind of quantity."""

    def capped(self, hazard: Quantity) -> Quantity:
        """`min(1, hazard)`."""

    def lesser(self, a: Quantity, b: Quantity) -> Quantity:
        """`min(a, b)`."""

    def share(self, part: Quantity, whole: Quantity) -> Quantity:
        """`part / whole`, known to lie between 0 and 1."""


class _Numbers:
    """The `Algebra` of numpy arrays."""

    def capped(self, hazard: Quantity) -> Quantity:
        """`min(1, hazard)`."""
        return np.minimum(hazard, 1.0)

    def lesser(self, a: Quantity, b: Quantity) -> Quantity:
        """`min(a, b)`."""
        return np.minimum(a, b)

    def share(self, part: Quantity, whole: Quantity) -> Quantity:
        """`part / whole`, and zero where `whole` is zero."""
        return np.clip(ratio(part, whole), 0, 1)


NUMBERS = _Numbers()


class State(NamedTuple):
    """The people in each compartment, by region.

    The compartments add up to the population. `undosed` is not one of them, but a count across
    them.
    """

    susceptible: Quantity  # not dosed, and open to infection
    protected: Quantity  # dosed, and at a risk lowered by the vaccine's efficacy
    infectious: Quantity  # able to infect others
    removed: Quantity  # immune, mostly after an infection
    undosed: Quantity  # all who never had a dose, whatever their compartment
    # dosed but not yet protected, for each period of the delay; longest waiting first
    pending: tuple[Quantity, ...]

    @classmethod
    def from_parts(cls, parts: Sequence[Quantity]) -> "State":
        """The state whose `parts` these are."""
        susceptible, protected, infectious, removed, undosed, *pending = parts
        return cls(susceptible, protected, infectious, removed, undosed, tuple(pending))

    def parts(self) -> list[Quantity]:
        """All the fields in one flat list, with an item for each group of the pending."""
        return [
            self.susceptible,
            self.protected,
            self.infectious,
            self.removed,
            self.undosed,
            *self.pending,
        ]

    def map(self, function: Callable[[Quantity], Quantity]) -> "State":
        """The state with `function` applied to each of its parts."""
        return State.from_parts([function(part) for part in self.parts()])


@dataclass(frozen=True)
class Epidemic:
    """The disease's parameters. Rates are per period."""

    efficacy: float  # the share by which protection lowers the risk of infection
    delay: int  # periods that a dosed person spends among the pending
    removal: float  # the share of the infectious who are removed
    turnover: float = 0  # the share of all people who die and are replaced by births
    waning: float = 0  # the share of the removed who lose their immunity
    lasting: float = 0  # the share of the protected who become fully immune
    screening: bool = False  # whether every dose goes to a susceptible person

    @classmethod
    def of(cls, rules: Rules) -> "Epidemic":
        """The epidemic that these settings describe."""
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
        """The same disease without screening, as the recorded campaign dosed whoever came."""
        return replace(self, screening=False)

    def at_risk(self, state: State) -> Quantity:
        """The people open to infection. A protected person counts as `1 - efficacy` of one."""
        return state.susceptible + sum(state.pending) + (1 - self.efficacy) * state.protected

    def step(
        self,
        state: State,
        beta: Quantity,
        doses: Quantity,
        population: Quantity,
        algebra: Algebra = NUMBERS,
        pressure: Quantity = None,
    ) -> tuple[State, Quantity]:
        """The state after one period in which `doses` are given, and the period's new infections.

        Every quantity is by region. The numbered comments are the steps in docs/model.md.

        `pressure` is the infectious people that a region is in effect exposed to: the hazard is
        `beta * pressure / population`. By default they are its own infectious.
        """
        # 1. Infection.
        pressure = state.infectious if pressure is None else pressure
        hazard = algebra.capped(pressure * (beta / population))
        ill_susceptible = hazard * state.susceptible
        ill_protected = hazard * ((1 - self.efficacy) * state.protected)
        ill_pending = [hazard * people for people in state.pending]
        infections = sum([ill_susceptible, ill_protected, *ill_pending])
        susceptible = state.susceptible - ill_susceptible
        protected = state.protected - ill_protected
        pending = [people - ill for people, ill in zip(state.pending, ill_pending, strict=True)]

        # 2. Removal.
        removed = state.removed + self.removal * state.infectious
        infectious = (1 - self.removal) * state.infectious + infections

        # 3, 4. The newly dosed join the pending, and those who have waited longest are protected.
        if self.screening:
            dosed = algebra.lesser(doses, susceptible)
        else:
            dosed = algebra.share(doses, state.undosed) * susceptible
        ready, *pending = [*pending, dosed]
        susceptible, undosed = susceptible - dosed, state.undosed - doses
        protected = protected + ready

        # 5. Of those whose immunity wanes, the never dosed become susceptible and the others
        # protected. Lasting immunity moves people from the protected to the removed.
        if self.waning:
            waned = self.waning * state.removed
            never_dosed = algebra.share(undosed - susceptible, infectious + removed) * waned
            susceptible, protected = susceptible + never_dosed, protected + waned - never_dosed
            removed = removed - waned
        if self.lasting:
            immune = self.lasting * (state.protected - ill_protected)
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
        """Step through several periods. `betas` and `doses` have the period as their first axis.

        Returns the states before the first period and after each, and the infections, shaped like
        `betas`.
        """
        states, infections = [state], np.zeros(np.shape(betas))
        for period, (beta, given) in enumerate(zip(betas, doses, strict=True)):
            state, infections[period] = self.step(state, beta, given, population)
            states.append(state)
        return states, infections
