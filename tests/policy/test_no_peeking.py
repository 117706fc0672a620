"""A review sees only the rows dated before its day. Every test here starts from files."""

import dataclasses
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from foredose.experiments.shared.loop import closed_loop, factory_for
from foredose.policy.catalogue import FORECASTERS
from foredose.policy.proactive import Proactive
from foredose.policy.protocols import ask
from foredose.policy.rules import ProRata
from foredose.scenarios import records
from foredose.scenarios.counting.series import Series
from foredose.scenarios.counting.tally import tally_as_of
from foredose.scenarios.loader import from_draft
from foredose.scenarios.sources.draft import Draft
from foredose.scenarios.sources.generator import synthetic
from foredose.sim.disease.epidemic import by_region
from foredose.sim.review.reports import Reports
from foredose.sim.review.tracking import Observer
from foredose.sim.supply.inventory import Inventory
from foredose.sim.truth import Truth
from foredose.sim.world import World
from helpers import START, day, infections, play, tiny

PERIODS = 5
# People far outnumber doses. Were the willing to run out, the doses that a campaign manages to give
# would rightly tell it something of the true number dosed before the start.
REGIONS = "region,population\nA,900000\nB,2000000\nC,1400000\n"
SUPPLY = f"date,supplier,doses\n{day(0)},maker,40000\n{day(1)},maker,40000\n{day(2)},maker,40000\n"


def contents(thing):
    """Every array and plain value that can be reached from an object."""
    if isinstance(thing, np.ndarray):
        yield thing
        yield from contents(thing.base)
    elif isinstance(thing, tuple | list):
        for part in thing:
            yield from contents(part)
    elif isinstance(thing, dict):
        yield from contents(list(thing.values()))
    elif hasattr(thing, "__dict__"):
        assert not callable(thing)
        yield from contents(vars(thing))
    else:
        yield thing


def assert_same(one, other):
    for ours, theirs in zip(contents(one), contents(other), strict=True):
        if isinstance(ours, np.ndarray):
            assert np.array_equal(ours, theirs, equal_nan=True), (ours, theirs)
        else:
            assert ours == theirs


STEPS = [[1], [1, 1, 1, 1, 3], [7], [14], [10], [3, 4], [7, 7, 21], [1] * 20 + [7] * 30]


@st.composite
def layouts(draw):
    """Each region's days from one report to the next, and the shares of rows that are faulty."""
    steps = st.sampled_from(STEPS)
    return {
        "steps": draw(steps.map(lambda same: [same] * 3) | st.tuples(steps, steps, steps)),
        "offsets": draw(st.sampled_from([(0, 0, 0), (0, 3, 5)])),
        "faults": draw(st.sampled_from([0, 0.1, 0.3])),
        "seed": draw(st.integers(0, 1000)),
    }


def reports(layout, first, end, totals, late=None):
    """Rows from day `first` until `end`, with every fault that reading or counting repairs."""
    rng, rows = np.random.default_rng(layout["seed"]), []
    for region, cycle, offset in zip("ABC", layout["steps"], layout["offsets"], strict=True):
        steps, today = itertools.cycle(cycle), first + offset
        while today < end:
            step = next(steps)
            fault = rng.choice(9) if rng.random() < layout["faults"] and today > first else None
            count = int(rng.integers(5, 60)) * step * {2: -1, 3: 12}.get(fault, 1)
            total = totals[region] = totals[region] + count
            odd = {1: ("", ""), 4: (-99, -99), 5: ("<5", "*"), 6: (0, 0), 7: (count, total * 3)}
            if fault != 0 and not (region == "C" and late is not None and today < late):
                rows.append((today, region, "young", *odd.get(fault, (count, total))))
                if fault == 8:
                    rows.append((today, region, "old", 7, 7))
            today += step
    return rows


