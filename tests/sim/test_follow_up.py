"""The periods after the campaign are run, planned for and counted."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from chains import CLOSE, random_chain
from foredose import InputError
from foredose.pages.background import input_warnings
from helpers import Fixed, cli, dated, infections, play, tiny, write_tiny

CASES = dated("date,region,cases", {"A": [100, 120, 150, 170, 200, 260, 300, 280]}, first=-2)
GIVEN = dated("date,region,doses", {"A": [500, 500, 500, 700, 700, 700]})


def longer(overrides=(), **tables):
    return tiny({"follow_up_periods": 3, **dict(overrides)}, **{"cases": CASES} | tables)


def late_wave(follow_up):
    """A's wave comes within the campaign of 4 periods, and B's far larger one after it."""
    cases = {
        "A": [40, 50, 70, 100, 140, 190, 100, 50, 25, 12, 6, 3],
        "B": [30, 30, 30, 30, 30, 30, 60, 120, 240, 480, 900, 1500],
    }
    return tiny(
        {"follow_up_periods": follow_up},
        4,
        regions="region,population\nA,20000\nB,20000\n",
        cases=dated("date,region,cases", cases, -2),
        supply=dated("date,supplier,doses", {"maker": [4000, 4000]}),
    )


def test_it_is_a_longer_campaign_with_no_more_supply():
    supply = dated("date,supplier,doses", {"maker": [1400, 0, 0, 9999]})
    ledger, _ = play(longer(supply=supply), "pro-rata")
    same, _ = play(tiny(periods=6, cases=CASES), "pro-rata")
    np.testing.assert_allclose(ledger.infections, same.infections)
    assert ledger.released.sum() == 1400
    assert len(ledger.orders) == 3  # nothing was left to decide


def test_doses_left_over_can_still_be_ordered_and_given():
    ledger, _ = play(longer(), Fixed(0, 0, 400, 1000))
    assert ledger.given.ravel().tolist() == pytest.approx([0, 0, 400, 1000, 0, 0])
    assert len(ledger.orders) == 4


def test_recorded_doses_are_given_in_every_run_while_people_wait():
    scenario = longer(regions="region,population,willing\nA,10000,0.25\n", vaccinations=GIVEN)
    run = foredose.compare(scenario, ["none", "pro-rata", "historical"])
    doses = run.periods.pivot(index="policy", columns="period", values="doses")
    assert doses.loc["none"].tolist() == [0, 0, 0, 700, 700, 700]
    assert doses.loc["pro-rata"].tolist() == pytest.approx([1400, 0, 0, 700, 400, 0])
    assert run.summary["outside_doses"].tolist() == pytest.approx([2100, 1100, 2100])
    assert run.summary["infections"][2] == pytest.approx(150 + 170 + 200 + 260 + 300 + 280)


def test_the_page_and_the_terminal_say_that_doses_include_the_recorded_ones():
    folder = write_tiny("tiny", 3, {"follow_up_periods": 3}, cases=CASES, vaccinations=GIVEN)
    said = "Doses include up to 2,100 that were recorded in the follow-up"
    assert said in cli("run", folder, "--policy", "none", "--out", "out")
    assert said in foredose.load_run("out").report()
    assert "Doses include" not in foredose.compare(longer(), "none").report()


def test_a_wave_without_doses_does_not_flatten_the_chart():
    run = foredose.compare(longer(), ["none", "pro-rata"])
    assert "none is not drawn" not in run.report()
    run.periods.loc[run.periods["policy"] == "none", "infections"] = 50_000
    assert "none is not drawn, as its peak of 50,000" in run.report()


def test_the_recorded_campaign_replayed_in_the_world_returns_the_recorded_cases():
    supply = dated("date,supplier,doses", {"maker": [500] * 3})
    ledger, _ = play(longer(vaccinations=GIVEN, supply=supply), "pro-rata")
    assert ledger.infections.ravel() == pytest.approx([150, 170, 200, 260, 300, 280])


def test_no_order_depends_on_the_doses_recorded_later():
    more = GIVEN.replace("700", "2000")
    one, other = (play(longer(vaccinations=text), "myopic")[0] for text in (GIVEN, more))
    np.testing.assert_array_equal(one.ordered, other.ordered)
    assert other.outside.sum() > one.outside.sum()


def test_planners_plan_for_it():
    short, long = (play(late_wave(periods), "oracle")[0].ordered.sum(axis=0) for periods in (0, 6))
    assert short[0] > 0.9 * short.sum()
    assert long[1] > 0.9 * long.sum()


@settings(max_examples=6)
@given(seed=st.integers(0, 99), grouped=st.booleans())
def test_with_any_supply_chain_the_oracle_stays_ahead_and_within_the_budget(seed, grouped):
    scenario = random_chain(seed, grouped).with_settings({"periods": 4, "follow_up_periods": 3})
    fair, myopic, best = (play(scenario, name)[0] for name in ("pro-rata", "myopic", "oracle"))
    rivals = min(fair.objective_value(), myopic.objective_value())
    assert best.objective_value() <= rivals * (1 + CLOSE)
    assert best.spend.sum() <= (scenario.settings.budget or np.inf)


def test_a_run_without_it_says_when_the_next_periods_would_overturn_its_headline():
    class AllToA:
        def decide(self, observation):
            return [observation.supply, 0]

    run = foredose.compare(late_wave(0), ["pro-rata", AllToA()])
    with_it = [infections(late_wave(6), policy) for policy in ("pro-rata", AllToA())]
    totals = run.info["afterward"]["totals"]
    assert [totals["pro-rata"], totals["AllToA"]] == pytest.approx(with_it)
    assert f"next 6 periods too, AllToA has {with_it[1] / with_it[0] - 1:.1%} more" in repr(run)
    assert "next 6 periods" not in repr(foredose.compare(late_wave(6), ["pro-rata", AllToA()]))
    assert foredose.compare(tiny(), "pro-rata").info["afterward"] is None


def test_cases_that_end_too_soon_name_the_follow_up_that_they_cover():
    with pytest.raises(InputError, match="set `follow_up_periods` to 3"):
        longer({"follow_up_periods": 4})


def test_a_simulation_ends_with_the_campaign_and_counts_the_rest():
    simulation, steps = foredose.Simulation(longer()), []
    while not simulation.done:
        steps.append(simulation.step(simulation.suggest("pro-rata")).sum())
    result = simulation.result()
    assert steps == pytest.approx(result.periods["infections"][:3].tolist())
    assert len(result.periods) == 6


def test_the_report_marks_it_and_states_the_generation_time():
    run = foredose.compare(longer({"disease.removal_rate": 0.7}), ["none", "pro-rata"])
    assert "and 3 of follow-up" in run.report()
    assert "those that it causes, is 20 days" in run.report()
    assert [text.get_text() for text in foredose.charts.infections(run).axes[0].texts] == [
        " follow-up"
    ]
    assert not foredose.charts.infections(foredose.compare(tiny(), "none")).axes[0].texts


def test_the_starter_has_it_and_a_floor():
    cli("new", "mine")
    starter = foredose.load("mine").settings
    assert (starter.follow_up_periods, starter.planning.equity_floor) == (6, 0.5)


@pytest.mark.parametrize(
    ("stated", "overrides", "warned"),
    [
        ({}, {"period_days": 7}, True),
        ({"period_days": 7}, {}, True),
        ({"disease": {"removal_rate": 1}}, {"period_days": 7}, True),
        ({}, {"period_days": 7, "disease.removal_rate": 0.5}, False),
        ({"period_days": 7, "disease": {"removal_rate": 1}}, {}, False),
        ({}, {}, False),
    ],
)
def test_a_generation_time_that_changed_unasked_is_a_warning(stated, overrides, warned):
    folder = write_tiny("tiny", 3, stated)
    for scenario in (
        foredose.load(folder, overrides),
        foredose.load(folder).with_settings(overrides),
    ):
        found = [w for w in input_warnings(foredose.compare(scenario, "none").info) if "gener" in w]
        assert len(found) == warned
        assert all("7 days instead of 14" in w and "removal_rate = 0.5" in w for w in found)


def test_a_sweep_over_the_period_says_so_too():
    study = foredose.sweep(tiny(), {"period_days": [7, 14]}, ["pro-rata"])
    assert any("generation time" in sentence for sentence in study.findings)
