"""The epidemic by group, and who gets the doses."""

import csv
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foredose
from chains import random_chain
from foredose.scenarios.groups import People
from foredose.sim.disease.epidemic import Epidemic, State
from foredose.sim.truth import Truth
from helpers import Fixed, by_group, dated, day, play, tiny

THREE = "group,share,fatality_ratio\nyoung,0.5,0.001\nmiddle,0.4,0.01\nold,0.1,0.1\n"
PEOPLE = People(np.array([1000.0, 500]), np.array([[0.75, 0.25], [0.5, 0.5]]))
STATE = State(*np.array([[800, 200], [0, 100], [200, 0], [0, 200], [1000, 400.0]]), ())


def test_one_step_by_hand():
    # A fifth of the first group is infectious, so at a beta of 2 the hazards are 0.3 and 0.2.
    state, infections = Epidemic(0.8, 0, 1).step(STATE, 2.0, np.array([0, 100]), PEOPLE)
    np.testing.assert_allclose(infections, [[240, 44], [0, 4]])
    np.testing.assert_allclose([state.susceptible, state.protected], [[560, 120], [0, 136]])


@pytest.mark.parametrize("beta", [2, 8])  # at 8, the first group's hazard is at its cap
def test_the_step_is_inverted(beta):
    epidemic = Epidemic(0.8, 0, 1)
    _, infections = epidemic.step(STATE, beta, 0, PEOPLE)
    assert epidemic.beta_for(STATE, infections.by_region, PEOPLE) == pytest.approx(beta)


def test_nine_ages_gives_the_independent_results(nine_ages):
    scenario = foredose.load(nine_ages)
    ages = scenario.network.groups.names
    first = {"under 20": ages[:2], "20-49": ages[2:5], "20+": ages[2:], "60+": ages[6:]}
    rows = list(csv.DictReader(nine_ages.with_suffix(".expected.csv").read_text().splitlines()))
    assert len(rows) == 6
    for row in rows:
        ordered = scenario.with_settings({"planning.priority": [first.get(row["first"], ages)]})
        ledger, _ = play(ordered, "none" if row["first"] == "no doses" else "pro-rata")
        assert ledger.infections.sum() == pytest.approx(float(row["infections"]), rel=1e-4)
        assert ledger.group_deaths.sum() == pytest.approx(float(row["deaths"]), rel=1e-4)
    oracle, _ = play(scenario.with_settings({"planning.objective": "deaths"}), "oracle")
    assert oracle.objective_value() < min(float(row["deaths"]) for row in rows)


@pytest.mark.parametrize(
    ("priority", "shares", "expected"),
    [
        ([], None, [700, 560, 140]),
        (["old"], None, [222.22, 177.78, 1000]),
        (["old", "young"], None, [400, 0, 1000]),
        ([["old", "middle"]], None, [0, 1120, 280]),
        (["old"], [0.5, 0, 0], [700, 0, 700]),
        (["middle"], [[0, 0, 1]], [0, 400, 1000]),
    ],
)
def test_doses_follow_the_orders_and_then_the_priority(priority, shares, expected):
    scenario = tiny({"planning.priority": priority}, groups=THREE)
    ledger, _ = play(scenario, Fixed(1400, groups=shares))
    assert ledger.group_given[0, 0] == pytest.approx(expected, abs=0.01)


def test_doses_are_allotted_when_they_are_given():
    simulation = foredose.Simulation(tiny({"logistics.lead_days.supplier": 14}, groups=THREE))
    simulation.step(foredose.Orders([1400], groups=[1, 0, 0]))
    simulation.step(foredose.Orders([0], groups=[0, 1, 0]))
    np.testing.assert_allclose(simulation.observe().group_given[:, 0], [[0, 0, 0], [0, 1400, 0]])


