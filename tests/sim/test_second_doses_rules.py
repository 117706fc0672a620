"""Products in the world: rules, expiry, and the balance of lots and people."""

import shutil

import numpy as np
import pandas as pd
import pytest
from courses import CASE, EXPECTED, ledger_of, one_product
from hypothesis import given
from hypothesis import strategies as st

import foredose
from chains import product_chain, random_chain
from foredose import InputError, Orders
from foredose.experiments.shared.loop import closed_loop, factory_for
from foredose.policy.choices import Entry
from foredose.sim.truth import Truth
from foredose.sim.world import World
from helpers import dated, day, tiny


@pytest.mark.parametrize("rule", EXPECTED.index)
def test_pro_rata_matches_an_independent_implementation(rule):
    run = foredose.compare(foredose.load(CASE, {"planning.second_doses": rule}), "pro-rata")
    found = run.summary.iloc[0]
    assert found[EXPECTED.columns].tolist() == pytest.approx(EXPECTED.loc[rule].tolist(), rel=1e-5)
    assert found["doses"] == pytest.approx(found["first_doses"] + found["second_doses"])
    tried = pd.DataFrame(run.info["rules"]).set_index("rule")
    assert tried["infections"].tolist() == pytest.approx(EXPECTED["infections"].tolist(), rel=1e-5)
    assert "the best rule for second doses is stretch" in run.report()


@pytest.mark.parametrize(
    ("rule", "first", "second", "late"),
    [
        ("hold", [500, 0, 100, 0, 0], [0, 0, 500, 0, 100], [0, 0, 0, 0, 0]),
        ("release", [1000, 0, 0, 0, 0], [0, 0, 200, 0, 0], [0, 0, 0, 800, 0]),
        ("stretch", [1000, 0, 200, 0, 0], [0, 0, 0, 0, 0], [0, 0, 0, 1000, 0]),
    ],
)
def test_each_rule_by_hand(rule, first, second, late):
    options = {"planning.second_doses": rule}
    ledger = ledger_of(one_product([1000, 0, 200, 0, 0], options, longest_interval_days=42))
    assert ledger.given.sum(axis=1) == pytest.approx(first)
    assert ledger.second_doses.sum(axis=(1, 2)) == pytest.approx(second)
    assert ledger.late.sum(axis=1) == pytest.approx(late)


def test_doses_that_find_no_first_taker_go_to_second_doses_that_are_due():
    options = {"planning.second_doses": "stretch"}
    ledger = ledger_of(one_product([20000, 0, 300], options, longest_interval_days=84))
    assert ledger.second_doses.sum(axis=(1, 2)) == pytest.approx([0, 0, 300])


def test_an_expired_dose_is_never_given_and_counts_though_never_ordered():
    scenario = one_product([1000, 0, 0], {"planning.second_doses": "hold"}, shelf_life_days=20)
    found = foredose.compare(scenario, "pro-rata").summary.iloc[0]
    counts = found[["first_doses", "second_doses", "late_second_doses", "expired"]]
    assert counts.tolist() == pytest.approx([500, 0, 500, 500])


@pytest.mark.parametrize(("site_life", "given"), [(None, 1000), (14, 400), (7, 200), (21, 600)])
def test_doses_at_a_site_last_only_their_site_life(site_life, given):
    """Two sites that give 200 doses a period each are sent 500 each, and nothing more."""

    class AllAtOnce:
        def decide(self, observation):
            doses = [500 * (observation.period == 0)] * 2
            return Orders(doses, sites=doses)

    scenario = one_product([1000, 0, 0], capacity=200, interval_days=70, site_life_days=site_life)
    ledger = closed_loop(Truth.of(scenario), AllAtOnce())
    assert [ledger.doses.sum(), ledger.expired.sum()] == pytest.approx([given, 1000 - given])


def test_a_lot_that_would_expire_on_the_way_is_not_shipped():
    """It lasts 28 days and the way takes 14, so it can be ordered only as it is released."""
    options = {"logistics.lead_days.supplier": 14}
    scenario = one_product([5000, 300, 0], options, 1400, shelf_life_days=28, interval_days=70)
    ledger = ledger_of(scenario)
    assert ledger.ordered.sum(axis=1) == pytest.approx([2800, 300, 0])
    assert ledger.given.sum(axis=1) == pytest.approx([0, 2800, 300])
    assert [ledger.expired.sum(), ledger.wasted_at_suppliers.sum()] == pytest.approx([0, 2200])


