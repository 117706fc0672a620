"""Surprises change the world, and policies learn of them only as they happen."""

import numpy as np
import pytest

import foredose
from foredose.scenarios.settings import LeadSpread, Surprises
from foredose.sim.truth import Truth, involves_chance
from helpers import Fixed, play, tiny


def observations(scenario, seed=0):
    simulation, seen = foredose.Simulation(scenario, seed=seed), []
    while not simulation.done:
        seen.append(simulation.observe())
        simulation.step(simulation.suggest("pro-rata"))
    return seen


def test_an_outage_is_not_announced(small):
    outage = {"surprises": {"supplier": "Alder", "outage_start": 2, "outage_periods": 2}}
    truth = Truth.of(small.with_settings(outage))
    assert np.argwhere(truth.supply != small.records.supply).tolist() == [[2, 0], [3, 0]]
    assert np.array_equal(
        observations(small.with_settings(outage))[1].announced, small.records.supply
    )


def test_a_variant_raises_beta_in_some_regions(small):
    variant = {"surprises": {"variant_increase": 0.5, "variant_share": 0.5, "variant_period": 4}}
    factor = Truth.of(small.with_settings(variant)).betas / Truth.of(small).betas
    assert (factor[:4] == 1).all()
    assert sorted(factor[4]) == pytest.approx([1, 1, 1.5, 1.5])


def test_a_fall_in_demand_shows_only_when_it_comes(small):
    calm, fallen = (
        observations(small.with_settings({"surprises.demand_drop": d})) for d in (0, 0.5)
    )
    assert np.array_equal(calm[2].waiting, fallen[2].waiting)
    assert (fallen[3].waiting < 0.5 * calm[3].waiting).all()


def test_late_reports_repeat_the_last_known_beta(small):
    seen = observations(small.with_settings({"surprises.report_delay_periods": 2}))[5]
    np.testing.assert_allclose(seen.history.betas[-5:], Truth.of(small).betas[[0, 1, 2, 2, 2]])


def test_noisy_reports_mislead_the_policy_but_not_the_world(small):
    noisy = small.with_settings({"surprises.report_noise": 0.3})
    ledger, _ = play(noisy, "pro-rata")
    assert np.array_equal(ledger.infections, play(small, "pro-rata")[0].infections)
    assert 0.15 < np.log(observations(noisy)[6].infections[-6:] / ledger.infections[:6]).std() < 0.5


def test_a_lost_shipment_is_waste():
    ledger, _ = play(tiny({"surprises.lost_shipments": 1}), Fixed(1400))
    assert (ledger.given.sum(), ledger.wasted.sum()) == pytest.approx((0, 1400))


def test_random_lead_times_keep_their_mean_and_are_the_same_for_every_policy():
    scenario = foredose.generate(300, 0, 2).with_settings(
        {"logistics.lead_days.supplier": 20, "surprises.lead_spread": 0.5}
    )
    one, other = (play(scenario, policy)[0].shipments[0] for policy in ("pro-rata", "incidence"))
    assert np.array_equal(one.arrival_day, other.arrival_day)
    assert one.arrival_day.mean() == pytest.approx(20, abs=2)
    assert one.arrival_day.std() == pytest.approx(10, abs=2)


def test_what_ifs_act_after_calibration(three_regions):
    weaker = three_regions.with_settings({"what_if.efficacy": 0.5})
    assert np.array_equal(Truth.of(weaker).betas, Truth.of(three_regions).betas)
    assert play(weaker, "historical")[0].infections.sum() > 1.05 * 161_300
    screened = three_regions.with_settings({"disease.screening": True})
    assert play(screened, "historical")[0].infections.sum() == pytest.approx(161_300)


def every_source_of_change():
    """Each surprise and spread of lead times, so that a new one is tried without being named."""
    for section, model in ("surprises", Surprises), ("logistics.lead_spread", LeadSpread):
        for name, field in model.model_fields.items():
            if field.annotation in (int, float):
                yield f"{section}.{name}", 2 if field.annotation is int else 0.5


@pytest.mark.parametrize(("setting", "value"), list(every_source_of_change()))
def test_a_setting_involves_chance_exactly_if_the_seed_then_matters(small, setting, value):
    lead_days = dict.fromkeys(["supplier", "region", "subregion"], 6)
    calm = small.with_settings(
        {"logistics.lead_spread.supplier": 0, "logistics.lead_days": lead_days}
    )
    scenario = calm.with_settings({setting: value})
    outcomes = {play(scenario, "incidence", seed=seed)[0].infections.sum() for seed in range(3)}
    assert involves_chance(scenario.settings) == (len(outcomes) > 1)