@pytest.mark.parametrize("shares", [[1, 0], [0.6, 0.6, 0], [-0.1, 1, 0], [np.nan, 0, 0], "old"])
def test_unsound_shares_are_refused(shares):
    with pytest.raises(foredose.InputError, match=r"Orders\.groups"):
        play(tiny(groups=THREE), Fixed(1400, groups=shares))


def test_those_not_yet_eligible_neither_wait_nor_make_room():
    groups = f"group,share,fatality_ratio,eligible_from\nyoung,0.9,0,{day(0, 1)}\nold,0.1,0,\n"
    simulation = foredose.Simulation(tiny(groups=groups))
    seen = simulation.observe()
    assert np.ravel([seen.waiting, seen.room]) == pytest.approx([1000, 1000])
    assert seen.newly_eligible.ravel() == pytest.approx([0, 9000, 0])
    simulation.step(foredose.Orders([1400], groups=[1, 0]))
    simulation.step([0])
    np.testing.assert_allclose(simulation.observe().group_given[:, 0], [[0, 1000], [400, 0]])


def test_one_groups_surplus_serves_no_other():
    """All the old have had a dose when half of everyone loses interest."""
    settings = {"planning.priority": ["old"], "surprises": {"demand_drop": 0.5, "demand_period": 1}}
    simulation = foredose.Simulation(tiny(settings, groups=THREE))
    simulation.step([1000])
    seen = simulation.observe()
    assert [*seen.group_waiting[0], *seen.waiting] == pytest.approx([2500, 2000, 0, 4500])


def test_deaths_and_years_lost_by_hand():
    groups = "group,share,fatality_ratio,years_lost\nyoung,0.5,0.01,50\nold,0.5,0.1,10\n"
    settings = {"disease": {"efficacy_against_death": 0.75, "vaccine_efficacy": 0}}
    everyone_old = by_group("doses", -5, old=[5000])
    ledger, _ = play(tiny(settings, groups=groups, vaccinations=everyone_old), "none")
    np.testing.assert_allclose(ledger.group_infections, 50)
    np.testing.assert_allclose(ledger.group_deaths[0, 0], [0.5, 1.25])
    np.testing.assert_allclose(ledger.group_years_lost[0, 0], [25, 12.5])


def test_the_recorded_doses_return_the_recorded_deaths():
    scenario = tiny(
        {"disease.efficacy_against_death": 0.75},
        cases=dated("date,region,cases,deaths", {"A": ["100,2"] * 5}, -2),
        vaccinations=dated("date,region,doses", {"A": [8000]}, -2),
    )
    assert play(scenario, "historical")[0].group_deaths.sum() == pytest.approx(6)


def test_the_first_cases_are_split_as_recorded_or_else_by_the_eigenvector():
    groups = "group,share,fatality_ratio,susceptibility\nyoung,0.5,0,3\nold,0.5,0,1\n"
    cases = by_group("cases", -2, young=[10] * 5, old=[90] * 5)
    for tables, expected in ({}, [75, 25]), ({"cases": cases}, [10, 90]):
        first = Truth.of(tiny(groups=groups, **tables)).past_states[0]
        assert first.infectious[0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("vaccinations", "expected"),
    [
        (by_group("doses", 0, young=[300], old=[600], unknown=[90]), [330, 0, 660]),
        (by_group("doses", 0, old=[1900]), [0, 0, 1000]),  # held at the old people
        (dated("date,region,doses", {"A": [1000]}), [500, 400, 100]),
    ],
)
def test_the_recorded_doses_ignore_the_priority_and_return_the_cases(vaccinations, expected):
    scenario = tiny({"planning.priority": ["middle"]}, groups=THREE, vaccinations=vaccinations)
    ledger, _ = play(scenario, "historical")
    assert ledger.group_given[0, 0] == pytest.approx(expected)
    np.testing.assert_allclose(ledger.infections, 100)


