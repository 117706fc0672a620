"""Finds the betas under which the epidemic step reproduces given infections."""

from dataclasses import dataclass

import numpy as np

from foredose.scenarios.arrays import Array
from foredose.scenarios.counting.series import row_in_period
from foredose.scenarios.groups import People
from foredose.scenarios.notes import Note, Notes
from foredose.scenarios.scenario import Scenario
from foredose.sim.disease.epidemic import NUMBERS, Epidemic, State, frozen
from foredose.sim.disease.recorded import Recorded


@dataclass(frozen=True, eq=False)
class Course:
    """An epidemic over some periods."""

    betas: Array  # period, region
    infections: Array  # period, region: people newly infected
    states: tuple[State, ...]  # by region and group: before the first period, and after each


def invert(
    epidemic: Epidemic, state: State, infections: Array, doses: Array, people: People
) -> tuple[Array, list[State]]:
    """Solve the epidemic step for beta, period by period [11].

    `infections` are by period and region, and `doses` also by group. Returns the betas by period
    and region, and the states before the first period and after each.
    """
    betas, states = np.zeros(infections.shape), [state]
    for period, (new, given) in enumerate(zip(infections, doses, strict=True)):
        betas[period] = epidemic.beta_for(state, new, people)
        state, _ = epidemic.step(state, betas[period], given, people)
        states.append(state)
    return betas, states


class Tracer:
    """Runs the epidemic from given betas or, with `fit`, finds the betas of given infections.

    It remembers its last answer. One review's inputs mostly repeat the last review's, so only the
    periods from the first change on are worked out again.
    """

    def __init__(self, epidemic: Epidemic, people: People, fit: bool = False) -> None:
        self.epidemic, self.people, self._fit = epidemic, people, fit
        # the start, the other inputs side by side, and the result
        self._last: tuple[State, Array, Course] | None = None

    def trace(self, start: State, values: Array, doses: Array) -> Course:
        """The epidemic's course from the state `start`.

        `values` are the betas or, with `fit`, the infections, by period and region. `doses`
        are also by group.
        """
        inputs = np.concatenate([values[..., None], doses], axis=2)
        reused = self._reusable(start, inputs)
        reused_periods, state = len(reused.betas), reused.states[-1]
        values, doses = values[reused_periods:], doses[reused_periods:]
        if self._fit:
            infections = values
            betas, states = invert(self.epidemic, state, infections, doses, self.people)
        else:
            betas = values
            states, new = self.epidemic.run(state, betas, doses, self.people)
            infections = new.by_region
        course = Course(
            np.vstack([reused.betas, betas]),
            np.vstack([reused.infections, infections]),
            (*reused.states, *map(frozen, states[1:])),
        )
        self._last = start, inputs, course
        return course

    def _reusable(self, start: State, inputs: Array) -> Course:
        """The part of the last course that these inputs would only repeat."""
        if self._last is not None:
            last_start, before, course = self._last
            if start is last_start or _are_equal(start, last_start):
                same = (inputs[: len(before)] == before[: len(inputs)]).all(axis=(1, 2))
                kept = int(np.logical_and.accumulate(same).sum())
                return Course(
                    course.betas[:kept], course.infections[:kept], course.states[: kept + 1]
                )
        nothing = np.zeros((0, len(self.people.population)))
        return Course(nothing, nothing, (frozen(start),))


def _are_equal(one: State, other: State) -> bool:
    ours, theirs = (list(state.courses.parts()) if state.courses else [] for state in (one, other))
    return np.array_equal(one.parts(), other.parts()) and np.array_equal(ours, theirs)


def calibrate(scenario: Scenario, epidemic: Epidemic, recorded: Recorded) -> Course:
    """The epidemic that reproduces the scenario's cases, which `recorded` holds.

    The first recorded period only seeds the infectious, so the course begins with the second.
    Raises InputError if a region runs out of people to infect.
    """
    records, network = scenario.records, scenario.network
    course = Tracer(epidemic, network.groups, fit=True).trace(*recorded[:3])

    def within_reach(state: State) -> Array:
        """By region, the people at risk in the groups that meet anyone infectious."""
        exposed = NUMBERS.force(1.0, network.groups.mixing, state.infectious) > 0
        return np.asarray((epidemic.at_risk(state) * exposed).sum(axis=1))

    factor = scenario.settings.disease.underreporting
    at_first = network.population - records.earlier_cases * factor
    at_risk = np.array([at_first, *map(within_reach, course.states[:-1])])
    _check_enough_people(scenario, records.cases * factor >= at_risk)
    return course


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
        if len(scenario.network.groups) > 1:
            remedy += " Check too that the groups' susceptibility and contacts let it reach them."
        row = row_in_period(table, period, region, scenario.settings)
        found.append(Note("error", cause, table.file, row, remedy=remedy))
    notes = Notes()
    notes.add_many(found)
    notes.raise_errors()
