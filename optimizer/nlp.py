"""The look-ahead master's objective and its derivatives, built with CasADi and handed to Ipopt.

States are eliminated by running the epidemic step, so a region's infections are a function of its
own doses alone. That function and its derivatives are built once, for one region, and mapped over
regions and paths: the Hessian is block diagonal, and only supply and money couple the blocks.
Everything is per capita. Built functions are kept by shape, and all else is a parameter.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from foredose.sim.epidemic import Epidemic, State

IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-5,
    "acceptable_tol": 1e-4,
    "max_iter": 300,
    "mu_strategy": "adaptive",
    "mu_init": 1e-2,
    "bound_push": 1e-3,
    "bound_frac": 1e-2,
    "bound_mult_init_method": "mu-based",
    "nlp_scaling_method": "none",
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
    "mumps_pivot_order": 6,
    "mumps_mem_percent": 50,
    "min_refinement_steps": 0,
}


class Shape(NamedTuple):
    """All that the built objective depends on."""

    epidemic: Epidemic
    near_cap: bool  # whether the hazard could come near its cap, which is slow to differentiate
    periods: int
    regions: int
    paths: int
    risk: float  # the weight of CVaR; above 0, it brings variables and rows of its own

    @property
    def useful_periods(self) -> int:
        """The periods whose doses can lower the infections counted."""
        return self.periods - self.epidemic.delay - 1


class Pattern(NamedTuple):
    """Where a sparse matrix has entries, in a form that can key a cache."""

    rows: int
    columns: int
    column_starts: bytes
    row_numbers: bytes

    @classmethod
    def of(cls, matrix: sparse.csc_array) -> "Pattern":
        """The pattern of a matrix whose indices are sorted."""
        starts, rows = (part.astype(np.int64).tobytes() for part in (matrix.indptr, matrix.indices))
        return cls(matrix.shape[0], matrix.shape[1], starts, rows)

    def sparsity(self) -> ca.Sparsity:
        """The same in CasADi's form."""
        starts, rows = (np.frombuffer(part, np.int64).tolist() for part in self[2:])
        return ca.Sparsity(self.rows, self.columns, starts, rows)


@dataclass(frozen=True)
class _Smooth:
    """The epidemic step's special operations, made differentiable."""

    near_cap: bool

    def capped(self, hazard: ca.SX) -> ca.SX:
        return self.lesser(1.0, hazard) if self.near_cap else hazard

    def lesser(self, a: ca.SX, b: ca.SX) -> ca.SX:
        """Never above the true minimum, and within 0.05% of it once one side is twice the other."""
        return a * b / ca.sqrt(ca.sqrt(ca.sqrt(((a * a) ** 2) ** 2 + ((b * b) ** 2) ** 2 + 1e-48)))

    def share(self, part: ca.SX, whole: ca.SX) -> ca.SX:
        return part / (whole + 1e-5)


class _Block(NamedTuple):
    """One region's infections, from its doses, its known inputs, a path of betas and a weight."""

    value: ca.Function
    gradient: ca.Function
    hessian: ca.Function


@lru_cache(maxsize=128)
def _block(epidemic: Epidemic, near_cap: bool, periods: int) -> _Block:
    """The known inputs are the compartments, then the doses committed to each period."""
    compartments, useful = 5 + epidemic.delay, periods - epidemic.delay - 1
    doses, betas = ca.SX.sym("doses", useful), ca.SX.sym("betas", periods)
    known, weight = ca.SX.sym("known", compartments + periods), ca.SX.sym("weight")
    state, total = State.from_parts(ca.vertsplit(known[:compartments])), 0
    for period in range(periods):
        given = known[compartments + period] + (doses[period] if period < useful else 0)
        state, infections = epidemic.step(state, betas[period], given, 1.0, _Smooth(near_cap))
        total += infections
    gradient = ca.gradient(total, doses)
    hessian = ca.tril(ca.jacobian(gradient, doses)).T  # this triangle takes fewer operations
    inputs = [doses, known, betas, weight]
    outputs = {"value": total, "gradient": ca.densify(gradient), "hessian": hessian}
    return _Block(*(ca.Function(name, inputs, [weight * out]) for name, out in outputs.items()))


