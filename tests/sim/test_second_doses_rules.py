"""Products in the world and its planners: rules, expiry, and the balance of lots and people."""

import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import foredose
from foredose import InputError, Orders
from foredose.experiments.shared.loop import closed_loop, factory_for
from foredose.policy.choices import Entry
from foredose.policy.rules import Incidence
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.truth import Truth
from foredose.sim.world import World
from helpers import dated, day, rules, write_tiny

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
    rows = [f"{day(t)},North,{50000},{20000 * (t > 2)}\n" for t in range(12)]
    others = [f"{day(t)},{name},0,0\n" for t in range(12) for name in ("Centre", "South")]
    text = "date,region,doses,second_doses\n" + "".join(rows + others)
    (folder / "vaccinations.csv").write_text(text)
    with_doses, without = (foredose.compare(one, "historical").summary for one in (folder, CASE))
    assert with_doses["infections"].item() == pytest.approx(without["infections"].item())
    assert with_doses["second_doses"].item() == pytest.approx(20000 * 9)


def test_a_product_of_one_dose_is_the_plain_vaccine(small):
    options = {"disease": {"waning_rate": 0.05, "lasting_immunity": 0.1}}
    plain, one = small.with_settings(options), {"doses_per_course": 1}
    named = with_products(small, {"Alder": one, "Birch": one}).with_settings(options)
    assert ledger_of(named).infections == pytest.approx(ledger_of(plain).infections)


def test_the_papers_methods_refuse_products():
    with pytest.raises(InputError, match="one dose a person"):
        foredose.solve(CASE)


def test_a_sweep_varies_a_products_figure():
    grid = {"products.Alder.first_dose_efficacy": [0.3, 0.8]}
    rows = foredose.sweep(CASE, grid, ["pro-rata"]).summary.query("policy == 'pro-rata'")
    assert rows["infections"].iloc[0] > rows["infections"].iloc[1]


def with_products(scenario, products):
    """The scenario as read from files, with each supplier's doses of the product of its name."""
    with tempfile.TemporaryDirectory() as folder:
        scenario.write(Path(folder) / "s")
        rows = pd.DataFrame(products).T.rename_axis("product")
        rows.to_csv(Path(folder) / "s" / "products.csv")
        return foredose.load(Path(folder) / "s")


@settings(max_examples=20)
@given(
    options=rules(),
    rule=st.sampled_from(["hold", "release", "stretch", "oracle"]),
    figures=st.fixed_dictionaries(
        {},
        optional={
            "shelf_life_days": st.sampled_from([20, 45]),
            "site_life_days": st.just(9),
            "pack_size": st.just(70),
            "drop_out": st.just(0.1),
            "first_dose_waning": st.just(0.2),
        },
    ),
    lost=st.sampled_from([0, 0.3]),
)
def test_lots_and_people_balance(small, options, rule, figures, lost):
    scenario = with_products(
        small, {"Alder": TWO | figures, "Birch": {"pack_size": figures.get("pack_size")}}
    )
    options |= {"surprises": {"lost_shipments": lost, "lead_spread": 0.5}}
    scenario = scenario.with_settings(options)
    if rule != "oracle":
        scenario = scenario.with_settings({"planning.second_doses": rule})
    factory = factory_for(scenario, 0, jobs=1)
    truth, policy = (
        factory.truth,
        factory.policy(Entry("oracle")) if rule == "oracle" else Incidence(),
    )
    world = World(truth)
    ledger, lots = world.ledger, world.lots
    while not world.done:
        placed = world.step(policy.decide(world.observe()))
        gone = ledger.doses.sum() - ledger.outside.sum() + ledger.wasted.sum()
        gone += ledger.wasted_at_suppliers.sum()
        assert lots.doses.sum() + gone == pytest.approx(ledger.released.sum(), abs=1e-2)
        assert (lots.expires[lots.doses > 0] > world.period * truth.rules.period_days).all()
        if "pack_size" in figures:
            assert placed.ordered / 70 == pytest.approx(np.rint(placed.ordered / 70), abs=1e-6)

    state, courses = ledger.states[-1], ledger.states[-1].courses
    protected = sum(courses.second_pending, courses.once + courses.lapsed + courses.twice)
    assert protected.sum(axis=-1) == pytest.approx(state.protected)
    everyone = state.susceptible + sum(state.pending) + state.protected
    assert everyone + state.infectious + state.removed == pytest.approx(
        truth.network.groups.population
    )
    assert (Epidemic.of(truth.rules).at_risk(state) >= 0).all()
    assert ledger.spend.sum() <= (truth.rules.budget or np.inf) * (1 + 1e-9)
    by_capacity = ledger.outlet_given <= world._outlets.capacity * world._outlets.kept + 1e-3
    assert by_capacity.all()
