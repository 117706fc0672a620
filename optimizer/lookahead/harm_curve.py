"""The harm as a function of the doses given, and its slopes, for all regions and paths at once.

Each symbol here has a row for every path and region, and a column for every group. CasADi then
interprets one operation for all of them, which is several times as fast as going region by region.
"""

from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from foredose.optimizer.lookahead.casadi_arrays import OnArrays
from foredose.optimizer.lookahead.smooth import Known, Shape, Smooth
from foredose.scenarios.arrays import Array
from foredose.scenarios.groups import People
from foredose.sim.disease.epidemic import Epidemic, Quantity, State
from foredose.sim.disease.harm import Harm

NEAR_CAP = 1 / 4  # of a hazard; below it, the smooth step needs no cap


class HarmCurve:
    """One problem's harm per person of each region, under the smooth epidemic step.

    `betas` are by path, period and region. The methods take the doses `given` beyond the baseline,
    as `OrderProgram.given` lists them.
    """

    def __init__(self, shape: Shape, known: Known, betas: Array) -> None:
        self.shape, self.known, inputs = shape, known, [*known, betas.transpose(2, 1, 0)]
        self._course, self._slopes = (OnArrays(one, *inputs) for one in _functions(shape))

    @classmethod
    def capped_if_need_be(cls, shape: Shape, known: Known, betas: Array) -> "HarmCurve":
        """The curve, with `near_cap` only if a hazard would pass NEAR_CAP without further doses."""
        curve = cls(shape._replace(near_cap=False), known, betas)
        _, hazards = curve._course(np.zeros(shape.regions * shape.useful_periods * shape.groups))
        nears_cap = (hazards > NEAR_CAP).any()
        return cls(shape._replace(near_cap=True), known, betas) if nears_cap else curve

    def harm(self, given: Array) -> Array:
        """The harm by path and region."""
        return self._course(given)[0].reshape(self.shape.paths, self.shape.regions)

    def slopes(self, given: Array) -> Array:
        """The derivative of the paths' mean harm by each element of `given`."""
        return self._slopes(given)[0]


class _Functions(NamedTuple):
    """Functions of the doses given, the fields of `Known` and the betas, all region by region."""

    course: ca.Function  # the harm, and the hazards
    slopes: ca.Function  # of the paths' mean harm


@lru_cache(maxsize=256)
def _functions(shape: Shape) -> _Functions:
    groups, paths, useful = shape.groups, shape.paths, shape.useful_periods
    step = _step(shape.epidemic, shape.near_cap, paths * shape.regions, groups, shape.spared)
    widths = useful, 5 + shape.epidemic.delay, shape.periods, groups, 1
    given, *fields = (ca.MX.sym("input", width * groups, shape.regions) for width in widths)
    betas = ca.MX.sym("betas", shape.periods * paths, shape.regions)
    inputs = [given, *fields, betas]

    known = Known(*(ca.repmat(field.T, paths) for field in fields))
    too_late = ca.MX.zeros(paths * shape.regions, (shape.periods - useful) * groups)
    doses = known.baseline + ca.horzcat(ca.repmat(given.T, paths), too_late)
    by_period = ca.horzsplit(ca.reshape(betas.T, -1, shape.periods))
    state, total, hazards = ca.horzsplit(known.state, groups), 0, []
    for data in zip(by_period, ca.horzsplit(doses, groups), strict=True):
        # Inlined, as a call would work each step out again on the way back for the slopes.
        *state, harm, hazard = step.call([*state, *data, known.mixing, known.harm], True, False)
        total += harm
        hazards.append(hazard)

    slopes = ca.gradient(ca.sum1(total) / paths, given)
    return _Functions(
        ca.Function("course", inputs, [ca.densify(total), ca.densify(ca.horzcat(*hazards))]),
        ca.Function("slopes", inputs, [ca.densify(slopes)]),
    )


class _RowByRow(Smooth):
    """The same algebra with a row for each place, whose mixing is listed column by column."""

    def force(self, beta: Quantity, mixing: Quantity, prevalence: Quantity) -> Quantity:
        """`beta * (mixing @ prevalence)`, within each row."""
        columns = zip(
            ca.horzsplit(mixing, prevalence.size2()), ca.horzsplit(prevalence), strict=True
        )
        return beta * sum(weights * infectious for weights, infectious in columns)


@lru_cache(maxsize=32)
def _step(epidemic: Epidemic, near_cap: bool, rows: int, groups: int, spared: float) -> ca.Function:
    """The epidemic step on symbols.

    It takes the state's parts, beta, the doses, and the mixing and harm of `Known`. It returns the
    next state's parts, each row's harm, and the hazard.
    """
    parts = [ca.MX.sym("people", rows, groups) for _ in range(5 + epidemic.delay)]
    data = [ca.MX.sym("data", rows, width) for width in (1, groups, groups**2, groups)]
    (beta, doses, mixing, weights), before = data, State.from_parts(parts)
    algebra, per_person = _RowByRow(near_cap), People(np.ones(1), mixing)
    after, infections = epidemic.step(before, beta, doses, per_person, algebra)
    harm = ca.sum2(Harm(weights, spared).done_by(infections))
    hazard = algebra.force(beta, mixing, before.infectious)
    return ca.Function("step", [*parts, *data], [*after.parts(), harm, hazard])
