"""Proves how few infections any policy could have in a world."""

import time

from foredose.experiments.shared.loop import play_entries
from foredose.experiments.shared.progress import Progress, silent
from foredose.optimizer.proof.bound import fewest_infections
from foredose.policy.best_case import plans_of, regions_of, supply_of
from foredose.policy.choices import Entry
from foredose.policy.factory import PolicyFactory
from foredose.results.info import ProofFacts


def prove(
    factory: PolicyFactory, seconds: float, jobs: int = 1, progress: Progress = silent
) -> ProofFacts:
    """Run the oracle, and prove for about so many `seconds` how much better any policy could do.

    Ctrl-C ends the proof early. Raises InputError for a world that it does not cover.
    """
    began, truth = time.perf_counter(), factory.truth
    regions = regions_of(truth)
    progress("running the oracle", 0, 0)
    (oracle,) = play_entries(factory, {"oracle": Entry("oracle")}).values()
    best = float(oracle.infections.sum())

    def report(bound: float) -> None:
        spent = min(time.perf_counter() - began, seconds)
        progress(f"the oracle is proven within {1 - bound / best:.2%}", int(spent), int(seconds))

    left = seconds - (time.perf_counter() - began)
    proof = fewest_infections(
        regions, supply_of(truth), plans_of(oracle, truth), left, jobs, report
    )
    return ProofFacts(
        fewest_possible=proof.bound,
        oracle_infections=best,
        proof_seconds=time.perf_counter() - began,
        proof_status=proof.status,
    )
