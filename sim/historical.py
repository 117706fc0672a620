"""The campaign as it was recorded: a reference line, outside the supply chain."""

from foredose.sim.epidemic import Epidemic
from foredose.sim.ledger import Ledger
from foredose.sim.truth import Truth


def replay_history(truth: Truth) -> Ledger:
    """The ledger of the doses really given, without screening or any costs.

    The records are by region, so sub-regions share the doses by population.
    """
    network, ledger = truth.network, Ledger.blank(truth)
    epidemic = Epidemic.of(truth.rules).unscreened()
    ledger.given = truth.recorded_doses
    ledger.states, ledger.infections = epidemic.run(
        truth.initial, truth.betas, ledger.given, network.population
    )
    coverage = ledger.given / network.population
    ledger.subregion_given = coverage[:, network.subregion_region] * network.subregion_population
    return ledger
