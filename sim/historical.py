"""Runs that give the recorded doses, outside the supply chain."""

import numpy as np

from foredose.scenarios.arrays import ratio
from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth


def replay_history(truth: Truth) -> Ledger:
    """The ledger of the doses really given, without screening or any costs.

    The records are by region, so sub-regions share the doses by population.
    """
    network, ledger = truth.network, Ledger.blank(truth)
    epidemic = Epidemic.of(truth.rules).unscreened()
    owed = truth.owed
    for beta, doses in zip(truth.betas, truth.recorded_dosing, strict=True):
        owed = owed and ledger.enter_courses(truth, owed, doses)
        state, infections = epidemic.step(ledger.states[-1], beta, doses, network.groups)
        ledger.enter_step(truth, doses, state, infections)
    ledger.given = truth.recorded_doses.sum(axis=2)
    ledger.outside[truth.rules.periods :] = ledger.doses[truth.rules.periods :]
    coverage = ledger.given / network.population
    ledger.subregion_given = coverage[:, network.subregion_region] * network.subregion_population
    return ledger


def objective_after(ledger: Ledger, longer: Truth) -> float:
    """What a finished run would add to its objective in the further periods of a `longer` truth.

    Only the recorded doses are given in them, as far as people still wait.
    """
    network, epidemic, state, total = (
        longer.network,
        Epidemic.of(longer.rules),
        ledger.states[-1],
        0,
    )
    for period in range(ledger.open_period, len(longer.betas)):
        dosed = network.groups.population - state.undosed
        waiting = np.maximum(network.willing_in_regions * longer.demand[period] - dosed, 0)
        doses = np.minimum(longer.outside_doses[period], waiting)
        if vaccines := epidemic.vaccines:  # the step gives no second dose that has no taker
            first, second = vaccines.apart(longer.recorded_dosing[period], doses.shape[1])
            doses = vaccines.dosing(first * ratio(doses, first.sum(axis=-1))[..., None], second)
        pressure = longer.contacts.pressure(state.infectious, longer.usual_infectious[period])
        state, new = epidemic.step(
            state, longer.betas[period], doses, network.groups, pressure=pressure
        )
        total += longer.harm(ledger.objective).done_by(new).sum()
    return float(total)
