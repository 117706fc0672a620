"""Proves a lower bound on one region's infections plus the price of its doses.

Within a box of the variables, a linear program bounds the cost from below. Two moves raise it:

- *Tightening* asks that program how far each variable can go among the plans that are cheaper than
  the best one known. That shrinks the box, and so the rows that stand in for the curves.
- *Splitting* halves a box where tightening has stalled. The bound is the lowest of all the boxes'.

It is valid at every moment, so the search may be stopped at any.
"""

import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from foredose.optimizer.proof.envelopes import Relations, cut, is_empty
from foredose.optimizer.proof.problem import Plan, Prices, Region
from foredose.optimizer.proof.region import formulate
from foredose.optimizer.proof.relaxation import Relaxation
from foredose.scenarios.arrays import Array

STALLED = 0.7  # a box is split if tightening leaves more than this share of its gap
SWEEPS = 4  # of interval arithmetic after each period's tightening


class _Node(NamedTuple):
    bound: float  # on the cost of any plan in the box
    box: Array


@dataclass
class Search:
    """The state of one region's proof. It can be sent to another process, and carried on there.

    Costs are shares of the region's population.
    """

    region: Region
    prices: Prices
    cutoff: float  # no more is proven than this, which is a little below the best cost known
    allowance: float  # how far below
    seconds: float = 0  # spent so far
    _nodes: list[_Node] = field(default_factory=list)

    @classmethod
    def begin(cls, region: Region, prices: Prices, plan: Plan, gap: float) -> "Search":
        """A search that will end within the share `gap` of the infections of a good `plan`."""
        allowance = gap * plan.infections(region)
        search = cls(region, prices, plan.cost(region, prices) - allowance, allowance)
        model, cost, periods = formulate(region, prices, search.cutoff)
        search._relations, search._periods = Relations.of(model), np.array(periods).T
        search._costs, search._fixed = np.zeros(len(model.bounds)), cost.constant
        search._costs[list(cost.weights)] = list(cost.weights.values())
        search._near = np.zeros(len(model.bounds))
        search._nodes = [_Node(cost.span[0], np.array(model.bounds, dtype=float).T)]
        return search

    @property
    def bound(self) -> float:
        """No plan costs less."""
        return min([self.cutoff, *(node.bound for node in self._nodes)])

    @property
    def gap(self) -> float:
        """How much further the bound could be raised."""
        return self.cutoff - self.bound

    def advance(self, seconds: float) -> "Search":
        """Work on the box with the lowest bound, and then on others until the time is up."""
        began, program = time.perf_counter(), Relaxation()
        while self.gap > 0:
            self._nodes.sort(key=lambda node: -node.bound)
            self._nodes += self._improved(self._nodes.pop(), program)
            if time.perf_counter() - began > seconds:
                break
        self.seconds += time.perf_counter() - began
        return self

    def _improved(self, node: _Node, program: Relaxation) -> list[_Node]:
        """The boxes that take a box's place: none, itself tightened, or its halves."""
        box = self._tightened(node.box, program)
        if is_empty(box):
            return []
        program.load(self._relations.rows(box, self._near), box)
        bound = max(program.least(self._costs) + self._fixed, node.bound)
        if bound >= self.cutoff:
            return []
        self._near = program.point
        plan = Plan(*program.point[self._periods[:3]])
        self.cutoff = min(self.cutoff, plan.cost(self.region, self.prices) - self.allowance)
        if self.cutoff - bound < STALLED * (self.cutoff - node.bound):
            return [_Node(bound, box)]
        return [_Node(bound, half) for half in self._halves(box, program.point)]

    def _tightened(self, box: Array, program: Relaxation) -> Array:
        """Period by period, the least and the most of the people at risk and of the infections."""
        box = self._relations.narrowed(box, SWEEPS)
        for variables in self._periods[3:].T:
            if is_empty(box):
                break
            program.load(self._relations.rows(box, self._near), box)
            for at in variables[box[1, variables] > box[0, variables] * (1 + 1e-6)]:
                costs = np.eye(1, box.shape[1], at)[0]
                least, most = program.least(costs), -program.least(-costs)
                if least > most:
                    return box[::-1] + [[1], [0]]
                cut(box, at, least, most)
            box = self._relations.narrowed(box, SWEEPS)
        return box

    def _halves(self, box: Array, point: Array) -> tuple[Array, Array]:
        """The box split where its width most loosens the bound."""
        at_risk, infections = self._periods[3], self._periods[5]
        to_come = point[infections][::-1].cumsum()[::-1] + 1e-300
        width = 1 - box[0, at_risk] / box[1, at_risk].clip(min=1e-300)
        at = at_risk[np.argmax(to_come * width**2)]
        lower, upper = box.copy(), box.copy()
        lower[1, at] = upper[0, at] = box[:, at].mean()
        return lower, upper