def test_an_order_takes_no_more_of_an_old_lot_than_can_be_given_in_time():
    """In the second period the old lot has 7 days left, in which half an order can be given."""
    ledger = ledger_of(one_product([1000, 1000], (), 200, shelf_life_days=21, interval_days=70))
    assert ledger.given.sum(axis=1) == pytest.approx([400, 400])
    assert [ledger.expired.sum(), ledger.wasted_at_suppliers.sum()] == pytest.approx([0, 400])


def test_second_doses_take_room_from_their_own_order_alone():
    """Every order fills the sites' 400 doses, though the last one is still on the way."""
    options = {"logistics.lead_days.supplier": 14}
    ledger = ledger_of(one_product([400] * 6, options, 200, drop_out=0.5))
    assert ledger.given.sum(axis=1) == pytest.approx([0, 400, 400, 200, 200, 300])
    assert ledger.second_doses.sum(axis=(1, 2)) == pytest.approx([0, 0, 0, 200, 200, 100])


def test_a_last_chance_goes_before_another_products_second_doses():
    """A site that gives 100 doses a period has 100 second doses of each product in period 3."""
    first, second = np.zeros((2, 5, 1, 2))
    first[0, 0, 0] = first[1, 0, 1] = second[2, 0, 0] = second[3, 0, 1] = 100

    class Scripted:
        def decide(self, observation):
            now = observation.period
            return Orders(first[now].sum(axis=1), products=first[now], second_doses=second[now])

    scenario = tiny(
        periods=5,
        regions="region,population,capacity\nA,10000,100\n",
        cases=dated("date,region,cases", {"A": [50] * 8}, -3),
        supply=f"date,supplier,doses\n{day(0)},P,200\n{day(0)},Q,200\n",
        products="product,doses_per_course,first_dose_efficacy,interval_days,longest_interval_days"
        "\nP,2,0.5,42,84\nQ,2,0.5,28,28\n",
    )
    ledger = closed_loop(Truth.of(scenario), Scripted())
    assert ledger.second_doses[3:, 0].ravel() == pytest.approx([0, 100, 100, 0])
    assert ledger.late.sum() == pytest.approx(0)


def test_a_policy_can_choose_products_and_second_doses():
    class BirchAlone:
        def decide(self, observation):
            return Orders([900, 0, 0], products=[[0, 1]] * 3, second_doses=np.zeros((3, 2)))

    ledger = closed_loop(Truth.of(foredose.load(CASE)), BirchAlone())
    assert ledger.first_doses.sum(axis=0).ravel() == pytest.approx([0, 900 * 12, 0, 0, 0, 0])
    with pytest.raises(InputError, match="need a table of products"):
        closed_loop(Truth.of(foredose.load("demo")), BirchAlone())


def test_history_returns_the_recorded_cases_with_both_doses(tmp_path):
    folder = shutil.copytree(CASE, tmp_path / "s")
    rows = [f"{day(t)},North,{50000},{10000 * (t > 2)}\n" for t in range(12)]
    others = [f"{day(t)},{name},0,0\n" for t in range(12) for name in ("Centre", "South")]
    text = "date,region,doses,second_doses\n" + "".join(rows + others)
    (folder / "vaccinations.csv").write_text(text)
    with_doses = foredose.compare(folder, "historical").summary
    without = foredose.compare(CASE, "none").summary  # with no record of doses, that is history
    assert with_doses["infections"].item() == pytest.approx(without["infections"].item())
    assert with_doses["second_doses"].item() == pytest.approx(10000 * 9)


@pytest.mark.parametrize("seed", range(4))
def test_a_product_of_one_dose_is_the_plain_vaccine(seed):
    options = {"disease": {"waning_rate": 0.05, "lasting_immunity": 0.1}}
    plain = random_chain(seed, grouped=True).with_settings(options)
    named = random_chain(seed, True, products="product\ncheap\nusual\ndear\n")
    assert ledger_of(named.with_settings(options)).infections == pytest.approx(
        ledger_of(plain).infections
    )


