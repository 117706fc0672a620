"""Finds the betas under which the epidemic step reproduces given infections."""

from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.counting.series import row_in_period
from foredose.scenarios.counting.tally import Tally
from foredose.scenarios.notes import Note, Notes
from foredose.scenarios.scenario import Scenario
from foredose.sim.epidemic import Epidemic, State
from foredose.sim.observation import frozen


@dataclass(frozen=True, eq=False)
class Course:
    """An epidemic over some periods."""

    betas: Array  # period, region
    infections: Array  # period, region: people newly infected
    states: tuple[State, ...]  # before the first period, and after each


def invert(
    epidemic: Epidemic, state: State, infections: Array, doses: Array, population: Array
) -> tuple[Array, list[State]]:
    """Solve the epidemic step for beta, period by period [11].

    `infections` and `doses` are by period and region. Returns the betas on the same axes, and the
    states before the first period and after each.
    """
    betas, states = np.zeros(infections.shape), [state]
    for period, (new, given) in enumerate(zip(infections, doses, strict=True)):
        betas[period] = ratio(new * population, state.infectious * epidemic.at_risk(state))
        state, _ = epidemic.step(state, betas[period], given, population)
        states.append(state)
    return betas, states


class Tracer:
    """Runs the epidemic from given betas or, with `fit`, finds the betas of given infections.

    It remembers its last answer. One review's inputs mostly repeat the last review's, so only the
    periods from the first change on are worked out again.
    """

    def __init__(self, epidemic: Epidemic, population: Array, fit: bool = False) -> None:
        self.epidemic, self.population, self._fit = epidemic, population, fit
        self._last: tuple[Array, Course] | None = None  # the inputs side by side, and the result

    def trace(self, start: State, values: Array, doses: Array) -> Course:
        """The epidemic's course from the state `start`.

        `values` are the betas or, with `fit`, the infections. Like `doses`, they are by period and
        region.
        """
        inputs = np.hstack([values, doses])
        reused = self._reusable(start, inputs)
        reused_periods, state = len(reused.betas), reused.states[-1]
        values, doses = values[reused_periods:], doses[reused_periods:]
        if self._fit:
            infections = values
            betas, states = invert(self.epidemic, state, infections, doses, self.population)
        else:
            betas = values
            states, infections = self.epidemic.run(state, betas, doses, self.population)
        course = Course(
            np.vstack([reused.betas, betas]),
            np.vstack([reused.infections, infections]),
            (*reused.states, *map(frozen, states[1:])),
        )
        self._last = inputs, course
        return course

    def _reusable(self, start: State, inputs: Array) -> Course:
        """The part of the last course that these inputs would only repeat."""
        if self._last is not None:
            before, course = self._last
            if np.array_equal(start.parts(), course.states[0].parts()):
                same = (inputs[: len(before)] == before[: len(inputs)]).all(axis=1)
                kept = int(np.logical_and.accumulate(same).sum())
                return Course(
                    course.betas[:kept], course.infections[:kept], course.states[: kept + 1]
                )
        nothing = np.zeros((0, len(self.population)))
        return Course(nothing, nothing, (frozen(start),))


def first_state(
    tally: Tally, underreporting: float, epidemic: Epidemic, population: Array
) -> State:
    """The state after the tally's first period, from which calibration starts.

    Infections are taken to have been steady until then, so `infections / removal rate` people are
    infectious. With a removal rate under 1, that is more than the period's own infections. The rest
    are taken first from the earlier cases on record, and then from people with no recorded
    infection, but never more than half of those.
    """
    new = np.minimum(tally.cases[0] * underreporting, population)
    earlier = np.minimum(tally.earlier_cases * underreporting, population - new)
    lingering = np.minimum(new * (1 / epidemic.removal - 1), (population - new + earlier) / 2)
    infectious, removed = new + lingering, np.maximum(earlier - lingering, 0)
    never_ill, dosed = population - infectious - removed, tally.earlier_doses + tally.doses[0]
    return State(
        susceptible=never_ill * (1 - dosed / population),
        protected=never_ill * dosed / population,
        infectious=infectious,
        removed=removed,
        undosed=population - dosed,
        pending=tuple(np.zeros_like(population) for _ in range(epidemic.delay)),
    )


def calibrate(scenario: Scenario, epidemic: Epidemic) -> tuple[Array, list[State]]:
    """The betas that reproduce the scenario's cases, and the state around each period.

    The first recorded period only seeds the infectious, so the betas, by period and region, begin
    with the second. Raises InputError if a region runs out of people to infect.
    """
    records, population = scenario.records, scenario.network.population
    factor = scenario.settings.disease.underreporting
    infections, removed = records.cases * factor, records.earlier_cases * factor
    first = first_state(records.final, factor, epidemic, population)
    betas, states = invert(epidemic, first, infections[1:], records.doses[1:], population)
    at_risk = np.array([population - removed, *map(epidemic.at_risk, states[:-1])])
    _check_enough_people(scenario, infections >= at_risk)
    return betas, states


def _check_enough_people(scenario: Scenario, too_many: Array) -> None:
    """Raise InputError for each region with a period marked in `too_many`, by period and region."""
    table, found = scenario.tables["cases"], []
    for at in np.flatnonzero(too_many.any(axis=0)):
        region = scenario.regions[at]
        period = int(too_many[:, at].argmax()) - scenario.records.history
        cause = (
            f"by the period from {scenario.settings.date(period)}, '{region}' has more infections "
            "than people left to infect"
        )
        remedy = (
            "Name running totals `cumulative_cases`, and check the population, "
            "disease.underreporting and disease.waning_rate."
        )
        row = row_in_period(table, period, region, scenario.settings)
        found.append(Note("error", cause, table.file, row, remedy=remedy))
    notes = Notes()
    notes.add_many(found)
    notes.raise_errors()
