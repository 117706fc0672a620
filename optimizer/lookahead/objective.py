"""What the look-ahead master minimizes: the harm, with any risk weight and pull to pro rata."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from foredose.optimizer.lookahead import interior, nlp
from foredose.optimizer.lookahead.blocks import Blocks
from foredose.optimizer.lookahead.casadi_arrays import Pattern
from foredose.optimizer.lookahead.constraints import OrderProgram, each_period
from foredose.optimizer.lookahead.problem import LookAhead, Schedule
from foredose.optimizer.solvers.backends import SolveError
from foredose.scenarios.arrays import Array, totals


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


class HarmObjective:
    """The objective of one look-ahead problem, with its slopes and its minimization.

    It is scaled so that, at the plan `start`, its mean slope is 1 per dose per person. That makes
    Ipopt's tolerances, and the pull toward pro rata, mean the same in any epidemic.

    Attributes:
        is_flat: Whether no dose makes any difference, so that there is nothing to minimize.
    """

    def __init__(self, problem: LookAhead, start: Schedule) -> None:
        self._problem, self._curve, self._shape = problem, problem.curve, problem.curve.shape
        regions, groups = problem.people.population.shape
        self._weights = problem.population / problem.population.mean()
        self._anchor = self._stiffness = np.zeros(regions * problem.useful_periods * groups)
        if problem.pull:
            self._anchor, self._stiffness = self._pull()
        slopes = self._curve.slopes(self.given(start)).reshape(regions, -1)
        steepness = abs(slopes * self._weights[:, None]).mean() * groups
        self.is_flat = bool(steepness < 1e-200)
        if not self.is_flat:
            self._weights = self._weights / steepness

    def given(self, schedule: Schedule) -> Array:
        """The value that `OrderProgram.given` has under a plan."""
        return self._problem.extra_per_person(schedule)

    def by_region(self, schedule: Schedule) -> tuple[Array, Array]:
        """Each region's part of a plan's objective, and its slope for each element of `given`.

        The weight on risk is left out.
        """
        given, regions = self.given(schedule), self._shape.regions
        harm = self._curve.harm(given).mean(axis=0) * self._weights
        penalties = self._stiffness * (given - self._anchor) ** 2 / 2
        return harm + penalties.reshape(regions, -1).sum(axis=1), self._slopes(given)

    def minimize(self, orders: OrderProgram) -> Schedule:
        """The plan with the least objective that the constraints in `orders` allow.

        The problem is slightly non-convex, so this is a local optimum near the program's start.
        """
        values = self.by_blocks(orders)
        return orders.schedule(self.by_ipopt(orders) if values is None else values)

    def by_blocks(self, orders: OrderProgram) -> Array | None:
        """The variables' best values by the quick method, or None if it cannot vouch for any.

        It takes the programs whose only variables are the regions' doses.
        """
        program, given = orders.program, orders.given()
        if self._shape.risk or program.size != len(orders.doses):
            return None
        if (blocks := Blocks.of(program, self._shape.regions)) is None:
            return None

        def slopes(values: Array) -> Array:
            by_term = given.weights * self._slopes(given.at(values))[given.rows]
            return np.asarray(totals(by_term, given.columns, program.size) + program.cost)

        return interior.minimize(blocks, slopes, program.start)

    def by_ipopt(self, orders: OrderProgram) -> Array:
        """The variables' best values, for any program. Raises SolveError if Ipopt finds none."""
        program = orders.program
        if self._shape.risk:
            self._add_risk(orders)
        rows = program.rows()
        linear, to_given = rows.matrix.tocsc(), orders.given().matrix.tocsc()
        shares = to_given.data.round(9).tobytes()
        solver = nlp.solver(self._shape, Pattern.of(to_given), shares, Pattern.of(linear))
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
        return np.asarray(np.clip(result["x"].full().ravel(), program.lower, program.upper))

    def _slopes(self, given: Array) -> Array:
        """The derivative of the mean harm and the pull by each element of `given`."""
        slopes = self._curve.slopes(given) * self._weights.repeat(len(given) // len(self._weights))
        if self._problem.pull:
            slopes += self._stiffness * (given - self._anchor)
        return np.asarray(slopes)

    def _pull(self) -> tuple[Array, Array]:
        """The value of `given` under pro rata and the priority, and the pull on each element.

        The pull is relative to the usual doses per person and period: those of pro rata's orders,
        or with none, those ordered earlier.
        """
        problem, population = self._problem, self._problem.population
        fair = problem.soonest(problem.pro_rata(), np.zeros(len(population), dtype=bool))
        new, earlier = (
            (doses[: problem.useful_periods] * problem.kept / population).mean()
            for doses in (problem.drawn(fair), problem.committed)
        )
        usual = earlier if problem.chooses_groups and new < 1e-3 * earlier else new
        sizes = each_period(problem, problem.people.population) / population.mean()
        return self.given(fair), problem.pull * sizes / max(usual, 1e-9)

    def _add_risk(self, orders: OrderProgram) -> None:
        """Add CVaR, the mean harm on the worst `tail` of the paths, to the objective.

        It is the minimum over a threshold of `threshold + mean excess over it / tail` (Rockafellar
        and Uryasev). `nlp.solver` adds the rows that define the excesses.
        """
        program, tail, risk = orders.program, self._problem.tail, self._shape.risk
        by_path = self._curve.harm(orders.given().at(program.start)) @ self._weights
        start = float(np.quantile(by_path, 1 - tail))
        threshold = program.variables(1, start=start)
        excess = program.variables(len(by_path), start=np.maximum(by_path - start, 0))
        program.minimize((threshold + excess.sum() / (tail * len(by_path))) * risk)

    def _parameters(self) -> Array:
        parameters = nlp.Parameters(
            known=np.hstack([part.reshape(len(part), -1) for part in self._curve.known]),
            betas=self._problem.betas.transpose(2, 0, 1),
            weights=self._weights,
            anchor=self._anchor,
            stiffness=self._stiffness,
        )
        return np.concatenate([part.ravel() for part in parameters])
