import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foredose
from helpers import Fixed, dated, play, rules, tiny

CAPPED = "region,population,capacity\nA,10000,1400\n"


def test_exact_event_log():
    lead = {"logistics.lead_days": {"supplier": 5, "region": 3, "subregion": 2}}
    ledger, _ = play(tiny(lead, periods=2, regions=CAPPED), Fixed(1400))
    assert [(e.day, e.what, round(e.doses)) for e in ledger.events] == [
        (0, "review", 1400),
        (5, "arrival at region hub", 1400),
        (8, "arrival at sub-region hub", 1400),
        (10, "arrival at site", 1400),
        (14, "close", 400),  # four days at 100 a day
        (14, "review", 0),
        (28, "close", 1000),
    ]


@pytest.mark.parametrize("days", [14, 28])
def test_arrivals_come_before_the_close_and_the_review(days):
    ledger, _ = play(tiny({"logistics.lead_days.supplier": days}), Fixed(1400))
    at_once = [event.what for event in ledger.events if event.day == days]
    assert at_once == [
        "arrival at region hub",
        "arrival at sub-region hub",
        "arrival at site",
        "close",
        "review",
    ]
    assert ledger.given.ravel() == pytest.approx(1400 * (np.arange(3) == days // 14))


def test_one_event_carries_all_that_arrives_together():
    ledger, _ = play(
        foredose.generate(3, 300, 2).with_settings({"logistics.lead_spread.supplier": 0}),
        "pro-rata",
    )
    assert len(ledger.events) == 2 * 5


def test_costs_and_waste_by_hand():
    settings = {
        "logistics.wastage": 0.2,
        "costs": {
            "administration": 3,
            "holding": 0.5,
            "transport": {"supplier": 1, "region": 0.5, "subregion": 0.25},
        },
    }
    scenario = tiny(
        settings,
        regions="region,population,capacity\nA,10000,400\n",
        supply=dated("date,supplier,doses,cost", {"dear": ["800,20"], "cheap": ["600,10"]}),
    )
    ledger, _ = play(scenario, Fixed(1000, sites=[1000]))
    assert ledger.given.ravel() == pytest.approx([400, 400, 0])
    assert ledger.wasted.sum() == pytest.approx(200)
    assert ledger.spend.sum(axis=0) == pytest.approx([600 * 10 + 400 * 20, 1750, 2400, 250, 0])
    assert ledger.at_suppliers[-1].tolist() == [0, 400]


def test_a_center_opens_after_its_delay_and_draws_from_the_hub():
    scenario = tiny(
        {"centers": {"capacity": 500, "opening_cost": 70}},
        regions="region,population,capacity\nA,10000,0\n",
    )
    ledger, _ = play(scenario, Fixed(1400, open_centers=[True]))
    assert ledger.given.ravel().tolist() == [0, 500, 500]
    assert (ledger.hub_stock[-1, 0], ledger.spend.sum()) == (400, 70)


def test_only_the_willing_are_dosed():
    ledger, _ = play(
        tiny(regions="region,population,willing\nA,10000,0.1\n"), Fixed(1400, sites=[1400])
    )
    assert (ledger.given.sum(), ledger.site_stock[-1, 0]) == (1000, 400)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "the supply allows 1,400"),
        ({"budget": 5000, "costs.dose": 10}, "the budget allows 500"),
    ],
)
def test_the_world_cuts_an_order_and_says_so(settings, message):
    ledger, _ = play(tiny(settings), Fixed(9000))
    assert [notice.message for notice in ledger.notices] == [f"ordered 9,000 doses, but {message}"]


@pytest.mark.parametrize("doses", [[1, 2], np.nan, -5, "many"])
def test_senseless_orders_are_refused(doses):
    with pytest.raises(foredose.InputError, match=r"Orders\.doses"):
        play(tiny(), Fixed(doses))


class Reckless:
    """Orders at random, often more than exists, and sends doses where they cannot be used."""

    def decide(self, observation):
        rng, network = np.random.default_rng(observation.period), observation.network
        doses = rng.random(len(network.regions)) * observation.at_suppliers.sum() / 2
        sites = rng.random(len(network.sites)) * doses.mean() / 2
        return foredose.Orders(doses, sites, rng.random(len(doses)) < 0.3)


surprises = st.fixed_dictionaries(
    {
        "lead_spread": st.sampled_from([0, 0.7]),
        "lost_shipments": st.sampled_from([0, 0.3]),
        "supply_shortfall": st.sampled_from([0, 0.5]),
        "demand_drop": st.sampled_from([0, 0.8]),
        "report_noise": st.sampled_from([0, 0.3]),
        "report_delay_periods": st.integers(0, 2),
    }
)


@pytest.mark.parametrize("policy", [Reckless, "pro-rata", "myopic", "oracle"])
@given(settings=rules(), surprises=surprises, seed=st.integers(0, 99))
def test_people_doses_and_money_are_conserved(small, policy, settings, surprises, seed):
    ledger, truth = play(
        small.with_settings(settings | {"surprises": surprises}), policy, seed=seed
    )
    network = truth.network
    for state in ledger.states:
        np.testing.assert_allclose(sum(state.parts()) - state.undosed, network.groups.population)
        assert np.min(state.parts()) >= -1e-6
        assert (state.susceptible <= state.undosed + 1e-6).all()

    held = ledger.at_suppliers.sum(axis=1) + ledger.in_transit.sum(axis=(1, 2))
    held += (ledger.hub_stock + ledger.site_stock).sum(axis=1)
    used = (ledger.given + ledger.wasted).sum(axis=1).cumsum()
    np.testing.assert_allclose(held + used, ledger.released.sum(axis=1).cumsum(), atol=1e-4)
    assert ledger.at_suppliers.min() >= -1e-6

    sites = len(network.sites)
    assert (ledger.outlet_given[:, :sites] <= network.site_capacity + 1e-6).all()
    assert (ledger.outlet_given[:, sites:] <= truth.rules.centers.capacity + 1e-6).all()
    born = 1 + truth.rules.periods * 14 / 365 / 75
    assert (
        ledger.subregion_given.sum(axis=0) <= network.willing * network.subregion_population * born
    ).all()
    assert truth.rules.budget is None or ledger.spend.sum() <= truth.rules.budget
    assert policy is Reckless or ledger.notices == []
