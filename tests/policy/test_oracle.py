"""The planners and the world hold one supply chain, so the oracle is the best plan known."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import foredose
from chains import CLOSE, Following, first_plan, random_chain
from foredose.policy.problems import lookahead_problem
from helpers import ROOT, Fixed, dated, infections, play, two_regions

chains = st.integers(0, 99).map(random_chain)
fewer = settings(max_examples=settings().max_examples // 2)


@given(chains)
def test_a_plan_expects_the_infections_that_the_world_gives(scenario):
    plan, expected = first_plan(scenario)
    ledger, _ = play(scenario, Following(plan))
    assert ledger.infections.sum() == pytest.approx(expected, rel=CLOSE)
    assert ledger.notices == []
    assert infections(scenario, "oracle") <= expected * (1 + CLOSE)


@fewer
@example(random_chain(85), "naive")  # here, serving the nearest first loses to pro-rata
@given(chains, st.sampled_from(["naive", "noisy-truth"]))
def test_no_built_in_policy_beats_the_oracle(scenario, forecaster):
    rivals = ["pro-rata", "incidence", "myopic", "myopic-fair", "proactive", "hedged"]
    best = min(infections(scenario, policy, forecaster) for policy in rivals)
    assert infections(scenario, "oracle") <= best * (1 + CLOSE)


@fewer
@given(chains, st.sampled_from([0.5, 0.95]))
def test_more_supply_or_money_never_hurts_the_oracle(scenario, share):
    poorer = [{"what_if.supply": share}, {"budget": share * (scenario.settings.budget or 1e6)}]
    best = min(infections(scenario.with_settings(less), "oracle") for less in poorer)
    assert infections(scenario, "oracle") <= best * (1 + CLOSE)


class AskForAll:
    def decide(self, observation):
        return observation.population


class AllToTheFirst:
    def decide(self, observation):
        return np.eye(len(observation.regions))[0] * observation.supply


@pytest.mark.parametrize("policy", [AskForAll, AllToTheFirst])
@fewer
@given(chains)
def test_no_dose_waits_while_people_and_capacity_are_in_reach(policy, scenario):
    """Checked where a hub is next to its sites, so that "in reach" means "in this period"."""
    scenario = scenario.with_settings({"logistics.lead_days": {"region": 0, "subregion": 0}})
    ledger, truth = play(scenario, policy)
    network, sites = truth.network, len(truth.network.sites)
    near = network.inland_lead[:sites] == 0
    willing = network.willing * network.subregion_population
    for period in range(1, truth.rules.periods):
        waiting = willing - ledger.subregion_given[: period + 1].sum(axis=0)
        on_the_way = ledger.outlet_ordered[: period + 1, :sites].sum(axis=0)
        unused = (network.site_capacity - ledger.outlet_given[period, :sites]) * near
        in_reach = network.by_region(
            np.minimum(
                network.by_subregion(unused), waiting - network.by_subregion(on_the_way)
            ).clip(min=0)
        )
        all_period = np.minimum(*ledger.hub_stock[period - 1 : period + 1])
        for_its_center = 3 * truth.rules.centers.capacity * ledger.opened.sum(axis=0)
        assert (np.minimum(in_reach, all_period - for_its_center) < 1).all()


@pytest.mark.parametrize("policy", ["pro-rata", "myopic", "oracle"])
@fewer
@given(chains)
def test_built_in_policies_give_every_dose_that_they_buy(policy, scenario):
    ledger, _ = play(scenario, policy)
    used = ledger.given.sum() + ledger.wasted.sum()
    assert used == pytest.approx(ledger.bought.sum(), rel=1e-4, abs=1)


def test_the_look_ahead_opens_centers_that_pay():
    tight = {"budget": 1e8, "what_if": {"capacity": 0.3, "supply": 3}}
    centers = {"centers": {"capacity": 1e5, "opening_periods": 0}}
    assert infections(foredose.load("demo", tight | centers), "oracle") <= 453_295


def test_it_opens_only_the_center_that_is_worth_its_cost():
    # Money buys one center and 1,000 doses, or 2,000 doses that the sites are too slow to give.
    settings = {"budget": 20_000, "costs.dose": 10}
    settings["centers"] = {"capacity": 2000, "opening_periods": 0, "opening_cost": 10_000}
    scenario = two_regions(settings, regions="region,population,capacity\nA,10000,50\nB,20000,50\n")
    ledger, _ = play(scenario, "oracle")
    assert ledger.opened.sum(axis=0).tolist() == [1, 0]
    by_hand = Fixed([1000, 0], open_centers=[True, False])
    assert ledger.infections.sum() <= infections(scenario, by_hand) * (1 + 1e-4)
    dearer = scenario.with_settings({"centers.opening_cost": 19_500})
    assert not play(dearer, "oracle")[0].opened.any()


def test_a_near_center_is_filled_before_far_sites():
    centers = {"centers": {"capacity": 100_000, "opening_periods": 0}}
    scenario = foredose.load("two-waves", {"logistics.lead_days.region": 28} | centers)
    assert infections(scenario, "oracle") == pytest.approx(47_914, rel=1e-4)
    ledger, _ = play(scenario, "pro-rata")
    assert ledger.given[0].tolist() == [20_000, 20_000]


def test_an_optional_dear_supplier_does_no_harm():
    scenario = foredose.load(ROOT / "tests/cases/dear-supplier")
    assert infections(scenario, "oracle") <= 48_614


def test_the_oracle_waits_for_a_price_to_fall():
    """Cheapest first would use up `falling` at 10. Saved for the next period, it costs 1."""
    offers = {"falling": ["1000,10", "0.001,1"], "steady": ["1000,11", "0.001,99"]}
    scenario = two_regions(
        {"budget": 12_000},
        regions="region,population,capacity\nA,10000,500\nB,20000,500\n",
        supply=dated("date,supplier,doses,cost", offers),
    )
    np.testing.assert_allclose(
        play(scenario, "oracle")[0].bought[:2], [[0, 1000], [1000, 0]], atol=2
    )


def test_an_order_that_is_cut_is_routed_as_cut():
    scenario = foredose.load(ROOT / "tests/cases/over-order-strands-doses")
    ledger, _ = play(scenario, AskForAll)
    assert (round(ledger.given.sum()), round(ledger.infections.sum())) == (480_000, 9723)


def test_planners_serve_the_nearest_first_and_the_fair_policies_serve_all():
    subregions = "subregion,region,population,lead_days\nnear,A,5000,0\nfar,A,5000,14\n"
    regions = "region,population,willing\nA,10000,1\nB,20000,0\n"
    scenario = two_regions(regions=regions, subregions=subregions)
    for policy, doses in ("oracle", [2000, 0]), ("myopic", [2000, 0]), ("pro-rata", [1000, 1000]):
        assert play(scenario, policy)[0].outlet_ordered[0, :2] == pytest.approx(doses, abs=0.1)
    fair = play(scenario, "myopic-fair")[0].outlet_ordered[0, :2]
    assert fair == pytest.approx([1000, 1000], abs=0.1)


def test_a_run_says_so_if_the_oracle_is_beaten():
    scenario = foredose.load("two-waves")
    plan = Fixed(*first_plan(scenario)[0].orders)
    assert "beats the oracle" not in repr(foredose.compare(scenario, plan))
    short_sighted = scenario.with_settings({"planning.lookahead_periods": 1})
    assert "Fixed beats the oracle by" in repr(foredose.compare(short_sighted, plan))


def test_money_set_aside_and_then_freed_is_planned_for():
    scenario = two_regions({"budget": 30_000, "costs": {"dose": 10, "holding": 2}})
    plan, _ = first_plan(scenario)
    # 18 a dose is set aside at first and 8 comes back; then 16 a dose.
    first = 30_000 / 18
    assert plan.orders.sum(axis=1)[:2] == pytest.approx([first, first * 8 / 16], rel=1e-3)
    simulation = foredose.Simulation(scenario.with_settings({"logistics.lead_days.supplier": 20}))
    simulation.step([500, 500])
    seen = simulation.observe()
    funds = lookahead_problem(seen, replace(seen), np.ones((1, 3, 2))).funds
    later = []
    while not simulation.done:
        later.append(simulation.observe().money_left)
        simulation.step([0, 0])
    assert funds.money == pytest.approx(later)
