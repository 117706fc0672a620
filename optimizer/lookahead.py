"""The look-ahead master: doses for every region and period to come, on one or many beta paths."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from foredose.optimizer.backends import SolveError
from foredose.scenarios.arrays import Array, ratio, share_out
from foredose.sim.epidemic import Epidemic, State

ROUNDING = 1e-7  # slack for the floors, so that they leave the solver an interior


@dataclass(frozen=True)
class LookAhead:
    """Periods count from now, and doses are doses given, after wastage."""

    epidemic: Epidemic
    state: State
    population: Array
    betas: Array  # path, period, region
    committed: Array  # period, region: given from earlier orders
    windows: Array  # period of ordering, lag, region: the most of an order given at that lag
    need: Array  # region: the most that all orders together can give
    supply: Array  # period: newly available
    unit_costs: Array  # period
    money: float
    floor: float = 0.0  # the share of its pro-rata doses that a region gets in every period
    pull: float = 0.0  # toward pro rata: at 1, a dose worth twice the usual doubles a share
    risk: float = 0.0  # the weight of CVaR against the mean
    tail: float = 0.25  # the worst share of paths that CVaR averages

    def pro_rata(self) -> Array:
        """Orders by period and region if every dose went out at once, by population."""
        orders = np.zeros((len(self.supply), len(self.population)))
        stock, money, nation = 0.0, self.money, np.zeros(len(self.population), dtype=int)
        for period, unit in enumerate(self.unit_costs):
            stock += self.supply[period]
            amount = np.array([min(stock, money / unit) if unit else stock])
            room = np.clip(self.need - orders.sum(axis=0), 0, self.windows[period].sum(axis=0))
            orders[period] = share_out(amount, self.population, room, nation)
            stock, money = stock - orders[period].sum(), money - unit * orders[period].sum()
        return orders

    def is_fierce(self) -> bool:
        """Whether the hazard, with no further doses, is ever within a factor of four of its cap."""
        betas = self.betas.swapaxes(0, 1)
        states, _ = self.epidemic.run(self.state, betas, self.committed, self.population)
        hazards = (beta * state.infectious for beta, state in zip(betas, states, strict=False))
        return any((hazard > self.population / 4).any() for hazard in hazards)

    def spare(self, orders: Array) -> float:
        """The doses that could go out now without taking any from the later orders."""
        totals = orders.sum(axis=1)
        spare = np.cumsum(self.supply - totals).min()
        if self.unit_costs[0]:
            spare = min(spare, (self.money - totals @ self.unit_costs) / self.unit_costs[0])
        return float(max(spare, 0))


@contextmanager
def _interrupts_held() -> Iterator[None]:
    """Delay Ctrl-C until the solve ends. CasADi would swallow it, or report a failed solve."""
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


@_interrupts_held()
def solve_lookahead(problem: LookAhead, guess: Array | None = None) -> Array:
    """Orders by period and region; zero where they could not affect the infections counted.

    The problem is slightly non-convex, so this is a local optimum, found from `guess` or pro rata.
    """
    if problem.pull == np.inf:
        return problem.pro_rata()
    from foredose.optimizer import nlp

    paths, periods, regions = problem.betas.shape
    population, mean = problem.population, problem.population.mean()
    usable = (
        np.minimum(problem.windows, problem.need) * (np.cumsum(problem.supply) > 0)[:, None, None]
    )
    order, lag = np.nonzero(usable.any(axis=2))
    matters = order + lag + problem.epidemic.delay + 1 < periods
    order, lag = order[matters], lag[matters]
    plan = np.zeros((len(problem.supply), regions))
    if not len(order) or problem.money <= 0 < problem.unit_costs.min():
        return plan

    def in_slots(orders: Array) -> Array:
        """Per capita, by region and then slot. An order is given as early as it can be."""
        before = np.cumsum(usable, axis=1) - usable
        parts = np.clip(orders[:, None] - before, 0, usable)
        return np.asarray((parts[order, lag] / population).T.ravel())

    fair = problem.pro_rata()
    lower = in_slots(fair * problem.floor * (1 - ROUNDING))
    upper = in_slots(np.full_like(plan, np.inf))
    start = np.clip(in_slots(fair if guess is None else guess), lower, upper)

    risk = problem.risk if paths > 1 else 0.0
    slots = tuple(zip(order.tolist(), (order + lag).tolist(), strict=True))
    sizes = tuple((population / mean).tolist())
    built = nlp.build(
        nlp.Shape(
            problem.epidemic, problem.is_fierce(), periods, slots, paths, sizes, risk, problem.tail
        )
    )
    known = np.vstack([*problem.state.parts(), problem.committed[:periods]]) / population
    dearest = problem.unit_costs.max() or 1.0
    costs = problem.unit_costs[order] / dearest
    anchor = in_slots(fair)
    stiffness = problem.pull * np.repeat(population / mean, len(slots)) / max(anchor.mean(), 1e-9)
    parameters = np.concatenate(
        [known.T.ravel(), problem.betas.transpose(2, 0, 1).ravel(), costs, anchor, stiffness, [1]]
    )
    extra = (1 + paths) * (risk > 0)
    start = np.append(start, np.zeros(extra))
    steepness = abs(built.slopes(start, parameters).full()).mean()
    if steepness < 1e-200:
        return plan
    parameters[-1] = 1 / steepness  # so that Ipopt's tolerances mean the same in any epidemic
    if extra:
        totals = built.totals(start, parameters).full().ravel()
        threshold = np.quantile(totals, 1 - problem.tail)
        start[-extra:] = [threshold, *np.maximum(totals - threshold, 0)]

    limits = [
        np.cumsum(problem.supply)[np.unique(order)] / mean,
        np.where(problem.need > 0, problem.need / population, np.inf),
        [problem.money / dearest / mean if costs.any() else np.inf],
        np.zeros(max(extra - 1, 0)),
    ]
    result = built.solver(
        x0=start,
        p=parameters,
        lbx=np.append(lower, np.zeros(extra)),
        ubx=np.append(upper, np.full(extra, np.inf)),
        ubg=np.concatenate(limits),
    )
    status = built.solver.stats()["return_status"]
    if status not in ("Solve_Succeeded", "Solved_To_Acceptable_Level"):
        raise SolveError(f"Ipopt ended with '{status}'")
    doses = np.clip(result["x"].full().ravel()[: len(lower)], lower, upper)
    np.add.at(plan, order, doses.reshape(regions, -1).T * population)
    return np.asarray(plan * np.minimum(ratio(problem.need, plan.sum(axis=0)), 1))
