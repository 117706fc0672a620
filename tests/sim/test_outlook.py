"""What a planner is told of the supply chain, and how orders are routed: hand-worked cases."""

import numpy as np
import pytest

import foredose
from foredose.sim.review.centers import by_thresholds, must_open
from helpers import Fixed, dated, play, tiny, two_regions

CAPPED = "region,population,capacity\nA,10000,1400\n"  # 100 doses a day
PLENTY = dated("date,supplier,doses", {"maker": [9000]})


def after(scenario, *orders):
    simulation = foredose.Simulation(scenario)
    for order in orders:
        simulation.step(order)
    return simulation.observe()


def test_an_order_has_the_capacity_from_its_arrival_until_the_next():
    room = after(tiny({"logistics.lead_days.supplier": 18}, regions=CAPPED)).outlook.room
    assert room.local.ravel() == pytest.approx([0, 1400])
    assert room.late[0].ravel() == pytest.approx([0, 4 / 14])


def test_there_is_no_room_after_the_last_period():
    seen = after(tiny({"logistics.lead_days.supplier": 18}, periods=2, regions=CAPPED))
    assert seen.room == pytest.approx([1000])


def test_wastage_raises_the_doses_that_a_place_can_use():
    assert after(tiny({"logistics.wastage": 0.3}, regions=CAPPED)).room == pytest.approx([2000])
    assert after(tiny({"logistics.wastage": 0.5})).room == pytest.approx([20_000])


def test_doses_in_transit_are_committed_and_take_up_room():
    scenario = tiny({"logistics.lead_days.supplier": 18}, 4, regions=CAPPED, supply=PLENTY)
    outlook = after(scenario, foredose.Orders([2000], sites=[2000])).outlook
    assert outlook.flow.drawn.ravel() == pytest.approx([1000, 1000, 0])
    assert outlook.room.local.ravel() == pytest.approx([0, 800])
    assert outlook.need == pytest.approx([8000])


def test_doses_that_nobody_wants_are_not_counted_as_given():
    scenario = tiny(
        {"logistics.lead_days.supplier": 14}, regions="region,population,willing\nA,10000,0.1\n"
    )
    seen = after(scenario, foredose.Orders([1400], sites=[1400]))
    assert seen.outlook.flow.drawn.ravel() == pytest.approx([1000, 0])
    assert seen.room == [0]


def test_a_center_has_room_only_from_the_day_it_opens():
    settings = {"centers.capacity": 1400, "logistics.lead_days.supplier": 4}
    scenario = tiny(settings | {"centers.opening_periods": 2}, regions=CAPPED, periods=4)
    seen = after(scenario, foredose.Orders([0], open_centers=[True]))
    assert seen.outlook.room.centers.ravel() == pytest.approx([400])
    assert seen.outlook.room.centers_late.ravel() == [1]


@pytest.mark.parametrize("then", ["none", "pro-rata", "myopic", "proactive"])
def test_idle_hub_stock_is_forwarded(then):
    simulation = foredose.Simulation(tiny(regions=CAPPED))
    simulation.step(foredose.Orders([1400], sites=[0]))
    simulation.step(simulation.suggest(then, None if then in ("none", "pro-rata") else "naive"))
    seen = simulation.observe()
    assert (seen.subregion_dosed[0], seen.stock.sum()) == pytest.approx((1400, 0))


def test_hub_stock_is_forwarded_even_when_it_is_all_that_people_need():
    simulation = foredose.Simulation(tiny(regions="region,population,willing\nA,10000,0.14\n"))
    simulation.step(foredose.Orders([1400], sites=[0]))
    simulation.step([0])
    assert simulation.observe().waiting == pytest.approx([0], abs=1e-6)


def test_the_hub_keeps_what_its_center_will_draw():
    scenario = tiny({"centers": {"capacity": 300, "opening_periods": 0}}, regions=CAPPED)
    seen = after(scenario, foredose.Orders([1400], sites=[0], open_centers=[True]))
    assert seen.outlook.forwarded == pytest.approx([800])  # 300 are given, and 300 will be


def test_a_center_leaves_people_to_a_site_whose_doses_are_on_the_way():
    settings = {
        "centers": {"capacity": 900, "opening_periods": 0},
        "logistics.lead_days.region": 20,
    }
    scenario = tiny(settings, regions="region,population,willing\nA,10000,0.1\n")
    ledger, _ = play(scenario, Fixed(1400, sites=[600], open_centers=[True]))
    assert ledger.outlet_given.sum(axis=0) == pytest.approx([600, 400])