def test_a_review_sees_no_later_row_of_any_group():
    def seen(later):
        """The old report seldom, so that hindsight would fill their gap from the later rows."""
        totals = {"young": [0, 50, 100, 150, 200, 250, 300], "old": [0, *[""] * 3, *later]}
        tables = {"cases": by_group("cumulative_cases", -3, **totals)}
        tables["vaccinations"] = by_group("cumulative_doses", -3, **totals)
        simulation = foredose.Simulation(tiny(groups=THREE, **tables))
        return [state.parts() for state in simulation.observe().history.group_states]

    assert np.array_equal(seen([40, 50, 60]), seen([400, 500, 600]))


class Reckless:
    """Orders too much, and shares it at random among groups that may not want it."""

    def decide(self, observation):
        rng = np.random.default_rng(observation.period)
        shares = rng.dirichlet(np.full(4, 0.3), size=3)[:, :3]
        return foredose.Orders(rng.random(3) * observation.at_suppliers.sum(), groups=shares)


seeds, chain = st.integers(0, 7), cache(random_chain)  # few, as reading one takes most of the time
ODD_WORLDS = st.fixed_dictionaries(
    {
        "disease.screening": st.booleans(),
        "disease.waning_rate": st.sampled_from([0, 0.2]),
        "disease.removal_rate": st.sampled_from([1, 0.6]),
        "disease.turnover_per_year": st.sampled_from([0, 0.3]),
        "what_if.supply": st.sampled_from([1, 8]),
        "what_if.demand": st.sampled_from([0.3, 1, 2]),
        "what_if.infection_rate": st.sampled_from([1, 5]),
        "surprises.demand_drop": st.sampled_from([0, 0.6]),
        "surprises.travel": st.sampled_from([0, 0.2]),
        "surprises.behaviour": st.sampled_from([0, 0.3]),
        "surprises.report_noise": st.sampled_from([0, 0.3]),
    }
)


@given(seeds, ODD_WORLDS, st.sampled_from([Reckless, "pro-rata", "myopic"]))
def test_people_and_doses_are_conserved_in_each_group(seed, settings, policy):
    ledger, truth = play(chain(seed, grouped=True).with_settings(settings), policy)
    groups, turnover = truth.network.groups, Epidemic.of(truth.rules).turnover
    np.testing.assert_allclose(ledger.group_given.sum(axis=2), ledger.given, atol=1e-6)
    willing, dosed = truth.network.by_region(truth.network.willing_by_group), 0
    for period, (state, doses) in enumerate(
        zip(ledger.states[1:], ledger.group_given, strict=True)
    ):
        assert (doses >= 0).all() and (dosed + doses <= willing + 1e-6).all()
        assert not doses[:, ~groups.eligible(truth.rules.date(period))].any()
        dosed = (dosed + doses) * (1 - turnover)
        np.testing.assert_allclose(state.undosed + dosed, groups.population)
        np.testing.assert_allclose(sum(state.parts()) - state.undosed, groups.population)
        assert np.min(state.parts()) >= -1e-6


IDENTICAL = {
    "groups": "group,share,fatality_ratio\na,0.5,0.01\nb,0.3,0.01\nc,0.2,0.01\n",
    "contacts": "group,a,b,c\na,8,1,1\nb,2,5,3\nc,0,1,9\n",  # ten each, but mostly at home
}


@given(seeds, ODD_WORLDS, st.sampled_from(["historical", "pro-rata", "incidence"]))
def test_identical_groups_change_nothing(seed, settings, policy):
    doses = {"vaccinations": dated("date,region,doses", {"A": [2000] * 6, "B": [500] * 6}, -2)}
    whole, split = (
        play(chain(seed, **doses, **tables).with_settings(settings), policy)[0]
        for tables in ({}, IDENTICAL)
    )
    for name in "infections", "given", "subregion_given", "betas", "spend":
        np.testing.assert_allclose(getattr(split, name), getattr(whole, name), 1e-7, 1e-5)
    assert split.group_deaths.sum() == pytest.approx(whole.infections.sum() / 100)