class _Objective:
    """The objective's terms, as symbols. `given` is doses per person, by region and then period."""

    def __init__(self, shape: Shape, given: ca.MX) -> None:
        self.shape, self.given = shape, given
        self.block = _block(shape.epidemic, shape.near_cap, shape.periods)
        self.known = ca.MX.sym("known", self.block.value.size1_in(1), shape.regions)
        self.betas = ca.MX.sym("betas", shape.periods, shape.paths * shape.regions)
        self.weights = ca.MX.sym("weights", shape.regions)
        self.anchor = ca.MX.sym("anchor", given.numel())
        self.stiffness = ca.MX.sym("stiffness", given.numel())
        self.each_path = ca.DM.ones(shape.paths)

    def parameters(self) -> ca.MX:
        known, betas = ca.vec(self.known), ca.vec(self.betas)
        return ca.vertcat(known, betas, self.weights, self.anchor, self.stiffness)

    def infections(self) -> ca.MX:
        """By path and region."""
        values = self._mapped(self.block.value, self.each_path, summed=False)
        return ca.reshape(values, self.shape.paths, self.shape.regions)

    def slopes(self) -> ca.MX:
        """Of the mean infections."""
        return ca.vec(self._mapped(self.block.gradient, self.each_path / self.shape.paths, True))

    def slopes_by_path(self) -> ca.MX:
        """A row for each path."""
        columns = self._mapped(self.block.gradient, self.each_path, summed=False)
        return ca.horzcat(*(region.T for region in ca.horzsplit(columns, self.shape.paths)))

    def curvature(self, path_weights: ca.MX) -> ca.MX:
        """The upper triangle of the Hessian of a weighted sum of the paths' infections."""
        pattern = ca.diagcat(*[self.block.hessian.sparsity_out(0)] * self.shape.regions)
        return ca.sparsity_cast(self._mapped(self.block.hessian, path_weights, True), pattern)

    def pull(self) -> tuple[ca.MX, ca.MX]:
        """The penalty for leaving the anchor, element by element, and its slopes."""
        drift = self.given - self.anchor
        return self.stiffness * drift * drift / 2, self.stiffness * drift

    def _mapped(self, function: ca.Function, path_weights: ca.MX, summed: bool) -> ca.MX:
        paths, regions = self.shape.paths, self.shape.regions
        per_region = function.map("paths", "serial", paths, [0, 1], [0] if summed else [])
        weights = ca.vec(ca.mtimes(path_weights, self.weights.T)).T
        doses = ca.reshape(self.given, self.shape.useful_periods, regions)
        return per_region.map(regions)(doses, self.known, self.betas, weights)


@lru_cache(maxsize=128)
def evaluator(shape: Shape) -> ca.Function:
    """From doses given and parameters: infections by path and region, and their mean's slopes."""
    objective = _Objective(shape, ca.MX.sym("given", shape.useful_periods * shape.regions))
    inputs = [objective.given, objective.parameters()]
    return ca.Function("evaluate", inputs, [objective.infections(), objective.slopes()])


@lru_cache(maxsize=128)
def solver(shape: Shape, to_given: Pattern, linear_rows: Pattern) -> ca.Function:
    """Ipopt, for variables `x` that add up to the doses given as `to_given` says.

    Its parameters are the objective's, a linear cost for each variable, and the entries of the
    linear rows. With risk, the last variables are CVaR's threshold and each path's excess over it,
    and the last rows define those excesses. `x` must be in the order in which doses are given.
    """
    x, summing = ca.MX.sym("x", to_given.columns), ca.DM(to_given.sparsity(), 1)
    objective = _Objective(shape, ca.mtimes(summing, x))
    cost, entries = ca.MX.sym("cost", x.numel()), ca.MX.sym("entries", linear_rows.sparsity().nnz())
    p = ca.vertcat(objective.parameters(), cost, entries)

    totals, (penalties, pull_slopes) = ca.sum2(objective.infections()), objective.pull()
    value = (1 - shape.risk) * ca.sum1(totals) / shape.paths + ca.sum1(penalties) + ca.dot(cost, x)
    gradient = ca.mtimes(summing.T, (1 - shape.risk) * objective.slopes() + pull_slopes) + cost

    jacobian = ca.sparsity_cast(entries, linear_rows.sparsity())
    rows = ca.mtimes(jacobian, x)
    if shape.risk:
        others = ca.DM(shape.paths, x.numel() - 1 - shape.paths)
        allowance = ca.horzcat(others, objective.each_path, ca.DM.eye(shape.paths))
        rows = ca.vertcat(rows, totals - ca.mtimes(allowance, x))
        jacobian = ca.vertcat(jacobian, ca.mtimes(objective.slopes_by_path(), summing) - allowance)

    weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", rows.numel())
    path_weights = weight * (1 - shape.risk) * objective.each_path / shape.paths
    if shape.risk:
        path_weights += multipliers[linear_rows.rows :]
    curvature = objective.curvature(path_weights) + weight * ca.diag(objective.stiffness)
    hessian = ca.triu(ca.mtimes([summing.T, curvature, summing]))

    options = {
        "grad_f": ca.Function("grad_f", [x, p], [value, ca.densify(gradient)]),
        "jac_g": ca.Function("jac_g", [x, p], [ca.densify(rows), jacobian]),
        "hess_lag": ca.Function("hess_lag", [x, p, weight, multipliers], [hessian]),
        "ipopt": IPOPT,
        "print_time": False,
        "show_eval_warnings": False,
        "no_nlp_grad": True,
        "calc_lam_p": False,
    }
    program = {"x": x, "p": p, "f": value, "g": ca.densify(rows)}
    return ca.nlpsol("lookahead", "ipopt", program, options)