def test_a_nearer_site_is_filled_first():
    scenario = tiny(
        subregions="subregion,region,population\na,A,10000\n",
        sites="site,subregion,capacity,lead_days\nfar,a,1000,14\nnear,a,1000,0\n",
    )
    assert play(scenario, "pro-rata")[0].outlet_ordered[0, :2] == pytest.approx([400, 1000])


@pytest.mark.parametrize(
    ("budget", "opened"), [(40_999, [0, 0]), (41_001, [0, 1]), (42_001, [1, 1])]
)
def test_centers_open_only_with_money_left_after_the_doses_most_crowded_first(budget, opened):
    settings = {
        "budget": budget,
        "costs.dose": 10,
        "centers": {"capacity": 9, "opening_cost": 1000},
    }
    seen = after(two_regions(settings))  # 4,000 doses at 10; B has 8 waiting for each place, A 6.7
    assert by_thresholds(seen).tolist() == must_open(seen, np.ones(2, bool)).tolist() == opened


def test_the_world_opens_only_the_centers_that_it_can_pay_for():
    scenario = two_regions({"budget": 1500, "centers": {"capacity": 9, "opening_cost": 1000}})
    ledger, _ = play(scenario, Fixed([0, 0], open_centers=[True, True]))
    assert [notice.message for notice in ledger.notices] == [
        "opened 1 of 2 centers: the budget is short"
    ]


def test_a_policy_may_limit_what_is_taken_from_each_supplier():
    scenario = tiny(supply=dated("date,supplier,doses,cost", {"a": ["800,1"], "b": ["800,2"]}))
    assert play(scenario, Fixed(900, suppliers=[300, 800]))[0].bought[0].tolist() == [300, 600]


def test_money_is_set_aside_for_every_link_that_a_dose_has_left():
    costs = {
        "administration": 3,
        "holding": 1,
        "transport": {"supplier": 4, "region": 2, "subregion": 1},
    }
    scenario = tiny({"budget": 10_000, "costs": costs, "logistics.lead_days.supplier": 20})
    assert after(scenario).supply == pytest.approx(10_000 / 13)
    assert after(scenario, [100]).money_left == pytest.approx(10_000 - 100 * 12)


def test_on_a_tie_the_sites_come_before_the_center():
    scenario = tiny({"centers": {"capacity": 900, "opening_periods": 0}}, regions=CAPPED)
    ledger, _ = play(scenario, Fixed(1400, open_centers=[True]))
    assert ledger.outlet_given[0] == pytest.approx([1400, 0])


def test_an_overdue_shipment_is_expected_at_once():
    scenario = tiny({"surprises.extra_lead_days": 40}, 4, regions=CAPPED)
    assert after(scenario, [1400], [0]).outlook.flow.drawn.ravel() == pytest.approx([1400, 0])


def test_the_infection_threshold_is_the_mean_of_three_periods():
    def opens(*cases):
        table = dated("date,region,cases", {"A": [*cases, 9, 9, 9]}, first=-len(cases))
        return by_thresholds(after(tiny({"centers.capacity": 9}, cases=table)))[0]

    assert opens(900, 10, 10, 100, 50)
    assert not opens(10, 200, 10, 10, 50)


def test_no_center_is_opened_too_late_to_work():
    scenario = tiny({"centers": {"capacity": 9, "opening_periods": 3}}, regions=CAPPED)
    assert not by_thresholds(after(scenario)).any()


def test_the_dosed_die_and_the_born_join_the_queue():
    seen = after(tiny({"disease.turnover_per_year": 365 / 1400}), [1400])
    assert seen.waiting == pytest.approx([10_000 - 1400 * 0.99])


@pytest.mark.parametrize(
    ("settings", "given"),
    [
        ({"surprises.extra_lead_days": 14}, [0, 1400, 0]),
        ({"what_if.delay_periods": 2}, [0, 0, 1400]),
        ({"surprises.supply_shortfall": 0.25}, [1050, 0, 0]),
    ],
)
def test_late_and_short_deliveries(settings, given):
    assert play(tiny(settings), "pro-rata")[0].given.ravel() == pytest.approx(given)
