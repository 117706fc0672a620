"""Products in the world and its planners: rules, expiry, and the balance of lots and people."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import foredose
from chains import product_chain, random_chain
from foredose import InputError, Orders
from foredose.experiments.shared.loop import closed_loop, factory_for
from foredose.policy.choices import Entry
from foredose.sim.truth import Truth
from foredose.sim.world import World
from helpers import dated, day, write_tiny

CASE = Path(__file__).parents[1] / "cases" / "two-doses"
EXPECTED = pd.read_csv(CASE.with_suffix(".expected.csv")).set_index("second_doses_rule")
TWO = {"doses_per_course": 2, "first_dose_efficacy": 0.5, "efficacy": 0.9, "interval_days": 28}


def ledger_of(scenario, policy="pro-rata", forecaster=None):
    factory = factory_for(scenario, 0, jobs=1)
    return closed_loop(factory.truth, factory.policy(Entry(policy, forecaster)))


def one_product(supply, options=(), **figures):
    """Two regions of 10,000 people, with these doses of one product in each period."""
    rows = "".join(f"{day(period)},S,{doses}\n" for period, doses in enumerate(supply))
    folder = write_tiny(
        "s",
        len(supply),
        {"products": {"P": TWO | figures}},
        regions="region,population\nA,10000\nB,10000\n",
        cases=dated("date,region,cases", {"A": [50] * 12, "B": [50] * 12}, -3),
        supply="date,supplier,doses\n" + rows,
    )
    return foredose.load(folder, dict(options))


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


@pytest.mark.parametrize("lead", [0, 7, 14])
def test_the_oracle_lets_none_be_late_or_expire_that_could_be_saved(lead):
    options = {"logistics.lead_days.supplier": lead}
    ledger = ledger_of(one_product([1000, 0, 200, 0, 0, 0], options, shelf_life_days=70), "oracle")
    assert ledger.late.sum() + ledger.expired.sum() + ledger.wasted_at_suppliers.sum() < 1
    assert ledger.doses.sum() > 1100


def test_no_rule_beats_the_oracle():
    ledger = ledger_of(foredose.load(CASE), "oracle")
    assert ledger.objective_value() < EXPECTED["infections"].min()
    assert ledger.late.sum() < 1


def test_hedged_keeps_a_margin_against_a_delivery_that_fails():
    stop = {"surprises.outage_start": 2, "surprises.outage_periods": 1}
    scenario = one_product([1000] * 6, stop)
    late = [ledger_of(scenario, name, "naive").late.sum() for name in ("proactive", "hedged")]
    assert late[0] > 100
    assert late[1] < 1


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
    assert (
        ledger.outlet_given <= seen.outlets.kept * replace(seen.outlets, busy=0).capacity + 1e-3
    ).all()
    assert not [notice for notice in ledger.notices if notice.kind == "solver"]
