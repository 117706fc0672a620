"""One period of the SVIR epidemic: susceptible, vaccinated, infectious, removed.

The same code serves everywhere. The world and calibration run it on numpy arrays, the look-ahead
master on CasADi symbols, and the full formulations on the variables of a mixed-integer program.
Only four operations differ among them, and an `Algebra` supplies those.

People and doses are counted by region and group, and there is one beta for each region. Arrays may
have further axes in front, such as the paths of a forecast.

*Beta* is the infections that one infectious person would cause in a period if everyone were
susceptible. The *hazard* is a susceptible person's chance of infection in a period.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from foredose.scenarios.arrays import Array, locked, ratio
from foredose.scenarios.groups import People
from foredose.scenarios.settings import Rules
from foredose.sim.disease.courses import Courses
from foredose.sim.disease.vaccines import Vaccines

# A number for each region and group: an array, a program's expression, or a symbol of the untyped
# CasADi.
Quantity = Any


class Algebra(Protocol):
    """The operations of the epidemic step that depend on the kind of quantity."""

    def force(self, beta: Quantity, mixing: Quantity, prevalence: Quantity) -> Quantity:
        """`beta * (mixing @ prevalence)`, within each region."""

    def capped(self, hazard: Quantity) -> Quantity:
        """`min(1, hazard)`."""

    def lesser(self, a: Quantity, b: Quantity) -> Quantity:
        """`min(a, b)`."""

    def share(self, part: Quantity, whole: Quantity) -> Quantity:
        """`part / whole`, known to lie between 0 and 1."""


class _Numbers:
    """The `Algebra` of numpy arrays."""

    def force(self, beta: Quantity, mixing: Quantity, prevalence: Quantity) -> Quantity:
        """`beta * (mixing @ prevalence)`, within each region."""
        return np.asarray(beta)[..., None] * np.einsum("...gk,...k->...g", mixing, prevalence)

    def capped(self, hazard: Quantity) -> Quantity:
        """`min(1, hazard)`."""
        return np.minimum(hazard, 1.0)

    def lesser(self, a: Quantity, b: Quantity) -> Quantity:
        """`min(a, b)`."""
        return np.minimum(a, b)

    def share(self, part: Quantity, whole: Quantity) -> Quantity:
        """`part / whole`, and zero where `whole` is zero."""
        return np.minimum(np.maximum(ratio(part, whole), 0), 1)


NUMBERS = _Numbers()


class State(NamedTuple):
    """The people in each compartment, by region, and in the epidemic step also by group.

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
        """All the fields in one flat list, with an item for each cohort of the pending."""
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

    @property
    def courses(self) -> Courses | None:
        """With products, how far the dosed have come in their courses."""
        return None

    def with_courses(self, courses: Courses | None) -> "State":
        """The same people, with the dosed among them divided into these `courses`."""
        if courses is None:
            return self
        state = _StateWithCourses(*self)
        state.divided = courses
        return state


class _StateWithCourses(State):
    """A state with products. It is a class apart so that a `State` still unpacks into six."""

    divided: Courses

    @property
    def courses(self) -> Courses:
        return self.divided

    def map(self, function: Callable[[Quantity], Quantity]) -> State:
        def by_product(people: Array) -> Array:
            return locked(np.stack([function(one) for one in np.moveaxis(people, -1, 0)], axis=-1))

        return super().map(function).with_courses(self.divided.map(by_product))


def frozen(state: State) -> State:
    """A copy of the state whose arrays cannot be written to."""
    return state.map(locked)


def by_region(state: State) -> State:
    """A state by region and group, with the groups added up."""
    return state.map(lambda people: people.sum(axis=-1))


