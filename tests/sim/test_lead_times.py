"""Lead times that differ by region and by supplier."""

import numpy as np
import pytest

import foredose
from foredose.optimizer.lookahead.search import solve_lookahead
from foredose.policy.problems import lookahead_problem
from foredose.sim.truth import Truth
from helpers import Fixed, dated, infections, play, tiny, two_regions

REGIONS = "region,population,lead_days\nA,10000,\nB,20000,20\n"
SUPPLY = dated(
    "date,supplier,doses,lead_days", {"near": ["500,", "900,"], "overseas": ["1500,16", "900,"]}
)


def days_on_the_road(scenario):
    rows = foredose.compare(scenario, "pro-rata").shipments.query(
        "link == 'supplier' & period == 0"
    )
    return {
        (row.origin, row.destination): (row.arrival_day, round(row.doses))
        for row in rows.itertuples()
    }


def test_a_region_has_its_own_lead_time_and_the_setting_serves_the_rest():
    scenario = two_regions({"logistics.lead_days.supplier": 3}, regions=REGIONS)
    assert days_on_the_road(scenario) == {("maker", "A"): (3, 667), ("maker", "B"): (20, 1333)}


def test_a_suppliers_days_add_to_a_regions():
    assert days_on_the_road(two_regions(regions=REGIONS, supply=SUPPLY)) == {
        ("near", "A"): (0, 167),
        ("near", "B"): (20, 333),
        ("overseas", "A"): (16, 500),
        ("overseas", "B"): (36, 1000),
    }


def test_a_supplier_has_one_lead_time():
    with pytest.raises(foredose.InputError, match=r"row 3, column lead_days: 'x' takes 2 days"):
        tiny(supply=dated("date,supplier,doses,lead_days", {"x": ["9,2", "9,3"]}))


def test_planners_know_when_each_suppliers_doses_come():
    scenario = two_regions({"disease.immunity_delay_periods": 0}, regions=REGIONS, supply=SUPPLY)
    simulation = foredose.Simulation(scenario)
    seen = simulation.observe()
    problem = lookahead_problem(seen, seen, Truth.of(scenario).betas[None])
    plan = solve_lookahead(problem)
    assert infections(scenario, Fixed(*plan.orders)) == pytest.approx(problem.harm_under(plan)[0])
    assert infections(scenario, "oracle") == pytest.approx(problem.harm_under(plan)[0], rel=1e-4)
    simulation.step([1000, 1000])
    # 750 reach A 2 days into period 1. B gets 250 at 6 days into it, and 750 at 8 into the next.
    expected = np.array([[750 * 12, 250 * 8], [750 * 2, 250 * 6 + 750 * 6], [0, 750 * 8]]) / 14
    np.testing.assert_allclose(simulation.observe().outlook.flow.drawn, expected, atol=1e-6)


def test_a_slow_supplier_leaves_no_capacity_unused():
    supply = dated("date,supplier,doses,lead_days", {"a": ["700,0"] * 5, "b": ["700,14"] * 5})
    scenario = tiny(periods=5, regions="region,population,capacity\nA,10000,1400\n", supply=supply)
    assert play(scenario, "pro-rata")[0].given.ravel() == pytest.approx([700, *[1400] * 4])


def test_the_full_formulation_refuses_suppliers_that_differ():
    with pytest.raises(foredose.InputError, match="--method lookahead"):
        foredose.solve(two_regions(supply=SUPPLY), method="full")


@pytest.mark.parametrize("capacity", ["", 1400, 2000])
@pytest.mark.parametrize("days", [1, 7, 10, 17])
def test_every_day_counts_whatever_the_capacity(days, capacity):
    regions = f"region,population,capacity\nA,10000,{capacity}\n"
    ledger, _ = play(tiny({"logistics.lead_days.supplier": days}, 6, regions=regions), "pro-rata")
    assert ledger.given.ravel() @ np.arange(6) / 1400 == pytest.approx(days / 14)


@pytest.mark.parametrize("policy", ["pro-rata", "myopic", "oracle"])
def test_a_week_costs_about_half_of_two(policy):
    none, week, fortnight = (
        infections(two_regions({"logistics.lead_days.supplier": days}), policy, "noisy-truth")
        for days in (0, 7, 14)
    )
    assert (week - none) / (fortnight - none) == pytest.approx(0.5, abs=0.05)


def test_myopic_prices_the_late_part_of_an_order_at_its_own_period():
    """A dose given now averts more in B; one given a period later averts far more in A."""
    cases = {"A": [100] * 4 + [100, 900], "B": [100] * 4 + [150, 150]}
    tables = {
        "regions": "region,population\nA,20000\nB,20000\n",
        "cases": dated("date,region,cases", cases, -2),
    }
    for days, region in (0, 1), (7, 0):
        scenario = two_regions({"logistics.lead_days.supplier": days}, **tables)
        assert play(scenario, "myopic", "noisy-truth")[0].ordered[0, region] == pytest.approx(2000)


def test_myopic_does_not_fill_far_places_at_the_price_of_near_ones():
    subregions = (
        "subregion,region,population,capacity,lead_days\n"
        "near,A,1000,200,0\nfar,A,9000,5000,28\nall,B,20000,5000,0\n"
    )
    cases = dated("date,region,cases", {"A": [200] * 6, "B": [200] * 6}, -2)
    scenario = two_regions(
        regions=REGIONS.replace("20\n", "\n"), subregions=subregions, cases=cases
    )
    assert play(scenario, "myopic", "noisy-truth")[0].ordered[0] == pytest.approx([200, 1800])
