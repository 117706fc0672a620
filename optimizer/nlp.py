"""The look-ahead master as a smooth program for Ipopt.

States are eliminated by running the epidemic step, so a region's infections are a function of its
own doses alone. That function and its derivatives are built once, for one region, and mapped over
regions and paths: the Hessian is block diagonal, and only supply and money couple the blocks.
Everything is per capita.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from foredose.sim.epidemic import Epidemic, State

Slot = tuple[int, int]  # doses ordered in one period and given in another, both counted from now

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


@dataclass(frozen=True)
class _Smooth:
    fierce: bool  # whether the hazard could come near its cap, which is dear to differentiate

    def capped(self, hazard: Any) -> Any:
        return self.lesser(1.0, hazard) if self.fierce else hazard

    def lesser(self, a: Any, b: Any) -> Any:
        """Never above the true minimum, and within 0.05% of it once one side is twice the other."""
        return a * b / ca.sqrt(ca.sqrt(ca.sqrt(((a * a) ** 2) ** 2 + ((b * b) ** 2) ** 2 + 1e-48)))

    def share(self, part: Any, whole: Any) -> Any:
        return part / (whole + 1e-5)


class Block(NamedTuple):
    """Functions of one region's doses, its known inputs, a path of betas and a weight."""

    value: Any
    gradient: Any
    hessian: Any


@dataclass(frozen=True)
class Shape:
    """All that a built program depends on. Everything else is a parameter or a bound."""

    epidemic: Epidemic
    fierce: bool
    periods: int
    slots: tuple[Slot, ...]
    paths: int
    sizes: tuple[float, ...]  # each region's population over the mean
    risk: float
    tail: float


class Built(NamedTuple):
    solver: Any  # parameters: known inputs, betas, unit costs, the pull, the objective's scale
    slopes: Any  # of the mean infections, from the doses and the parameters
    totals: Any  # the infections on each path, from the same


@lru_cache(maxsize=128)
def block(epidemic: Epidemic, fierce: bool, periods: int, slots: tuple[Slot, ...]) -> Block:
    compartments = 5 + epidemic.delay
    doses, betas = ca.SX.sym("doses", len(slots)), ca.SX.sym("betas", periods)
    known, weight = ca.SX.sym("known", compartments + periods), ca.SX.sym("weight")
    state, total = State.from_parts(ca.vertsplit(known[:compartments])), 0
    for period in range(periods):
        ordered = sum(doses[at] for at, (_, given) in enumerate(slots) if given == period)
        given = known[compartments + period] + ordered
        state, infections = epidemic.step(state, betas[period], given, 1.0, _Smooth(fierce))
        total += infections
    gradient = ca.gradient(total, doses)
    hessian = ca.tril(ca.jacobian(gradient, doses)).T  # this triangle takes fewer operations
    inputs = [doses, known, betas, weight]
    outputs = {"value": total, "gradient": ca.densify(gradient), "hessian": hessian}
    return Block(*(ca.Function(name, inputs, [weight * out]) for name, out in outputs.items()))


@lru_cache(maxsize=128)
def build(shape: Shape) -> Built:
    """Variables: doses by region and slot; with risk, also CVaR's threshold and each path's excess.

    Rows: cumulative supply, each region's demand, the budget; with risk, each path's excess.
    """
    parts, paths = block(shape.epidemic, shape.fierce, shape.periods, shape.slots), shape.paths
    sizes, regions, slots = np.array(shape.sizes), len(shape.sizes), len(shape.slots)
    count, extra = regions * slots, (1 + paths) * (shape.risk > 0)
    x = ca.MX.sym("x", count + extra)
    known = ca.MX.sym("known", parts.value.size1_in(1), regions)
    betas = ca.MX.sym("betas", shape.periods, paths * regions)
    unit_costs, scale = ca.MX.sym("unit_costs", slots), ca.MX.sym("scale")
    anchor, stiffness = ca.MX.sym("anchor", count), ca.MX.sym("stiffness", count)
    p = ca.vertcat(ca.vec(known), ca.vec(betas), unit_costs, anchor, stiffness, scale)

    def over_regions(function: Any, path_weights: Any, summed: bool) -> Any:
        per_region = function.map("paths", "serial", paths, [0, 1], [0] if summed else [])
        weights = ca.vec(ca.mtimes(path_weights, scale * ca.DM(sizes).T)).T
        return per_region.map(regions)(ca.reshape(x[:count], slots, regions), known, betas, weights)

    each = ca.DM.ones(paths)
    totals = ca.sum2(ca.reshape(over_regions(parts.value, each, False), paths, regions))
    slopes = ca.vec(over_regions(parts.gradient, each / paths, True))
    objective, gradient = ca.sum1(totals) / paths, slopes

    ordered = np.array([order for order, _ in shape.slots])
    supply = sparse.kron(sizes[None], np.unique(ordered)[:, None] >= ordered)
    demand = sparse.kron(sparse.eye(regions), np.ones((1, slots)))
    fixed = sparse.csc_matrix(sparse.vstack([supply, demand]))
    fixed.eliminate_zeros()
    jacobian = ca.vertcat(ca.DM(fixed), ca.vec(ca.mtimes(unit_costs, ca.DM(sizes).T)).T)
    rows = ca.mtimes(jacobian, x[:count])

    objective_weight, multipliers = (
        ca.MX.sym("sigma"),
        ca.MX.sym("lambda", rows.numel() + max(extra - 1, 0)),
    )
    path_weights = objective_weight * (1 - shape.risk) * each / paths
    if extra:
        tail_costs = shape.risk * ca.vertcat(1, each / (shape.tail * paths))
        objective = (1 - shape.risk) * objective + ca.dot(tail_costs, x[count:])
        gradient = ca.vertcat((1 - shape.risk) * slopes, tail_costs)
        by_path = ca.horzcat(
            *(g.T for g in ca.horzsplit(over_regions(parts.gradient, each, False), paths))
        )
        jacobian = ca.blockcat(
            [[jacobian, ca.MX(rows.numel(), extra)], [by_path, -ca.horzcat(each, ca.DM.eye(paths))]]
        )
        path_weights += multipliers[rows.numel() :]
        rows = ca.vertcat(rows, totals - x[count] - x[count + 1 :])
    pattern = ca.diagcat(*[parts.hessian.sparsity_out(0)] * regions, ca.Sparsity(extra, extra))
    hessian = ca.sparsity_cast(over_regions(parts.hessian, path_weights, True), pattern)

    drift, padding = x[:count] - anchor, ca.MX(extra, 1)
    objective += ca.dot(stiffness * drift, drift) / 2
    gradient += ca.vertcat(stiffness * drift, padding)
    hessian += objective_weight * ca.diag(ca.vertcat(stiffness, padding))

    options = {
        "grad_f": ca.Function("grad_f", [x, p], [objective, gradient]),
        "jac_g": ca.Function("jac_g", [x, p], [rows, jacobian]),
        "hess_lag": ca.Function("hess_lag", [x, p, objective_weight, multipliers], [hessian]),
        "ipopt": IPOPT,
        "print_time": False,
        "show_eval_warnings": False,
        "no_nlp_grad": True,
        "calc_lam_p": False,
    }
    solver = ca.nlpsol("lookahead", "ipopt", {"x": x, "p": p, "f": objective, "g": rows}, options)
    return Built(
        solver, ca.Function("slopes", [x, p], [slopes]), ca.Function("totals", [x, p], [totals])
    )
