"""The look-ahead master's objective and its derivatives, built with CasADi and handed to Ipopt.

The compartments are not variables: running the epidemic step gives a region's harm as a
function of its own doses alone. That function and its derivatives are built once, for one region,
and mapped over regions and paths. So the Hessian is block diagonal, and only supply and money link
the regions. All inputs but the `Shape` are parameters, so that what is built can be used again.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import casadi as ca
import numpy as np

from foredose.optimizer.lookahead.casadi_arrays import Pattern
from foredose.optimizer.lookahead.chain import Chain
from foredose.optimizer.lookahead.smooth import Known, Shape, Smooth
from foredose.scenarios.groups import People
from foredose.sim.disease.epidemic import Epidemic, Quantity, State
from foredose.sim.disease.harm import Harm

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


class Parameters(NamedTuple):
    """The objective's inputs other than the doses, as arrays or as the symbols for them.

    CasADi takes them as one vector: each field flattened, in this order.
    """

    known: Quantity  # region, then each field of its `Known`, flattened
    betas: Quantity  # region, path, period
    weights: Quantity  # region: the weight of its harm per person
    anchor: Quantity  # region, useful period, group: the pro-rata doses per person
    stiffness: Quantity  # the same: the strength of the pull toward `anchor`


@lru_cache(maxsize=16)
def _step(epidemic: Epidemic, near_cap: bool, groups: int, spared: float) -> ca.Function:
    """The epidemic step on symbols, for one region, in the form that a `Chain` repeats.

    Its data are beta, and the mixing and harm of `Known`. It returns the next state and the harm.
    """
    state, doses = ca.SX.sym("state", (5 + epidemic.delay) * groups), ca.SX.sym("doses", groups)
    beta, mixing = ca.SX.sym("beta"), ca.SX.sym("mixing", groups, groups)
    harm, people = Harm(ca.SX.sym("harm", groups), spared), People(np.ones(groups), mixing)
    before = State.from_parts(ca.vertsplit(state, groups))
    after, infections = epidemic.step(before, beta, doses, people, Smooth(near_cap))
    data = ca.vertcat(beta, ca.vec(mixing), harm.weights)
    outputs = [ca.vertcat(*after.parts()), ca.sum1(harm.done_by(infections))]
    return ca.Function("step", [state, doses, data], outputs)


class _Inputs(NamedTuple):
    """The symbols that a `_Block` takes, and the same sorted by the step that needs them."""

    symbols: list[Quantity]  # doses, known, betas and weight
    start: Quantity  # the first state
    doses: list[Quantity]  # for each period, with the baseline's
    data: list[Quantity]  # for each period

    @classmethod
    def of(cls, kind: Quantity, step: ca.Function, periods: int, useful: int) -> "_Inputs":
        """New symbols of a `kind`, `ca.SX` or `ca.MX`."""
        groups = step.numel_in(1)
        ends = np.cumsum([0, step.numel_in(0), periods * groups, groups**2, groups]).tolist()
        sizes = {"doses": useful * groups, "known": ends[-1], "betas": periods, "weight": 1}
        doses, flat, betas, _ = symbols = [kind.sym(name, size) for name, size in sizes.items()]
        known = Known(*ca.vertsplit(flat, ends))
        given = known.baseline + ca.vertcat(doses, kind.zeros((periods - useful) * groups))
        data = [ca.vertcat(beta, known.mixing, known.harm) for beta in ca.vertsplit(betas)]
        return cls(symbols, known.state, ca.vertsplit(given, groups), data)

    def function(self, name: str, output: Quantity) -> ca.Function:
        """The function from the symbols to `output` times the weight."""
        return ca.Function(name, self.symbols, [self.symbols[-1] * output])


class _Block:
    """One region's weighted harm on one path, from repeating the `step`, and its derivatives.

    Each function takes the doses, the region's `Parameters.known`, the path's betas and a weight.
    """

    def __init__(self, step: ca.Function, periods: int, useful: int) -> None:
        self._step, self._periods, self._useful = step, periods, useful
        self._inputs = inputs = _Inputs.of(ca.SX, step, periods, useful)
        state, total = inputs.start, 0
        for given, data in zip(inputs.doses, inputs.data, strict=True):
            state, harm = step(state, given, data)
            total += harm
        self._slopes = ca.gradient(total, inputs.symbols[0])
        self.value = inputs.function("value", total)
        self.gradient = inputs.function("slopes", ca.densify(self._slopes))

    @cached_property
    def hessian(self) -> ca.Function:
        """The upper triangle of the Hessian."""
        step, inputs = self._step, self._inputs
        if step.numel_in(1) == 1:  # with a single group, the unrolled form is small, and quickest
            lower = ca.tril(ca.jacobian(self._slopes, inputs.symbols[0]))  # takes fewer operations
            return inputs.function("hessian", lower.T)
        chained = _Inputs.of(ca.MX, step, self._periods, self._useful)
        triangle = _chain(step).hessian(chained.start, chained.doses, chained.data, self._useful)
        return chained.function("hessian", triangle)


_block = lru_cache(maxsize=128)(_Block)
_chain = lru_cache(maxsize=16)(Chain)


class _Objective:
    """The objective's terms, as symbols. `given` is by region, period and then group."""

    def __init__(self, shape: Shape, given: ca.MX) -> None:
        self.shape, self.given = shape, given
        step = _step(shape.epidemic, shape.near_cap, shape.groups, shape.spared)
        self.block = _block(step, shape.periods, shape.useful_periods)
        self.known = ca.MX.sym("known", self.block.value.size1_in(1), shape.regions)
        self.betas = ca.MX.sym("betas", shape.periods, shape.paths * shape.regions)
        self.weights = ca.MX.sym("weights", shape.regions)
        self.anchor = ca.MX.sym("anchor", given.numel())
        self.stiffness = ca.MX.sym("stiffness", given.numel())
        self.each_path = ca.DM.ones(shape.paths)

    def parameters(self) -> ca.MX:
        """The symbols of all the `Parameters`, as one vector."""
        symbols = Parameters(self.known, self.betas, self.weights, self.anchor, self.stiffness)
        return ca.vertcat(*map(ca.vec, symbols))

    def harm(self) -> ca.MX:
        """The weighted harm, by path and region."""
        values = self._mapped(self.block.value, self.each_path, summed=False)
        return ca.reshape(values, self.shape.paths, self.shape.regions)

    def slopes(self) -> ca.MX:
        """The derivative of the paths' mean harm by each element of `given`."""
        return ca.vec(
            self._mapped(self.block.gradient, self.each_path / self.shape.paths, summed=True)
        )

    def slopes_by_path(self) -> ca.MX:
        """The derivative of each path's harm by each element of `given`; a row a path."""
        columns = self._mapped(self.block.gradient, self.each_path, summed=False)
        return ca.horzcat(*(region.T for region in ca.horzsplit(columns, self.shape.paths)))

    def curvature(self, path_weights: ca.MX) -> ca.MX:
        """The upper triangle of the Hessian of a weighted sum of the paths' harm."""
        pattern = ca.diagcat(*[self.block.hessian.sparsity_out(0)] * self.shape.regions)
        return ca.sparsity_cast(
            self._mapped(self.block.hessian, path_weights, summed=True), pattern
        )

    def pull(self) -> tuple[ca.MX, ca.MX]:
        """The penalty on each element of `given` for leaving the anchor, and its derivative."""
        drift = self.given - self.anchor
        return self.stiffness * drift * drift / 2, self.stiffness * drift

    def _mapped(self, function: ca.Function, path_weights: ca.MX, summed: bool) -> ca.MX:
        """A block's function, for every region and path; with `summed`, added over paths."""
        paths, regions = self.shape.paths, self.shape.regions
        per_region = function
        if paths > 1:
            per_region = function.map("paths", "serial", paths, [0, 1], [0] if summed else [])
        weights = ca.vec(ca.mtimes(path_weights, self.weights.T)).T
        doses = ca.reshape(self.given, -1, regions)
        return per_region.map(regions)(doses, self.known, self.betas, weights)


