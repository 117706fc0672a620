"""Finds the betas under which the epidemic step returns given infections."""

import numpy as np

from foredose.scenarios.arrays import Array, ratio
from foredose.scenarios.notes import Note, Notes
from foredose.scenarios.scenario import Scenario
from foredose.scenarios.series import row_in_period
from foredose.sim.epidemic import Epidemic, State


def invert(
    epidemic: Epidemic, state: State, infections: Array, doses: Array, population: Array
) -> tuple[Array, list[State]]:
    """Equation [11]: each period's beta, and the states before and after each period."""
    betas, states = np.zeros(infections.shape), [state]
    for period, (new, given) in enumerate(zip(infections, doses, strict=True)):
        betas[period] = ratio(new * population, state.infectious * epidemic.at_risk(state))
        state, _ = epidemic.step(state, betas[period], given, population)
        states.append(state)
    return betas, states


def calibrate(scenario: Scenario, epidemic: Epidemic) -> tuple[Array, list[State]]:
    """Betas and states from the second recorded period on. The first seeds the infectious."""
    records, population = scenario.records, scenario.network.population
    factor = scenario.settings.disease.underreporting
    infections = records.cases * factor
    removed, dosed = records.earlier_cases * factor, records.earlier_doses + records.doses[0]
    never_ill = population - infections[0] - removed
    first = State(
        susceptible=never_ill * (1 - dosed / population),
        protected=never_ill * dosed / population,
        infectious=infections[0],
        removed=removed,
        undosed=population - dosed,
        pending=tuple(np.zeros_like(population) for _ in range(epidemic.delay)),
    )
    betas, states = invert(epidemic, first, infections[1:], records.doses[1:], population)
    at_risk = np.array([population - removed, *map(epidemic.at_risk, states[:-1])])
    _check_enough_people(scenario, infections >= at_risk)
    return betas, states


def _check_enough_people(scenario: Scenario, too_many: Array) -> None:
    table, found = scenario.tables["cases"], []
    for at in np.flatnonzero(too_many.any(axis=0)):
        region, period = (
            scenario.regions[at],
            int(too_many[:, at].argmax()) - scenario.records.history,
        )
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
