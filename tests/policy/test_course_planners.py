"""What `proactive`, `hedged` and `oracle` promise in a scenario with products."""

from dataclasses import replace

import numpy as np
import pytest
from courses import CASE, EXPECTED, ledger_of, one_product

import foredose
from chains import CLOSE, product_chain
from foredose.experiments.shared.loop import closed_loop
from foredose.optimizer.solvers.backends import Resolver, SolveError
from foredose.policy.courses import plan_courses
from foredose.policy.routing import Router
from foredose.sim.disease.epidemic import Infections
from foredose.sim.disease.harm import Harm
from foredose.sim.review.centers import by_thresholds
from foredose.sim.review.second_doses import with_second_doses
from foredose.sim.truth import Truth
from helpers import dated

PLANNERS = "proactive", "hedged", "oracle"


def expired(ledger):
    return ledger.expired.sum() + ledger.wasted_at_suppliers.sum()


def even_chain(seed, **figures):
    """A `product_chain` whose outlets are all as far from the suppliers, and have no centers."""
    scenario = product_chain(seed, grouped=seed % 2 == 0, **figures)
    assert len(scenario.network.sites) == len(scenario.network.regions)
    return scenario.with_settings({"centers.capacity": 0})


EVEN = [0, 11, 12, 13, 14, 15, 16, 18, 20, 21]  # the first seeds without sub-regions


@pytest.mark.parametrize("name", PLANNERS)
@pytest.mark.parametrize("lead", [0, 7, 14])
def test_none_is_late_and_none_expires_that_could_be_saved(name, lead):
    """The 1,200 doses make 600 courses, if 400 of the first 1,000 are kept for second doses."""
    options = {"logistics.lead_days.supplier": lead}
    ledger = ledger_of(
        one_product([1000, 0, 200, 0, 0, 0], options, shelf_life_days=70), name, "naive"
    )
    assert ledger.late.sum() + expired(ledger) < 1
    assert ledger.doses.sum() == pytest.approx(1200, abs=1)


@pytest.mark.parametrize("name", PLANNERS)
def test_doses_expire_rather_than_begin_courses_that_cannot_be_finished(name):
    """The first 1,000 doses do not last until a second dose is due, and only 300 follow."""
    ledger = ledger_of(one_product([1000, 0, 300, 0], shelf_life_days=14), name, "naive")
    assert ledger.doses.sum(axis=1) == pytest.approx([300, 0, 300, 0], abs=0.1)
    assert [ledger.late.sum(), expired(ledger)] == pytest.approx([0, 700], abs=0.1)


def test_a_second_dose_waits_for_the_delivery_that_comes_by_its_deadline():
    scenario = one_product([1000, 0, 0, 1000], shelf_life_days=14, longest_interval_days=42)
    ledger = ledger_of(scenario, "oracle")
    assert ledger.doses.sum(axis=1) == pytest.approx([1000, 0, 0, 1000], abs=0.1)


@pytest.mark.parametrize("packs", [70, 130, 170])
def test_rounding_to_packs_makes_none_late(packs):
    scenario = one_product([3000, 0, 1000, 0, 0], pack_size=packs, drop_out=0.1)
    ledger = ledger_of(scenario, "oracle")
    assert ledger.late.sum() < 1
    assert ledger.doses.sum() > 3200


def test_a_budget_pays_for_the_second_doses_too():
    scenario = one_product([1000, 0, 1000, 0], {"budget": 900, "costs.administration": 1})
    ledger = ledger_of(scenario, "oracle")
    assert ledger.doses.sum(axis=1) == pytest.approx([450, 0, 450, 0], abs=0.1)


def test_the_oracle_beats_every_rule_of_the_independent_implementation():
    ledger = ledger_of(foredose.load(CASE), "oracle")
    assert ledger.objective_value() < 0.96 * EXPECTED["infections"].min()
    assert ledger.late.sum() < 1