def test_the_papers_methods_refuse_products():
    with pytest.raises(InputError, match="one dose a person"):
        foredose.solve(CASE)


def test_a_sweep_varies_a_products_figure():
    grid = {"products.Alder.first_dose_efficacy": [0.3, 0.8]}
    rows = foredose.sweep(CASE, grid, ["pro-rata"]).summary.query("policy == 'pro-rata'")
    assert rows["infections"].iloc[0] > rows["infections"].iloc[1]


SURPRISES = {
    "beta_noise": 0.2,
    "variant_increase": 0.5,
    "supply_shortfall": 0.3,
    "outage_periods": 2,
    "extra_lead_days": 9,
    "lead_spread": 0.5,
    "lost_shipments": 0.3,
    "demand_drop": 0.5,
    "report_delay_periods": 1,
    "report_noise": 0.2,
    "behaviour": 0.3,
    "travel": 0.2,
}
LIMITS = {"logistics.reserve": 0.2, "logistics.max_change": 0.3, "planning.equity_floor": 0.5}


def some_of(options):
    return st.fixed_dictionaries({}, optional={key: st.just(options[key]) for key in options})


@given(
    seed=st.integers(0, 10_000),
    grouped=st.booleans(),
    follow_up=st.sampled_from([0, 2]),
    figures=some_of({"site_life_days": 9, "shelf_life_days": 20, "pack_size": 70}),
    options=some_of(LIMITS | {"disease.waning_rate": 0.1, "disease.screening": True}),
    surprises=st.just(SURPRISES) | some_of(SURPRISES),
)
@pytest.mark.parametrize("name", ["hold", "release", "stretch", "myopic", "hedged", "oracle"])
def test_lots_and_people_balance(name, seed, grouped, follow_up, figures, options, surprises):
    """The chains have sub-regions, sites, lead times, wastage, centers and budgets."""
    if name in EXPECTED.index:
        name, options = "incidence", options | {"planning.second_doses": name}
    scenario = product_chain(seed, grouped, follow_up, **figures)
    factory = factory_for(scenario.with_settings(options | {"surprises": surprises}), seed, jobs=1)
    truth, policy = factory.truth, factory.policy(Entry(name, "naive"))
    world, vaccines = World(truth), truth.owed.vaccines
    ledger, lots = world.ledger, world.lots
    while not world.done:
        seen = world.observe()
        first, second = ledger.first_doses.sum(axis=0), ledger.second_doses.sum(axis=0)
        assert seen.products.owed.in_all + second == pytest.approx(
            first * vaccines.comes_back, abs=1e-3
        )
        for bought, _, _ in world.step(policy.decide(seen)).consignments:
            packs = seen.products.by_product(bought)[packed := vaccines.pack_size > 0]
            packs /= vaccines.pack_size[packed]
            assert packs == pytest.approx(np.rint(packs), abs=1e-4)
        gone = ledger.doses.sum() + ledger.wasted.sum() + ledger.wasted_at_suppliers.sum()
        assert lots.doses.sum() + gone == pytest.approx(ledger.released.sum(), abs=1e-2)
        assert (lots.expires[lots.doses > 0] > world.period * truth.rules.period_days).all()
        assert (ledger.second_doses[seen.period] <= seen.products.owed.due() + 1e-6).all()

    of_product = np.eye(len(vaccines))[truth.batches.supplier_product]
    given = (ledger.first_doses + ledger.second_doses).sum(axis=(0, 1))
    assert (given <= ledger.bought.sum(axis=0) @ of_product + 1e-3).all()
    for state in ledger.states:
        courses = state.courses
        assert min(part.min() for part in [*state.parts(), *courses.parts()]) > -1e-6
        protected = sum(courses.second_pending, courses.once + courses.lapsed + courses.twice)
        assert protected.sum(axis=-1) == pytest.approx(state.protected, abs=1e-6)
        everyone = state.susceptible + sum(state.pending) + state.protected
        assert everyone + state.infectious + state.removed == pytest.approx(
            truth.network.groups.population
        )
    assert ledger.spend.sum() <= (truth.rules.budget or np.inf) * (1 + 1e-9)
    assert (ledger.outlet_given <= seen.outlets.kept * seen.outlets.full_capacity + 1e-3).all()
    assert not [notice for notice in ledger.notices if notice.kind == "solver"]
