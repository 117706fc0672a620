"""Adds up the regions' proofs, and shares the time among them.

Only the supply joins the regions. Put a price on it, and each region can be left to itself: no plan
within the supply has fewer infections than the sum of the regions' least costs, less the price of
all the supply.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import joblib
import numpy as np

from foredose.optimizer.proof.pricing import priced
from foredose.optimizer.proof.problem import Plan, Prices, Region
from foredose.optimizer.proof.search import Search
from foredose.scenarios.arrays import Array

GAP = 3e-4  # of a region's infections: its proof ends once it is this close
TURN = 0.1  # seconds that a region is worked on at a time, or a little more


class Proof(NamedTuple):
    """A lower bound, in people."""

    bound: float
    status: str  # "finished", "time limit" or "interrupted"


def fewest_infections(
    regions: Sequence[Region],
    supply: Array,
    start: Sequence[Plan],
    seconds: float,
    jobs: int = 1,
    report: Callable[[float], None] = lambda bound: None,
) -> Proof:
    """The fewest infections that the regions could have between them, or fewer.

    `supply` is the doses released so far, by period, and `start` each region's part of the best
    plan known. The other arguments are as in `least_cost`.
    """
    began = time.perf_counter()
    by_row, plans = priced(regions, supply, start)
    prices = Prices(given=0 * by_row, ordered=by_row[::-1].cumsum()[::-1])
    worth, left = float(by_row @ supply), seconds - (time.perf_counter() - began)

    def net(cost: float) -> float:
        return max(cost - worth, 0)

    proof = least_cost(regions, [prices] * len(plans), plans, left, jobs, lambda x: report(net(x)))
    return proof._replace(bound=net(proof.bound))


def least_cost(
    regions: Sequence[Region],
    prices: Sequence[Prices],
    plans: Sequence[Plan],
    seconds: float,
    jobs: int = 1,
    report: Callable[[float], None] = lambda bound: None,
) -> Proof:
    """A lower bound on the sum of each region's least infections plus the price of its doses.

    Args:
        regions: Each may do as it likes, within its own limits.
        prices: For each region.
        plans: For each region, a plan that is cheap at its prices. Any will give a valid bound.
        seconds: The time after which no more work is begun. Ctrl-C ends the search too.
        jobs: Worker processes; -1 is one for each core.
        report: Called with the bound so far, from time to time.
    """
    deadline, people = time.perf_counter() + seconds, np.array([one.population for one in regions])
    searches = [Search(*own, GAP) for own in zip(regions, prices, plans, strict=True)]
    workers, status = min(joblib.effective_n_jobs(jobs), len(searches)), "interrupted"

    def bound() -> float:
        return float(people @ [search.bound for search in searches])

    with suppress(KeyboardInterrupt), joblib.Parallel(workers, batch_size=1) as parallel:
        while chosen := _most_promising(searches, people, 4 * workers):
            if time.perf_counter() > deadline:
                break
            done = parallel(joblib.delayed(searches[at].advance)(TURN) for at in chosen)
            for at, search in zip(chosen, done, strict=True):
                searches[at] = search
            report(bound())
        status = "time limit" if chosen else "finished"
    return Proof(bound(), status)


def _most_promising(searches: list[Search], people: Array, most: int) -> list[int]:
    """The unfinished searches whose gaps are the widest for the time that they have had."""
    promise = people * [search.gap / (TURN + search.seconds) for search in searches]
    return [int(at) for at in np.argsort(-promise)[:most] if promise[at] > 0]