@lru_cache(maxsize=128)
def solver(shape: Shape, to_given: Pattern, shares: bytes, linear_rows: Pattern) -> ca.Function:
    """Ipopt, set up to minimize the objective over variables `x`.

    `to_given` marks which variables add up to each element of the doses given, and `shares` holds
    their weights, as 64-bit floats. `linear_rows` is the pattern of the constraints. With risk, the
    last variables are CVaR's threshold and each path's excess over it.

    The solver's parameters are the `Parameters`, then a linear cost for each variable, then the
    entries of the linear rows.
    """
    x, summing = ca.MX.sym("x", to_given.columns), ca.DM(to_given.sparsity(), np.frombuffer(shares))
    objective = _Objective(shape, ca.mtimes(summing, x))
    cost, entries = ca.MX.sym("cost", x.numel()), ca.MX.sym("entries", linear_rows.sparsity().nnz())
    p = ca.vertcat(objective.parameters(), cost, entries)

    path_totals = ca.sum2(objective.harm())
    value, gradient = _value_and_gradient(objective, path_totals, x, summing, cost)
    jacobian = ca.sparsity_cast(entries, linear_rows.sparsity())
    rows = ca.mtimes(jacobian, x)
    if shape.risk:
        risk_rows, risk_jacobian = _risk_rows(objective, path_totals, x, summing)
        rows, jacobian = ca.vertcat(rows, risk_rows), ca.vertcat(jacobian, risk_jacobian)
    weight, multipliers = ca.MX.sym("weight"), ca.MX.sym("multipliers", rows.numel())
    risk_multipliers = multipliers[linear_rows.rows :] if shape.risk else None
    hessian = _lagrangian_hessian(objective, summing, weight, risk_multipliers)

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


