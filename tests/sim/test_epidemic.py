from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from foredose.scenarios.groups import People
from foredose.sim.disease.calibration import invert
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.truth import Truth
from helpers import day, tiny

PLAIN = Epidemic(efficacy=0.8, delay=1, removal=1)
STATE = State(
    susceptible=600, protected=100, infectious=100, removed=150, undosed=800, pending=(50,)
).map(np.atleast_1d)


def alike(people):
    return People(np.array([people]), np.ones((1, 1)))


def test_one_step_by_hand():
    # The hazard is 0.1: 60 of S, 5 of P and 2 of V fall ill. A tenth of the undosed get a dose.
    state, infections = PLAIN.step(STATE, beta=1.0, doses=80, people=alike(1000))
    assert np.ravel(infections) == pytest.approx([67, 2])
    assert np.ravel(state.parts()) == pytest.approx([486, 143, 67, 250, 720, 54])


def test_screening_gives_every_dose_to_a_susceptible():
    state, _ = replace(PLAIN, screening=True).step(STATE, 1.0, 80, alike(1000))
    assert (state.susceptible, state.pending) == (460, (80,))


def test_waning_and_lasting_immunity_by_hand():
    # 15 wane. Of the 250 in I and R, 200 were never dosed, so 12 go to S and 3 to V.
    state, _ = replace(PLAIN, waning=0.1).step(STATE, 0.0, 0, alike(1000))
    assert np.ravel([state.susceptible, state.protected, state.removed]) == pytest.approx(
        (612, 153, 235)
    )
    state, _ = replace(PLAIN, lasting=1).step(STATE, 0.0, 0, alike(1000))
    assert (state.protected, state.removed) == (50, 350)


@pytest.mark.parametrize("delay", [0, 1, 3])
def test_when_a_dose_first_counts(delay):
    epidemic, start = replace(PLAIN, delay=delay), STATE._replace(pending=(0,) * delay)
    _, without = epidemic.run(start, np.ones(6), np.zeros(6), alike(950))
    _, dosed = epidemic.run(start, np.ones(6), np.eye(6)[0] * 100, alike(950))
    assert np.flatnonzero(without.everyone - dosed.everyone > 1e-9)[0] == delay + 1


shares = st.floats(0, 1)
epidemics = st.builds(
    Epidemic,
    shares,
    st.integers(0, 3),
    st.floats(0.1, 1),
    st.floats(0, 0.1),
    shares,
    shares,
    st.booleans(),
)


@given(epidemics, st.lists(st.tuples(st.floats(0, 30), shares), min_size=1, max_size=15))
def test_people_are_conserved(epidemic, periods):
    state = State(900.0, 0.0, 40.0, 60.0, 1000.0, (0.0,) * epidemic.delay).map(np.atleast_1d)
    for beta, share in periods:
        state, _ = epidemic.step(state, beta, share * state.undosed, alike(1000))
        assert np.min(state.parts()) >= -1e-9
        assert sum(state.parts()) - state.undosed == pytest.approx(1000)
        assert state.susceptible <= state.undosed + 1e-9


@given(epidemics, st.lists(st.floats(0.3, 1.5), min_size=1, max_size=8))
def test_calibration_recovers_the_betas(epidemic, betas):
    start, betas = State(9e5, 0.0, 1e3, 99e3, 1e6, (0.0,) * epidemic.delay), np.array(betas)
    doses = np.full(len(betas), 2e4)
    _, infections = epidemic.run(start, betas, doses, alike(1e6))
    found, _ = invert(epidemic, start, infections.by_region, doses, alike(1e6))
    np.testing.assert_allclose(found, betas)


@pytest.mark.parametrize("removal", [1, 0.5, 0.2])
def test_a_steady_epidemic_has_a_steady_beta_from_its_first_period(removal):
    # 100 new cases a period keep 100 / removal people infectious, so beta is the removal rate.
    scenario = tiny({"disease.removal_rate": removal}, regions="region,population\nA,1e8\n")
    truth = Truth.of(scenario)
    assert truth.past_states[0].infectious == pytest.approx(100 / removal)
    np.testing.assert_allclose(np.vstack([truth.past_betas, truth.betas]), removal, rtol=1e-4)


def test_those_still_infectious_come_first_from_the_earlier_cases():
    totals = "".join(f"{day(period, -1)},A,{1200 + 100 * period}\n" for period in range(-2, 4))
    scenario = tiny({"disease.removal_rate": 0.25}, cases="date,region,cumulative_cases\n" + totals)
    first = Truth.of(scenario).past_states[0]
    assert np.ravel([first.susceptible, first.infectious, first.removed]).tolist() == [
        8900,
        400,
        700,
    ]