@pytest.mark.parametrize("seed", EVEN)
def test_no_rule_that_keeps_the_deadlines_beats_the_oracle(seed):
    scenario = even_chain(seed)
    oracle = ledger_of(scenario, "oracle")
    for rule in EXPECTED.index:
        ledger = ledger_of(scenario.with_settings({"planning.second_doses": rule}))
        if ledger.late.sum() < 1e-3 * ledger.doses.sum():
            assert oracle.objective_value() <= ledger.objective_value() * (1 + CLOSE)
    assert oracle.late.sum() < 1e-4 * oracle.doses.sum()
    assert not oracle.notices


@pytest.mark.parametrize("seed", [0, 4, 7, 28, 58])
def test_nor_does_one_with_centers_and_outlets_near_and_far(seed):
    scenario = product_chain(seed)
    oracle = ledger_of(scenario, "oracle")
    for rule in EXPECTED.index:
        ledger = ledger_of(scenario.with_settings({"planning.second_doses": rule}))
        assert oracle.objective_value() <= ledger.objective_value() * (1 + CLOSE)
    assert oracle.late.sum() < 1


def before_second_doses(seen):
    nothing = 0 * seen.products.second_doses
    return with_second_doses(seen.outlets, seen, seen.prices[seen.period], nothing)


class Following:
    """Plans at one review, and from then on carries out that plan. Until then, it is pro-rata."""

    def __init__(self, truth, period):
        self.betas, self.period = truth.betas[period:], period

    def decide(self, seen):
        if seen.period < self.period:
            return foredose.share_by(seen, seen.population)
        if seen.period == self.period:
            self.plan = plan_courses(before_second_doses(seen), self.betas)
        first, second = (doses[seen.period - self.period] for doses in self.plan[:2])
        seen = with_second_doses(seen.outlets, seen, seen.prices[seen.period], second)
        orders = Router().orders(seen, first.sum(axis=1), by_thresholds(seen), [], True)
        return replace(orders, products=first, second_doses=second)


@pytest.mark.parametrize("period", [0, 1])
@pytest.mark.parametrize("seed", EVEN)
def test_a_plan_expects_the_harm_that_the_world_then_brings(seed, period):
    truth = Truth.of(even_chain(seed, pack_size="", shelf_life_days=""))
    ledger = closed_loop(truth, policy := Following(truth, period))
    infections = Infections(ledger.group_infections, ledger.group_breakthroughs)
    harm = Harm.planned(truth.rules, truth.network.groups).done_by(infections)[period:].sum()
    assert policy.plan.harm == pytest.approx(harm, rel=CLOSE)


@pytest.mark.parametrize(
    ("outage", "margin", "any_late"), [(1, 0, True), (1, 1, False), (2, 1, True), (2, 2, False)]
)
def test_hedged_outlasts_an_outage_as_long_as_its_margin(outage, margin, any_late):
    stop = {"surprises.outage_start": 2, "surprises.outage_periods": outage}
    scenario = one_product([500, 1500, *[1000] * 4], stop | {"planning.margin_periods": margin})
    late = ledger_of(scenario, "hedged", "naive").late.sum()
    assert late > 100 if any_late else late < 1
    assert ledger_of(scenario, "proactive", "naive").late.sum() > 100


@pytest.mark.parametrize("name", PLANNERS)
def test_only_the_oracle_foresees_a_wave(name):
    def first_orders(later):
        cases = dated("date,region,cases", {"A": [60] * 12, "B": [50] * 5 + [later] * 7}, -3)
        return ledger_of(one_product([1000] * 7, cases=cases), name, "naive").ordered[:3]

    assert np.array_equal(first_orders(5), first_orders(400)) == (name != "oracle")


def test_a_solver_that_fails_leaves_the_period_to_pro_rata(monkeypatch):
    def fail(*args, **options):
        raise SolveError("no plan")

    monkeypatch.setattr(Resolver, "values", fail)
    scenario = one_product([1000, 0, 1000])
    ledger = ledger_of(scenario, "oracle")
    assert ledger.doses == pytest.approx(ledger_of(scenario).doses)
    assert [notice.kind for notice in ledger.notices] == ["solver"] * 3
