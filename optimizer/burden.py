"""What the look-ahead master minimizes: infections, with any risk weight and pull to pro rata."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from foredose.optimizer import nlp
from foredose.optimizer.backends import SolveError
from foredose.optimizer.constraints import Orders
from foredose.optimizer.horizon import LookAhead, Schedule
from foredose.scenarios.arrays import Array


@contextmanager
def interrupts_held() -> Iterator[None]:
    """Delay Ctrl-C until the block ends. CasADi would swallow it, or report a failed solve."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught = []
    previous = signal.signal(signal.SIGINT, lambda *_: caught.append(True))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
        if caught:
            signal.raise_signal(signal.SIGINT)


class Burden:
    """The objective of one look-ahead problem, with its slopes and its minimization.

    It is scaled so that, at the plan `start`, its mean slope is 1 per dose per person. That makes
    Ipopt's tolerances, and the pull toward pro rata, mean the same in any epidemic.

    Attributes:
        is_flat: Whether no dose makes any difference, so that there is nothing to minimize.
    """

    def __init__(self, problem: LookAhead, start: Schedule) -> None:
        paths, periods, regions = problem.betas.shape
        risk, near_cap = problem.risk if paths > 1 else 0.0, problem.hazard_nears_cap()
        self._problem = problem
        self._shape = nlp.Shape(problem.epidemic, near_cap, periods, regions, paths, risk)
        self._weights = problem.population / problem.population.mean()
        self._anchor = self._stiffness = np.zeros(regions * problem.useful_periods)
        if problem.pull:
            self._anchor = self.given(problem.soonest(problem.pro_rata(), np.zeros(regions, bool)))
            sizes = np.repeat(self._weights, problem.useful_periods)
            self._stiffness = problem.pull * sizes / max(self._anchor.mean(), 1e-9)
        _, slopes = self._evaluate(self.given(start))
        steepness = abs(slopes).mean()
        self.is_flat = bool(steepness < 1e-200)
        if not self.is_flat:
            self._weights = self._weights / steepness

    def given(self, schedule: Schedule) -> Array:
        """A plan's doses given per person, as one vector: region by region, each useful period."""
        problem = self._problem
        drawn = problem.drawn(schedule)[: problem.useful_periods]
        return np.asarray((drawn * problem.kept / problem.population).T.ravel())

    def by_region(self, schedule: Schedule) -> tuple[Array, Array]:
        """Each region's part of a plan's objective, and its slope for each element of `given`.

        The weight on risk is left out.
        """
        given, regions = self.given(schedule), self._shape.regions
        infections, slopes = self._evaluate(given)
        drift = given - self._anchor
        penalties = (self._stiffness * drift**2 / 2).reshape(regions, -1).sum(axis=1)
        return infections.mean(axis=0) + penalties, slopes + self._stiffness * drift

    def minimize(self, orders: Orders) -> Schedule:
        """The plan with the least objective that the constraints in `orders` allow.

        The problem is slightly non-convex, so this is a local optimum near the program's start.
        """
        program = orders.program
        if self._shape.risk:
            self._add_risk(orders)
        rows = program.rows()
        linear, to_given = rows.matrix.tocsc(), orders.given().matrix.tocsc()
        shares = to_given.data.round(9).tobytes()
        solver = nlp.solver(self._shape, nlp.Pattern.of(to_given), shares, nlp.Pattern.of(linear))
        risk_rows = self._shape.paths * (self._shape.risk > 0)
        result = solver(
            x0=program.start,
            p=np.concatenate([self._parameters(), program.cost, linear.data]),
            lbx=program.lower,
            ubx=program.upper,
            lbg=np.append(rows.lower, np.full(risk_rows, -np.inf)),
            ubg=np.append(rows.upper, np.zeros(risk_rows)),
        )
        status = solver.stats()["return_status"]
        if status not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
            raise SolveError(f"Ipopt ended with '{status}'")
        return orders.schedule(np.clip(result["x"].full().ravel(), program.lower, program.upper))

    def _add_risk(self, orders: Orders) -> None:
        """Add CVaR, the mean infections on the worst `tail` of the paths, to the objective.

        It is the minimum over a threshold of `threshold + mean excess over it / tail` (Rockafellar
        and Uryasev). `nlp.solver` adds the rows that define the excesses.
        """
        program, tail, risk = orders.program, self._problem.tail, self._shape.risk
        infections, _ = self._evaluate(orders.given().at(program.start))
        totals = infections.sum(axis=1)
        start = float(np.quantile(totals, 1 - tail))
        threshold = program.variables(1, start=start)
        excess = program.variables(len(totals), start=np.maximum(totals - start, 0))
        program.minimize((threshold + excess.sum() / (tail * len(totals))) * risk)

    def _evaluate(self, given: Array) -> tuple[Array, Array]:
        """Weighted infections by path and region, and the slopes of their mean along `given`."""
        infections, slopes = nlp.evaluator(self._shape)(given, self._parameters())
        return infections.full(), slopes.full().ravel()

    def _parameters(self) -> Array:
        problem = self._problem
        known = np.vstack([*problem.state.parts(), problem.committed * problem.kept])
        parameters = nlp.Parameters(
            known=(known / problem.population).T,
            betas=problem.betas.transpose(2, 0, 1),
            weights=self._weights,
            anchor=self._anchor,
            stiffness=self._stiffness,
        )
        return np.concatenate([part.ravel() for part in parameters])