@st.composite
def two_tables(draw, name, decision, firsts):
    """Two files with the same rows before the day of the decision, and unrelated rows from it."""
    first, cumulative = draw(firsts), draw(st.booleans())
    totals = dict.fromkeys("ABC", draw(st.sampled_from([0, 3000])))
    past = reports(draw(layouts()), first, decision, totals, draw(st.none() | st.integers(-30, 40)))
    files, end, wide = [], 14 * PERIODS, draw(st.sampled_from([False, False, True]))
    for _ in range(2):
        so_far, resumed = dict(totals), max(decision + draw(st.sampled_from([0, 1, 9])), first)
        rows = past + reports(draw(layouts()), resumed, end, so_far)
        rows += [(end, region, "young", 50, total + 50) for region, total in so_far.items()]
        count = f"{'cumulative_' * cumulative}{name}"
        table = pd.DataFrame(
            [(day(0, row[0]), *row[1:3], str(row[3 + cumulative])) for row in rows],
            columns=["date", "region", "age", count],
        )
        if wide:
            table = table.pivot(index=["region", "age"], columns="date", values=count).reset_index()
        files.append(table.to_csv(index=False))
    return files, {"sum_over": ["age"], "cumulative": cumulative}


SETTINGS = st.fixed_dictionaries(
    {
        "tables.cases.missing": st.sampled_from(["carry", "carry", "zero"]),
        "disease.removal_rate": st.sampled_from([1, 0.6]),
        "disease.screening": st.booleans(),
        "what_if.efficacy": st.sampled_from([1, 0.7]),
        "what_if.infection_rate": st.sampled_from([1, 1.1]),
        "surprises.beta_noise": st.sampled_from([0, 0.1]),
        "surprises.report_noise": st.sampled_from([0, 0, 0.2]),
        "surprises.report_delay_periods": st.sampled_from([0, 0, 1]),
        "surprises.behaviour": st.sampled_from([0, 0.4]),
        "surprises.travel": st.sampled_from([0, 0, 0.2]),
        "centers.capacity": st.sampled_from([0, 1000]),
    }
)


@settings(max_examples=2 * settings().max_examples)
@given(st.data(), st.integers(0, 3), SETTINGS)
def test_rows_from_the_day_of_a_decision_on_change_nothing_in_it(data, period, overrides):
    case_starts = st.sampled_from([-150, -60, -28, -17, -14, -4, -1, 0, 3])
    cases, case_source = data.draw(two_tables("cases", 14 * period, case_starts))
    doses, dose_source = data.draw(
        two_tables("doses", 14 * period, st.sampled_from([-40, -4, 0, 17]))
    )
    overrides |= {"tables.cases": case_source, "tables.vaccinations": dose_source}
    seen = []
    for case_rows, dose_rows in zip(cases, doses, strict=True):
        tables = {"regions": REGIONS, "supply": SUPPLY, "cases": case_rows}
        simulation = foredose.Simulation(tiny(overrides, PERIODS, vaccinations=dose_rows, **tables))
        for _ in range(period):
            simulation.step(simulation.suggest("incidence"))
        observation = simulation.observe()
        orders = [simulation.suggest(name) for name in ("incidence", "myopic@naive", "hedged")]
        assert np.isfinite(observation.history.betas).all()
        assert min(part.min() for part in observation.state.parts()) >= 0
        seen.append((observation, orders))
    assert_same(*seen)


