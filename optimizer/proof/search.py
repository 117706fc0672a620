"""Proves a lower bound on one region's infections plus the price of its doses.

Within a box of the variables, a linear program bounds the cost from below. Two moves raise it:

- *Tightening* asks that program how far each variable can go among the plans that are cheaper than
  the best one known. That shrinks the box, and so the rows that stand in for the curves.
- *Splitting* halves a box where tightening has stalled. The bound is the lowest of all the boxes'.

It is valid at every moment, so the search may be stopped at any.
"""

import heapq
import time
from dataclasses import dataclass, field

import numpy as np

from foredose.optimizer.proof.envelopes import Relations, cut, is_empty
from foredose.optimizer.proof.problem import Plan, Prices, Region
from foredose.optimizer.proof.region import formulate
from foredose.optimizer.proof.relaxation import Relaxation
from foredose.scenarios.arrays import Array

STALLED = 0.7  # tightening goes on while it leaves less than this share of the gap
SWEEPS = 3  # of interval arithmetic after each change to a box


@dataclass(order=True)
class _Node:
    bound: float  # on the cost of any plan in the box
    box: Array = field(compare=False)
    near: Array = field(compare=False)  # by variable: where its program's solution is expected
    tighten: bool = field(compare=False)  # whether that is worth its hundred or so programs


class Search:
    """The state of one region's proof. It can be sent to another process, and carried on there.

    It ends within the share `gap` of the infections of a good `plan`. Costs are shares of the
    region's population.

    Attributes:
        cutoff: No more is proven than this, which is that little below the least cost known.
        seconds: The time spent so far.
    """

    def __init__(self, region: Region, prices: Prices, plan: Plan, gap: float) -> None:
        self._region, self._prices, self._allowance = region, prices, gap * plan.infections(region)
        self.cutoff, self.seconds = plan.cost(region, prices) - self._allowance, 0.0
        model, cost, variables = formulate(region, prices, self.cutoff)
        self._relations, self._main = Relations.of(model), variables
        self._costs, self._fixed_cost = np.zeros(len(model.bounds)), cost.constant
        self._costs[list(cost.weights)] = list(cost.weights.values())
        box = np.array(model.bounds, dtype=float).T
        self._nodes = [_Node(cost.span[0], box, box[0], tighten=True)]

    @property
    def bound(self) -> float:
        """No plan costs less."""
        return min(self.cutoff, self._nodes[0].bound if self._nodes else np.inf)

    @property
    def gap(self) -> float:
        """How much further the bound could be raised."""
        return self.cutoff - self.bound

    def advance(self, seconds: float) -> "Search":
        """Work on the box with the lowest bound, again and again until the time is up."""
        began, program = time.perf_counter(), Relaxation()
        while self.gap > 0:
            # The box stays until its successors are in, so that Ctrl-C cannot lose it.
            nodes, successors = self._nodes.copy(), self._improved(self._nodes[0], program)
            heapq.heappop(nodes)
            for node in successors:
                heapq.heappush(nodes, node)
            self._nodes = nodes
            if time.perf_counter() - began > seconds:
                break
        if self._nodes:
            near, main = self._nodes[0].near, self._main
            plan = Plan(near[main.ordered], near[main.given], near[main.outside])
            self.cutoff = min(self.cutoff, plan.cost(self._region, self._prices) - self._allowance)
        self.seconds += time.perf_counter() - began
        return self

    def _improved(self, node: _Node, program: Relaxation) -> list[_Node]:
        """The boxes that take a box's place: none, itself tightened, or its two parts."""
        box = self._relations.narrowed(node.box, SWEEPS)
        if node.tighten:
            box = self._tightened(box, node.near, program)
        if is_empty(box):
            return []
        program.load(self._relations.rows(box, node.near), box)
        bound = max(program.least(self._costs) + self._fixed_cost, node.bound)
        if bound >= self.cutoff:
            return []
        if node.tighten and self.cutoff - bound < STALLED * (self.cutoff - node.bound):
            return [_Node(bound, box, program.point, tighten=True)]
        return [_Node(bound, x, program.point, tighten=False) for x in self._split(box, program)]

    def _tightened(self, box: Array, near: Array, program: Relaxation) -> Array:
        """Period by period, the least and the most people at risk, and newly infected."""
        for variables in np.column_stack([self._main.at_risk, self._main.infections]):
            if is_empty(box):
                break
            program.load(self._relations.rows(box, near), box)
            for at in variables[box[1, variables] > box[0, variables] * (1 + 1e-3)]:
                costs = np.eye(1, box.shape[1], at)[0]
                least, most = program.least(costs), -program.least(-costs)
                if least > most:
                    return np.array([box[1] + 1, box[0]])
                cut(box, at, least, most)
            box = self._relations.narrowed(box, SWEEPS)
        return box

    def _split(self, box: Array, program: Relaxation) -> tuple[Array, Array]:
        """The box in two, across the variable whose curves it most paid the solution to leave."""
        off, blamed = self._relations.faults(box, program.point)
        at = np.bincount(blamed, off * abs(program.prices), box.shape[1]).argmax()
        lower, upper = box.copy(), box.copy()
        lower[1, at] = upper[0, at] = (box[:, at].mean() + program.point[at]) / 2
        return lower, upper