def _value_and_gradient(
    objective: _Objective, path_totals: ca.MX, x: ca.MX, summing: ca.DM, cost: ca.MX
) -> tuple[ca.MX, ca.MX]:
    """`(1 - risk) * mean harm + pull + cost @ x`, and its derivative by `x`."""
    shape, (penalties, pull_slopes) = objective.shape, objective.pull()
    mean_part = (1 - shape.risk) * ca.sum1(path_totals) / shape.paths
    value = mean_part + ca.sum1(penalties) + ca.dot(cost, x)
    gradient = ca.mtimes(summing.T, (1 - shape.risk) * objective.slopes() + pull_slopes) + cost
    return value, gradient


def _risk_rows(
    objective: _Objective, path_totals: ca.MX, x: ca.MX, summing: ca.DM
) -> tuple[ca.MX, ca.MX]:
    """`a path's harm - threshold - its excess`, to be kept at most 0, and its Jacobian."""
    paths = objective.shape.paths
    other_variables = ca.DM(paths, x.numel() - 1 - paths)
    allowance = ca.horzcat(other_variables, objective.each_path, ca.DM.eye(paths))
    jacobian = ca.mtimes(objective.slopes_by_path(), summing) - allowance
    return path_totals - ca.mtimes(allowance, x), jacobian


def _lagrangian_hessian(
    objective: _Objective, summing: ca.DM, weight: ca.MX, risk_multipliers: ca.MX | None
) -> ca.MX:
    """The upper triangle of the Hessian by `x` of `weight * objective + multipliers @ rows`."""
    shape = objective.shape
    path_weights = weight * (1 - shape.risk) * objective.each_path / shape.paths
    if risk_multipliers is not None:
        path_weights += risk_multipliers
    curvature = objective.curvature(path_weights) + weight * ca.diag(objective.stiffness)
    return ca.triu(ca.mtimes([summing.T, ca.triu2symm(curvature), summing]))