def wednesdays(changed_from=None, overrides=None):
    """Weekly running totals that fall between the Sunday reviews, as in the US."""
    draft = synthetic(regions=4, subregions=3, periods=7, seed=3)
    counts = draft.tables["cases"].pivot(index="date", columns="region", values="cases")
    weeks = pd.date_range(day(-20, 3), periods=2 * len(counts) + 1, freq="7D")
    weekly = counts.iloc[np.minimum(np.arange(len(weeks)) // 2, len(counts) - 1)] // 2
    weekly = weekly.set_axis(weeks.rename("date")).astype(float)
    if changed_from is not None:
        weekly[weekly.index >= pd.Timestamp(day(changed_from))] *= [0.5, 2, 1.5, 0.5]
    cases = weekly.cumsum().round().stack().reset_index(name="cumulative_cases")
    return from_draft(Draft(draft.settings, draft.tables | {"cases": cases}), overrides)


@pytest.fixture(scope="module")
def weekly():
    return wednesdays()


@pytest.fixture(scope="module")
def other_from_period_3():
    return wednesdays(3)


HONEST = [name for name in FORECASTERS if name not in ("noisy-truth", "sarima-paper")]


@pytest.mark.parametrize(
    "policy",
    [
        "pro-rata",
        "incidence",
        "myopic",
        "myopic-fair",
        "hedged",
        *(f"proactive@{f}" for f in HONEST),
    ],
)
def test_no_honest_policy_peeks(weekly, other_from_period_3, policy):
    one, other = (foredose.compare(s, [policy]) for s in (weekly, other_from_period_3))
    ours, theirs = (run.periods.query("period == 2")["infections"] for run in (one, other))
    assert (ours != theirs).all()  # the world does read the first report after the decision
    for table, column in ("forecasts", "origin"), ("shipments", "period"):
        known = (
            getattr(run, table).query(f"{column} <= 3").drop(columns="realized", errors="ignore")
            for run in (one, other)
        )
        pd.testing.assert_frame_equal(*known, check_exact=True)


def test_nor_does_one_in_a_world_that_responds(weekly, other_from_period_3):
    wrong = {"surprises": {"behaviour": 0.5, "travel": 0.2}}
    seen = []
    for scenario in weekly, other_from_period_3:
        simulation = foredose.Simulation(scenario.with_settings(wrong))
        for _ in range(3):
            came = simulation.step(simulation.suggest("incidence"))
        seen.append((simulation.observe(), came))
    assert_same(seen[0][0], seen[1][0])
    assert (seen[0][1] != seen[1][1]).all()


REAL_ERRORS = {"forecast_error.like": "naive", "surprises.report_noise": 0.2}


@pytest.mark.parametrize("world", [{}, {"surprises": {"behaviour": 0.5, "travel": 0.2}}])
def test_the_ends_of_the_scale_are_the_oracle_and_the_honest_planner(weekly, world):
    def ordered(policy, scale):
        scenario = weekly.with_settings(world | REAL_ERRORS | {"forecast_error.scale": scale})
        return play(scenario, policy)[0].ordered

    oracle, honest = ordered("oracle", None), ordered("proactive@naive", None)
    assert not np.allclose(oracle, honest, rtol=0.01)
    assert np.array_equal(ordered("proactive@noisy-truth", 0), oracle)
    assert np.array_equal(ordered("proactive@noisy-truth", 1), honest)
    assert np.array_equal(ordered("hedged@noisy-truth", 1), ordered("hedged@naive", None))


@pytest.mark.parametrize("scale", [0.25, 1, 3])
def test_the_view_of_the_present_goes_along_the_scale(weekly, scale):
    factory = factory_for(weekly.with_settings(REAL_ERRORS), 0)
    world, planner = World(factory.truth), Watched(ProRata())
    while not world.done:
        honest, true = world.observe(), by_region(world.ledger.states[-1])
        world.step(ask(factory.informed(planner, scale), honest))
        shown = planner.seen[-1]
        assert_same(shown.history, honest.history)
        error = honest.state.infectious / true.infectious
        assert (error != 1).all()
        np.testing.assert_allclose(shown.state.infectious / true.infectious, error**scale)
        people = sum(shown.state.parts()) - shown.state.undosed
        np.testing.assert_allclose(people, honest.population)
        assert min(part.min() for part in shown.state.parts()) >= 0


def test_the_oracle_does_peek(weekly, other_from_period_3):
    one, other = (play(s, "oracle")[0].ordered[:3] for s in (weekly, other_from_period_3))
    assert not np.allclose(one, other, rtol=0.01)


def test_an_observation_cannot_be_changed(weekly):
    observation = foredose.Simulation(weekly).observe()
    arrays = [part for part in contents(observation) if isinstance(part, np.ndarray)]
    assert len(arrays) > 20
    assert not any(array.flags.writeable for array in arrays)
    assert not hasattr(observation.rules, "surprises")


def test_an_earlier_history_is_the_one_that_stood_then(weekly):
    reports = Reports(Truth.of(weekly.with_settings({"surprises.report_delay_periods": 1})))
    now = reports.history(5)
    assert_same(now.earlier(2), reports.history(3))
    assert not np.array_equal(now.earlier(2).betas, now.betas[:-2])
    started_sooner = Reports(Truth.of(weekly.with_settings({"start": day(-3)}))).history(0)
    np.testing.assert_allclose(now.earlier(8).betas, started_sooner.betas)


class Watched:
    def __init__(self, policy):
        self.policy, self.seen = policy, []

    def decide(self, observation):
        self.seen.append(observation)
        return self.policy.decide(observation)


def test_the_oracle_is_shown_the_true_state_whatever_the_reports(weekly):
    misreported = {"surprises": {"report_noise": 0.3, "report_delay_periods": 2}}
    scenario = weekly.with_settings(misreported | {"what_if.efficacy": 0.8})
    factory = factory_for(scenario, 0)
    planner = Watched(Proactive(factory.realized(), factory.router))
    ledger = closed_loop(factory.truth, factory.informed(planner))
    for period, seen in enumerate(planner.seen):
        assert np.array_equal(seen.group_state.parts(), ledger.states[period].parts())
        assert np.array_equal(seen.infections[-6:][6 - period :], ledger.infections[:period])
    assert np.array_equal(play(scenario, "oracle")[0].ordered, ledger.ordered)


def test_noisy_truth_suffers_report_surprises_but_not_the_nowcast(weekly):
    assert infections(weekly, "proactive", "noisy-truth") == infections(weekly, "oracle")
    noisy = weekly.with_settings({"surprises.report_noise": 0.5})
    misled, exact = (
        play(noisy, name, "noisy-truth")[0].ordered for name in ("proactive", "oracle")
    )
    assert not np.allclose(misled, exact, rtol=0.01)
    suggested = foredose.Simulation(weekly).suggest("oracle")
    assert np.array_equal(suggested.doses, play(weekly, "oracle")[0].orders[0].doses)


@pytest.mark.parametrize("factor", [1, 1.2])
def test_a_planner_sees_the_state_of_the_world_it_imagines(weekly, factor):
    truth = Truth.of(weekly)
    world = World(dataclasses.replace(truth, betas=truth.betas * factor))
    while not world.done:
        np.testing.assert_allclose(
            world.observe().group_state.parts(), world.ledger.states[-1].parts()
        )
        world.step(foredose.Orders(world.observe().room / 10))


def test_a_live_campaign_is_observed_like_a_simulated_one(weekly):
    simulation = foredose.Simulation(weekly)
    for _ in range(3):
        simulation.step(simulation.suggest("pro-rata"))
    simulated = simulation.observe()

    def so_far(name, column):
        table = weekly.tables[name]
        rows = table.rows[table.rows["date"] < day(3).toordinal()]
        table = dataclasses.replace(table, rows=rows)
        return Series.of(table, column, weekly.regions, ongoing=name == "cases")

    rules, network = weekly.settings.rules(), weekly.network
    series = so_far("cases", "cumulative_cases"), so_far("vaccinations", "doses")
    tally = tally_as_of(3, *series, network.population, rules)
    stock = {field.name: getattr(simulated, field.name) for field in dataclasses.fields(Inventory)}
    observer = Observer(rules, network, weekly.records.supply, weekly.records.prices)
    live = observer.observe([tally], Inventory(**stock))
    assert_same(live.state, simulated.state)
    assert_same(live.history.betas, simulated.history.betas)
    assert_same([live.infections, live.room], [simulated.infections, simulated.room])


def test_the_reviews_are_tallied_once(weekly, monkeypatch):
    monkeypatch.setattr(records, "tally_as_of", None)
    changed = weekly.with_settings({"logistics.lead_days.supplier": 9, "what_if.supply": 2})
    sent = pickle.loads(pickle.dumps(changed)).region_level()
    ours, theirs = (foredose.Simulation(s).observe() for s in (weekly, sent))
    assert np.array_equal(ours.history.betas, theirs.history.betas)
    assert ours.date == START


def test_hedged_scores_the_very_forecasts_that_were_made_at_the_time(weekly):
    class Counting:
        def __init__(self):
            self.asked = set()

        def forecast(self, history, horizon):
            self.asked.add((history.period, history.betas.tobytes()))
            return np.ones((horizon, len(history.regions)))

    forecaster, reports = Counting(), Reports(Truth.of(weekly))
    play(weekly, "hedged", forecaster)
    assert forecaster.asked == {(p, reports.history(p).betas.tobytes()) for p in range(-13, 7)}
