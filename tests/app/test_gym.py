"""The Gymnasium environment, and the example that searches in it. Warnings are errors."""

import runpy
import subprocess
import sys

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence

import foredose
from foredose import InputError
from foredose.gym import AllocationEnv, orders
from helpers import ROOT, cli, dated, tiny, two_regions, write_tiny

EXAMPLE = ROOT / "examples/learned_policy.py"
NOISE = {"surprises.beta_noise": 0.2, "surprises.report_noise": 0.2}
SCENARIOS = {
    "centers and a budget": lambda: foredose.generate(4, 2, 6).with_settings(NOISE),
    "groups": lambda: foredose.load("three-ages"),
    "products": lambda: foredose.load(ROOT / "tests/cases/two-doses"),
    "follow-up": lambda: foredose.load("two-waves", {"periods": 5, "follow_up_periods": 5}),
    "no supply": lambda: tiny({"what_if.supply": 0}),
}


@pytest.fixture(scope="module", params=SCENARIOS)
def scenario(request):
    return SCENARIOS[request.param]()


def episode(env, act=lambda seen: seen["population"], seed=None):
    """What was seen at each step and at the end, and each reward."""
    views, rewards, terminated = [env.reset(seed=seed)[0]], [], False
    while not terminated:
        seen, reward, terminated, truncated, _ = env.step(act(views[-1]))
        assert seen in env.observation_space
        assert not truncated
        views.append(seen)
        rewards.append(reward)
    return views, rewards


def test_it_passes_gymnasiums_checker(scenario):
    check_env(AllocationEnv(scenario))


def test_it_is_made_by_name_and_runs_in_a_vector():
    name = "foredose.gym:foredose/Allocation-v0"
    check_env(gymnasium.make(name, scenario="two-waves").unwrapped)
    envs = gymnasium.make_vec("foredose/Allocation-v0", 2, scenario=tiny())
    envs.reset(seed=0)
    ends = [envs.step(envs.action_space.sample())[2].all() for _ in range(7)]
    assert ends == [False, False, True, False, False, False, True]


def test_shares_by_population_are_pro_rata_and_the_rewards_add_up_to_its_harm(scenario):
    views, rewards = episode(AllocationEnv(scenario), seed=5)
    run = foredose.compare(scenario, "pro-rata", seed=5)
    expected = run.summary[run.objective][0] * 1000 / scenario.network.population.sum()
    assert -sum(rewards) == pytest.approx(expected, rel=1e-6)
    assert [views[at]["time_left"][0] for at in (0, -1)] == [1, 0]


def test_a_follow_up_with_nothing_to_decide_is_in_the_last_reward():
    _, rewards = episode(AllocationEnv(two_regions({"periods": 2, "follow_up_periods": 2})))
    _, every = episode(AllocationEnv(two_regions()))
    assert rewards == pytest.approx([every[0], sum(every[1:])])


def test_features_have_their_documented_values():
    env = AllocationEnv(two_regions())
    env.reset()
    seen, *_ = env.step([1, 3])
    national = (110 + 700) / 30_000
    expected = {
        "population": [1 / 3, 2 / 3],
        "incidence": [0.011, 0.035],
        "relative_incidence": [0.011 / (0.011 + national), 0.035 / (0.035 + national)],
        "growth": [110 / 170, 700 / 1500],
        "earlier_growth": [60 / 110, 800 / 1700],
        "waiting": [0.95, 0.925],
        "room": [0.15, 0.125],
        "time_left": [0.75],
        "supply": [2000 / 30_000],
        "later_supply": [0],
    }
    for name, values in expected.items():
        assert seen[name].tolist() == pytest.approx(values, rel=1e-5), name
    assert all(f"`{name}`" in (ROOT / "docs/learning.md").read_text() for name in seen)


def test_doses_on_the_road_and_second_doses_owed_are_seen():
    env = AllocationEnv(two_regions({"logistics.lead_days.supplier": 20}))
    env.reset()
    assert env.step([1, 3])[0]["stock"].tolist() == pytest.approx([0.05, 0.075])
    product = {"doses_per_course": 2, "first_dose_efficacy": 0.5, "interval_days": 28}
    settings = {"products": {"P": product | {"efficacy": 0.9}}}
    folder = write_tiny("two-doses", settings=settings)
    env = AllocationEnv(foredose.load(folder, {"planning.second_doses": "stretch"}))
    env.reset()
    assert env.step([1])[0]["second_doses"].tolist() == pytest.approx([0.14])