class Infections(NamedTuple):
    """The people newly infected, by region and group."""

    everyone: Quantity  # whether dosed or not
    # those of them whom the vaccine was protecting; with products, each times its efficacy against
    # death
    protected: Quantity

    @property
    def by_region(self) -> Array:
        """Everyone newly infected, with the groups added up."""
        return np.asarray(self.everyone.sum(axis=-1))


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
    vaccines: Vaccines | None = None  # the products, which replace `efficacy`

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
            vaccines=Vaccines.of(rules),
        )

    def unscreened(self) -> "Epidemic":
        """The same disease without screening, as the recorded campaign dosed whoever came."""
        return replace(self, screening=False)

    def at_risk(self, state: State) -> Quantity:
        """The people open to infection. A protected person counts as `1 - efficacy` of one."""
        return state.susceptible + sum(state.pending) + self._protected_at_risk(state)

    def _protected_at_risk(self, state: State) -> Quantity:
        if self.vaccines and state.courses:
            return state.courses.at_risk(self.vaccines)
        return (1 - self.efficacy) * state.protected

    def reach(self, state: State, people: People) -> Array:
        """By region, the infections that one infectious person causes at a beta of 1.

        With one group, that is the share of people who are `at_risk`.
        """
        infectious = np.maximum(state.infectious, 1e-100)
        exposure = NUMBERS.force(1.0, people.mixing, infectious / people.population)
        return np.asarray((self.at_risk(state) * exposure).sum(axis=-1) / infectious.sum(axis=-1))

    def beta_for(self, state: State, infections: Array, people: People) -> Array:
        """The beta under which the next step brings each region these `infections` [11]."""
        at_risk = self.at_risk(state)
        exposure = NUMBERS.force(1.0, people.mixing, state.infectious / people.population)
        beta = ratio(infections, (at_risk * exposure).sum(axis=-1))
        # A group whose hazard is at its cap has no more to give, so the others must make up for it.
        for _ in range(exposure.shape[-1] - 1):
            if not (capped := beta[..., None] * exposure > 1).any():
                break
            left = infections - (at_risk * capped).sum(axis=-1)
            beta = np.maximum(beta, ratio(left, (at_risk * exposure * ~capped).sum(axis=-1)))
        return beta

    def step(
        self,
        state: State,
        beta: Quantity,
        doses: Quantity,
        people: People,
        algebra: Algebra = NUMBERS,
        pressure: Quantity = None,
    ) -> tuple[State, Infections]:
        """The state after one period in which `doses` are given, and the period's new infections.

        `beta` is by region, and the rest by region and group. The numbered comments are the steps
        in docs/model.md. With products, `doses` are a dosing, as vaccines.py describes it.

        `pressure` is the infectious people that a region is in effect exposed to. By default they
        are its own infectious.
        """
        # 1. Infection. This is the only step in which the groups meet.
        pressure = state.infectious if pressure is None else pressure
        hazard = algebra.capped(algebra.force(beta, people.mixing, pressure / people.population))
        ill_susceptible = hazard * state.susceptible
        ill_protected = hazard * self._protected_at_risk(state)
        ill_pending = [hazard * cohort for cohort in state.pending]
        infections = sum(ill_pending, ill_susceptible + ill_protected)
        susceptible = state.susceptible - ill_susceptible
        protected = state.protected - ill_protected
        pending = [cohort - ill for cohort, ill in zip(state.pending, ill_pending, strict=True)]

        vaccines, courses, spared = self.vaccines, state.courses, ill_protected
        if vaccines and courses:
            first, second = vaccines.apart(doses, people.population.shape[-1])
            doses, spared = (
                first.sum(axis=-1),
                hazard * courses.at_risk(vaccines, vaccines.against_death),
            )
            courses = courses.escaping(vaccines, hazard)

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
            if courses:
                courses, immune = courses.less_immune(self.lasting)
            protected, removed = protected - immune, removed + immune
        if vaccines and courses:
            courses = courses.dosed(vaccines, first, second, dosed)
            courses = courses.joined_by(waned - never_dosed) if self.waning else courses

        # 6. Turnover.
        after = State(susceptible, protected, infectious, removed, undosed, tuple(pending))
        if self.turnover:
            survival, born = 1 - self.turnover, self.turnover * people.population
            after = State.from_parts([survival * part for part in after.parts()])
            after = after._replace(
                susceptible=after.susceptible + born, undosed=after.undosed + born
            )
            courses = courses and courses.map(lambda part: survival * part)
        return after.with_courses(courses), Infections(infections, spared)

    def run(
        self, state: State, betas: Array, doses: Array, people: People
    ) -> tuple[list[State], Infections]:
        """Step through several periods. `betas` and `doses` have the period as their first axis.

        Returns the states before the first period and after each, and the infections, which are
        shaped like `betas` with a last axis for the group.
        """
        states, shape = [state], (*np.shape(betas), people.population.shape[-1])
        everyone, protected = np.zeros(shape), np.zeros(shape)
        for period, (beta, given) in enumerate(zip(betas, doses, strict=True)):
            state, (everyone[period], protected[period]) = self.step(state, beta, given, people)
            states.append(state)
        return states, Infections(everyone, protected)
