"""Whole packs, the limit on change and the reserve, in the closed loop."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

import foredose
from foredose.experiments.shared.loop import factory_for
from foredose.policy.choices import Entry
from foredose.sim.review.centers import with_centers
from foredose.sim.review.limits import in_packs, limited_order
from foredose.sim.review.placing import place
from foredose.sim.world import World
from helpers import Fixed, dated, infections, play, rules, tiny, two_regions


def towns(overrides, supply, regions="region,population\nA,90000\nB,10000\n"):
    cases = dated("date,region,cases", {name: [100] * (len(supply) + 2) for name in "AB"}, -2)
    supply_rows = dated("date,supplier,doses", {"maker": supply})
    return tiny(overrides, len(supply), regions=regions, cases=cases, supply=supply_rows)


def test_a_small_region_gets_its_turn_and_no_dose_is_lost():
    """B is due 25 doses a period, which is a quarter of a pack."""
    ledger, _ = play(towns({"logistics.pack_size": 100}, [250] * 8), "pro-rata")
    assert ledger.ordered.sum(axis=1).tolist() == [200, 300] * 4
    assert set(ledger.ordered[:, 1]) == {0, 100}
    assert ledger.ordered.sum(axis=0).tolist() == [1800, 200]


def test_orders_below_a_pack_add_up_to_one():
    ledger, _ = play(towns({"logistics.pack_size": 100}, [900] * 4), Fixed(*[[0, 40]] * 4))
    assert ledger.ordered[:, 1].tolist() == [0, 0, 100, 0]


def test_when_one_region_is_ahead_the_smallest_remainder_gives_up_a_pack():
    """They are due 260, 210 and -170 doses, which is three packs in all."""
    planned, carried = np.array([200.0, 200, 0]), np.array([60.0, 10, -170])
    shipped, carried = in_packs(planned, carried, np.full(3, 1000), supply=400, size=100)
    assert (shipped.tolist(), carried.tolist()) == ([200, 100, 0], [60, 110, -170])


def test_fixed_orders_beyond_the_supply_are_cut_alike():
    seen = foredose.Simulation(towns({}, [400] * 3)).observe()
    limited = limited_order(replace(seen, fixed=np.array([600.0, 200])), np.zeros(2), supply=400)
    assert limited.doses == pytest.approx([300, 100])
    assert limited.conflicts == ["the fixed order for A, B gave way to the room, supply or budget"]


def test_shares_move_by_steps_whatever_the_supply_does():
    """B has a tenth of the people, so at 0.5 its share may rise by a twentieth each time."""
    supply = [1000, 0, 4000, 200]
    ledger, _ = play(towns({"logistics.max_change": 0.5}, supply), Fixed(*([0, x] for x in supply)))
    assert ledger.ordered[:, 1] == pytest.approx([150, 0, 800, 50])
    assert ledger.ordered.sum(axis=1) == pytest.approx(supply)
    assert ledger.notices == []


def test_the_reserve_joins_the_next_periods_supply():
    ledger, _ = play(towns({"logistics.reserve": 0.2}, [1000, 0, 960]), "pro-rata")
    assert ledger.ordered.sum(axis=1) == pytest.approx([800, 160, 800])


@pytest.mark.parametrize(
    ("limit", "doses", "message"),
    [
        ({"max_change": 0.1}, [950, 50], "max_change gave way in B to the room"),
        ({"pack_size": 100}, [1000, 0], "order for B gave way to logistics.pack_size"),
    ],
)
def test_a_limit_that_cannot_hold_is_named(limit, doses, message):
    regions = "region,population,capacity\nA,90000,5000\nB,10000,50\n"
    ledger, _ = play(towns({"logistics": limit}, [1000], regions), "pro-rata")
    assert ledger.ordered[0] == pytest.approx(doses)
    assert message in ledger.notices[0].message


LIMITS = st.fixed_dictionaries(
    {
        "logistics.pack_size": st.sampled_from([None, 1, 1170, 20_000]),
        "logistics.max_change": st.sampled_from([None, 0, 0.3]),
        "logistics.reserve": st.sampled_from([0, 0.25]),
        "planning.equity_floor": st.sampled_from([0, 0.9]),
    }
)


@settings(phases=[Phase.generate])  # shrinking a failure would take minutes
@given(rules(), LIMITS, st.sampled_from(["incidence", "myopic", "proactive"]))
def test_orders_keep_to_supply_money_room_packs_and_change(small, chain, limits, policy):
    factory = factory_for(small.with_settings(chain | limits), 0, jobs=1)
    decider = factory.policy(Entry(policy, None if policy == "incidence" else "naive"))
    world, people = World(factory.truth), small.network.population / small.network.population.sum()
    logistics = factory.truth.rules.logistics
    size, step, reserve = logistics.pack_size, logistics.max_change, logistics.reserve
    last = people
    while not world.done:
        seen, orders = world.observe(), decider.decide(world.observe())
        order = place(orders, seen)
        world.step(orders)
        assert orders.notes == ()
        assert order.ordered.sum() <= (1 - reserve) * seen.at_suppliers.sum() + 1e-3
        assert order.bought.sum() == pytest.approx(order.from_suppliers.sum(), abs=1e-3)
        assert (order.ordered <= with_centers(seen, order.opened).room + 1).all()
        if size:
            assert not (order.ordered % size).any()
            assert (abs(order.carried) < 3 * size).all()
        if step is not None and (total := order.planned.sum()) >= 1:
            kept = (abs(order.planned - last * total) <= step * people * total + 1).all()
            assert kept != any("max_change gave way" in cut for cut in order.cuts)
            last = order.planned / total
    assert world.ledger.spend.sum() <= (np.inf if chain["budget"] is None else chain["budget"])


@pytest.mark.parametrize("limit", [{"max_change": 0.3}, {"reserve": 0.4}])
def test_the_oracle_plans_within_the_limits_and_beats_any_split(limit):
    scenario = two_regions({"logistics": limit})
    factory = factory_for(scenario, 0, jobs=1)
    oracle, world = factory.policy(Entry("oracle")), World(factory.truth)
    world.step(oracle.decide(world.observe()))
    foreseen = oracle.policy.plan.orders[:2]
    while not world.done:
        world.step(oracle.decide(world.observe()))
    assert world.ledger.ordered[:2] == pytest.approx(foreseen, abs=1)

    totals = world.ledger.ordered.sum(axis=1)
    tried = [
        infections(
            scenario,
            Fixed(*(np.array([a, 1 - a]) * x for a, x in zip(pair, totals[:2], strict=True))),
        )
        for pair in itertools.product(np.linspace(0.2, 0.75, 5), repeat=2)
    ]
    assert world.ledger.infections.sum() <= min(tried) + 0.01