@pytest.mark.parametrize(
    ("action", "doses"), [([0.1, 0.3], [500, 1500]), ([1, 0], [1500, 500]), ([0, 0], [667, 1333])]
)
def test_an_action_shares_the_supply_as_far_as_regions_have_room(action, doses):
    assert (
        orders(foredose.Simulation(two_regions()).observe(), action).doses.round().tolist() == doses
    )


@pytest.mark.parametrize(("shares", "given"), [([0, 1, 0], [0, 1, 0]), ([1, 0, 1], [0.5, 0, 0.5])])
def test_an_action_may_say_who_gets_the_doses(shares, given):
    env = AllocationEnv("three-ages")
    assert env.action_space.shape == (5,)
    assert env.reset()[0]["group_harm"].tolist() == pytest.approx([1 / 3000, 0.05, 1])
    env.step([1, 1, *shares])
    assert env.simulation.observe().group_given[0].sum(axis=0) / 40_000 == pytest.approx(given)


def test_a_seed_fixes_a_series_of_different_episodes():
    env = AllocationEnv(two_regions(NOISE))
    first, again, other = (
        [sum(episode(env, seed=seed)[1]) for seed in (start, None, None)] for start in (1, 1, 2)
    )
    assert first == again
    assert len({*first, *other}) == 6


@pytest.mark.parametrize("known", range(4))
def test_later_cases_change_nothing_that_is_shown(known):
    series = {"A": [50, 60, 110, 220, 400, 600], "B": [900, 800, 700, 600, 480, 300]}
    changed = {name: row[: 2 + known] + [30] * (4 - known) for name, row in series.items()}
    (views, rewards), (other_views, other_rewards) = (
        episode(
            AllocationEnv(two_regions(NOISE, cases=dated("date,region,cases", rows, -2))), seed=0
        )
        for rows in (series, changed)
    )
    assert data_equivalence(views[: known + 1], other_views[: known + 1], exact=True)
    assert rewards[:known] == other_rewards[:known]
    assert rewards[known] != other_rewards[known]


@pytest.mark.parametrize(
    ("action", "message"),
    [
        ([1, 1, 1], "each of 2 regions, and then may have one for each of 3 groups"),
        ([1, -1], "is -1 for 'Late'"),
        ([1, 1, 0, 0, np.nan], "is nan for '65"),
        ("all", "must be numbers"),
    ],
)
def test_a_bad_action_is_refused(action, message):
    with pytest.raises(InputError, match=message):
        orders(foredose.Simulation("three-ages").observe(), action)


def test_steps_outside_an_episode_and_options_are_refused():
    env = AllocationEnv(tiny())
    for _ in range(2):
        with pytest.raises(gymnasium.error.ResetNeeded):
            env.step([1])
        episode(env)
    with pytest.raises(InputError, match="no options"):
        env.reset(options={"periods": 2})


def test_only_the_environment_needs_gymnasium():
    code = (
        "import sys; sys.modules['gymnasium'] = None; from foredose import *; import foredose.cli; "
        "print('imported'); import foredose.gym"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout == "imported\n"
    assert "pip install '.[gym]'" in done.stderr


@pytest.fixture(scope="module")
def example():
    return runpy.run_path(str(EXAMPLE))


def test_the_search_and_its_stored_weights_beat_pro_rata_on_other_epidemics(example):
    gain = example["judge"](range(100, 103))
    assert gain(example["search"](seeds=[0, 1], trials=8)) > 0.005
    assert gain(example["WEIGHTS"]) > 0.005


def test_the_policy_does_what_it_did_in_the_environment(example, scenario):
    harm = example["harm"](AllocationEnv(scenario), example["WEIGHTS"], 3)
    run = foredose.compare(scenario, example["Learned"], seed=3)
    assert run.summary[run.objective][0] * 1000 / scenario.network.population.sum() == (
        pytest.approx(harm)
    )


def test_the_policy_can_be_entered_by_its_file():
    options = "--every", 8, "--jobs", 1, "--out", "out"
    assert "Learned" in cli("evaluate", "two-waves", "--policy", f"{EXAMPLE}:Learned", *options)
