"""Solves a full formulation: finds a good plan, proves a bound, and hands both to a solver.

1. With the epidemic replaced by its tangent, the formulation is linear, and gives a better plan.
2. That tangent is lowered until it provably lies below the epidemic. With it, a relaxed linear
   program bounds the objective of every plan.
3. SCIP or Gurobi starts from the plan, with the lowered plane as one more constraint.

A program may do what the world cannot, such as hold back doses at a site. So each plan is scored
by carrying it out, and kept only if it then beats the best so far.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from foredose.optimizer.paper.campaign import Campaign, CampaignPlan
from foredose.optimizer.paper.full import Decisions, formulate, linearize, relax
from foredose.optimizer.paper.plane import Plane, can_lower, lowered, tangent
from foredose.optimizer.solvers import backends
from foredose.optimizer.solvers.backends import SolveError, Stopping, relative_gap

ROUNDS = 3  # of step 1, at most
WORTH_A_ROUND = 1e-3  # another follows only one that improved the objective by this share
SMALL = 500  # variables; a solver may well finish such a program without step 2, so it tries first
# The world gives a dose as soon as it can. So step 1 charges this share of an average dose's worth
# for each period that one waits, and orders none sooner than it must.
IMPATIENCE = 1e-3
TOLERANCE = 1e-6  # of a scaled constraint


class Found(NamedTuple):
    """How a search ended."""

    decisions: Decisions | None  # of the best plan; None if that is still the first
    bound: float  # no plan has a lower objective; -inf if nothing was proved
    status: str  # "optimal" if the gap asked for was reached, or else "time limit"
    variables: int  # in the full formulation


def prove(
    campaign: Campaign, model: str, plan: CampaignPlan, seconds: float
) -> tuple[float, Plane]:
    """Step 2: a bound on the objective, and the plane behind it. Raises SolveError.

    Any `plan` gives a valid bound, and a better plan a higher one.
    """
    deadline, plane = time.perf_counter() + seconds, tangent(campaign, plan)
    bound = backends.solve_fractional(relax(campaign, model, plan, plane).program, seconds).bound
    below = lowered(campaign, plane, plan, deadline - time.perf_counter())
    return bound - campaign.infection_weight * (plane.height - below.height), below


class Search:
    """One search, from the plan `first`. `carry_out` gives what becomes of some decisions."""

    def __init__(
        self,
        campaign: Campaign,
        model: str,
        first: CampaignPlan,
        carry_out: Callable[[Decisions], CampaignPlan],
    ) -> None:
        self._campaign, self._model, self._carry_out = campaign, model, carry_out
        self._best, self._objective = first, campaign.objective(first, model)
        self._decisions: Decisions | None = None
        self._below: Plane | None = None
        self._bound, self._deadline = -np.inf, np.inf

    def run(self, solver: str, stopping: Stopping) -> Found:
        """Search until `stopping` allows an end. Raises InputError if `solver` cannot be used."""
        self._deadline = time.perf_counter() + (stopping.seconds or np.inf)
        program = formulate(self._campaign, self._model, self._best).program
        backends.require(solver, program)
        for _ in range(ROUNDS):
            before, began = self._objective, time.perf_counter()
            with suppress(SolveError):
                self._improve()
            is_slow = time.perf_counter() - began > self._share(0.1)
            if is_slow or relative_gap(before, self._objective) < WORTH_A_ROUND:
                break
        done = program.size <= SMALL and self._branch(solver, self._share(0.3), stopping.gap)
        if not done and can_lower(self._campaign):
            with suppress(SolveError):
                bound, self._below = prove(
                    self._campaign, self._model, self._best, self._share(0.85)
                )
                self._bound = max(self._bound, bound)
            done = relative_gap(self._objective, self._bound) <= stopping.gap
        if not done and time.perf_counter() < self._deadline:
            done = self._branch(solver, self._share(1), stopping.gap)
        return Found(
            self._decisions, self._bound, "optimal" if done else "time limit", program.size
        )

    def _share(self, share: float) -> float:
        """A share of the time that is left, in seconds. It is never quite 0."""
        return max(share * (self._deadline - time.perf_counter()), 1e-3)

    def _improve(self) -> None:
        """Step 1. Centers that the linear program opens in part are rounded, and then held."""
        plane = tangent(self._campaign, self._best)
        linear = linearize(self._campaign, self._model, self._best, plane)
        program = linear.program
        per_dose = abs(self._objective) / max(self._campaign.supply.sum(), 1)
        program.minimize(linear.waits(self._campaign.outlets.kept) * (IMPATIENCE * per_dose))
        values = backends.solve_fractional(program, self._share(0.5)).values
        if abs(values - np.rint(values))[program.integer].max(initial=0) > 1e-3:
            is_open = np.cumsum([one.at(values) for one in linear.opened], axis=0) > 0.5
            rounded = np.diff(1.0 * is_open, axis=0, prepend=0)
            for opened, held in zip(linear.opened, rounded, strict=True):
                program.equal("rounded centers", opened, held)
            values = backends.solve_fractional(program, self._share(0.5)).values
        # The new plan's infections may pass a threshold that the last one's did not.
        decisions = linear.decisions(values)
        full = formulate(self._campaign, self._model, self._as_asked(decisions)).program
        if max(full.violations(full.start).values()) <= TOLERANCE:
            self._consider(decisions)

    def _branch(self, solver: str, seconds: float, gap: float) -> bool:
        """Step 3. Returns whether the solver reached the `gap`."""
        start = self._as_asked(self._decisions)
        full = formulate(self._campaign, self._model, start, self._below)
        solution = backends.solve(full.program, solver, Stopping(seconds, gap))
        self._bound = max(self._bound, solution.bound)
        self._consider(full.decisions(solution.values))
        return solution.status == "optimal"

    def _consider(self, decisions: Decisions) -> None:
        """Keep these decisions if they do best so far, when carried out."""
        plan = self._carry_out(decisions)
        if (objective := self._campaign.objective(plan, self._model)) < self._objective:
            self._best, self._objective, self._decisions = plan, objective, decisions

    def _as_asked(self, decisions: Decisions | None) -> CampaignPlan:
        """A plan to start the full formulation from. It works out the infections for itself."""
        return self._best if decisions is None else replace(self._best, **decisions._asdict())
