"""The campaign as it was recorded: a reference line, outside the supply chain."""

from foredose.sim.disease.epidemic import Epidemic
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth


def replay_history(truth: Truth) -> Ledger:
    """The ledger of the doses really given, without screening or any costs.

    The records are by region, so sub-regions share the doses by population.
    """
    network, ledger = truth.network, Ledger.blank(truth)
    epidemic = Epidemic.of(truth.rules).unscreened()
    for beta, doses in zip(truth.betas, truth.recorded_doses, strict=True):
        state, infections = epidemic.step(ledger.states[-1], beta, doses, network.groups)
        ledger.enter_step(truth, doses, state, infections)
    ledger.given = truth.recorded_doses.sum(axis=2)
    coverage = ledger.given / network.population
    ledger.subregion_given = coverage[:, network.subregion_region] * network.subregion_population
    return ledger
