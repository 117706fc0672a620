"""Hands a `Program` to HiGHS, Gurobi or SCIP. A solve without a usable answer raises."""

import importlib
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from foredose.optimizer.solvers.program import Program, Rows
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError, WorkError, nearest

if TYPE_CHECKING:
    import gurobipy
    import highspy

GUROBI_SIZE_LIMIT = 10010  # Gurobi's error code for a model too large for the licence
INTERIOR_TOLERANCE = 1e-6  # of the objective's terms: a hundred times what that method stops at
OPTIONAL = {"gurobi": "gurobipy", "scip": "pyscipopt"}  # each such solver's module


class SolveError(WorkError):
    """A solver ended without a plan."""


@dataclass(frozen=True)
class Solution:
    """The best plan that a solver found, and how good it is known to be."""

    values: Array  # variable: in the solver's units; read them with `Expression.at`
    objective: float  # at `values`; lower is better
    bound: float  # no plan has a lower objective
    status: str  # "optimal" or "time limit"

    @property
    def gap(self) -> float:
        """How far the objective may be from the optimum, as a share of the objective."""
        return relative_gap(self.objective, self.bound)


def relative_gap(objective: float, bound: float) -> float:
    """How far `objective` is above `bound`, as a share of the objective."""
    return max(objective - bound, 0) / max(abs(objective), 1e-12)


@dataclass(frozen=True)
class Stopping:
    """When a solver may stop."""

    # a time limit. With one, Gurobi and SCIP begin from the program's `start`, so that they have a
    # plan to return.
    seconds: float | None = None
    gap: float = 1e-7  # stop once `Solution.gap` is this small


class Answer(NamedTuple):
    """What a back end returns."""

    values: Array  # variable: within the solver's tolerances
    bound: float  # on the objective
    status: str  # as in `Solution`


def solve(program: Program, solver: str = "highs", stopping: Stopping | None = None) -> Solution:
    """Minimize `program` with a solver named in `BACKENDS`.

    Raises SolveError if it ends without a plan, and InputError if it is not installed or cannot
    take this program.
    """
    require(solver, program)
    values, bound, status = BACKENDS[solver](program, program.rows(), stopping or Stopping())
    values = np.clip(values, program.lower, program.upper)
    values[program.integer] = np.rint(values[program.integer])
    bound = bound if abs(bound) < 1e19 else -np.inf
    return Solution(values, program.objective(values), bound, status)


def require(solver: str, program: Program) -> None:
    """Raise InputError if `solver` is unknown, not installed, or not for this kind of program."""
    if solver not in BACKENDS:
        raise InputError(f"Unknown solver '{solver}'. {nearest(solver, BACKENDS)}")
    if solver != "highs":
        _optional(solver)
    elif len(program.products):
        raise InputError("HiGHS cannot solve the non-convex full formulations. Use scip or gurobi.")


def solve_fractional(program: Program, seconds: float) -> Solution:
    """Minimize a linear `program` in which whole variables may be fractions. Raises SolveError.

    This is HiGHS's interior-point method, which is many times as fast as its simplex method on the
    equity floors and the sorting network.
    """
    require("highs", program)
    fractional = replace(program, integer=np.zeros(program.size, dtype=bool))
    highs = _highs_model(fractional, program.rows(), Stopping(seconds))
    for name, value in ("presolve", "on"), ("solver", "ipm"), ("run_crossover", "choose"):
        highs.setOptionValue(name, value)
    values = np.clip(_run_highs(highs), program.lower, program.upper)
    objective = program.objective(values)
    size = abs(program.offset) + float(abs(program.cost) @ abs(values))
    return Solution(values, objective, objective - INTERIOR_TOLERANCE * size, "optimal")


class Resolver:
    """Solves a linear program with HiGHS again and again, each time from the last answer.

    Between solves, the program's costs may change, and it may gain variables and constraints.
    """

    def __init__(self, program: Program) -> None:
        self._program, self._highs = program, _highs_model(program, program.rows(), Stopping())
        self._highs.setOptionValue("presolve", "on")
        self._highs.setOptionValue("simplex_strategy", 4)  # primal, three times as quick here

    def values(self, upper: Array | None = None) -> Array:
        """The best variables, with `upper` bounds for this solve alone. Raises SolveError."""
        highs, program, at = self._highs, self._program, np.arange(self._program.size, dtype="i4")
        new, rows = slice(highs.getNumCol(), None), program.rows()
        highs.addVars(len(at[new]), program.lower[new], program.upper[new])
        new = slice(highs.getNumRow(), None)
        more, low, high = rows.matrix[new], rows.lower[new], rows.upper[new]
        highs.addRows(len(low), low, high, more.nnz, more.indptr, more.indices, more.data)
        upper = program.upper if upper is None else upper
        highs.changeColsBounds(len(at), at, program.lower, upper)
        highs.changeColsCost(len(at), at, program.cost * 1e4 / max(abs(program.cost).max(), 1e-12))
        return _run_highs(highs)


def _highs(program: Program, rows: Rows, stopping: Stopping) -> Answer:
    highs = _highs_model(program, rows, stopping)
    values, info = _run_highs(highs), highs.getInfo()
    has_integers = (program.integer & (program.lower < program.upper)).any()
    bound = info.mip_dual_bound if has_integers else info.objective_function_value
    return Answer(values, bound, "optimal")


def _highs_model(program: Program, rows: Rows, stopping: Stopping) -> "highspy.Highs":
    import highspy

    highs, matrix = highspy.Highs(), rows.matrix
    options = {"output_flag": False, "threads": 1, "presolve": "off", "mip_rel_gap": stopping.gap}
    for name, value in (options | {"time_limit": stopping.seconds or np.inf}).items():
        highs.setOptionValue(name, value)
    undecided_integers = program.integer & (program.lower < program.upper)
    passed = highs.passModel(
        program.size,
        len(rows.lower),
        matrix.nnz,
        highspy.MatrixFormat.kRowwise,
        highspy.ObjSense.kMinimize,
        program.offset,
        program.cost,
        program.lower,
        program.upper,
        rows.lower,
        rows.upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        undecided_integers.astype(np.int32),
    )
    if passed == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model")
    return highs


def _run_highs(highs: "highspy.Highs") -> Array:
    import highspy

    # HiGHS keeps one scheduler, sized by the first solve, and fails any solve that asks for another
    # number of threads. So ours neither inherits the user's scheduler nor leaves one behind.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SolveError(f"HiGHS ended with '{highs.modelStatusToString(highs.getModelStatus())}'")
    return np.array(highs.getSolution().col_value)


def _gurobi(program: Program, rows: Rows, stopping: Stopping) -> Answer:
    gp = _optional("gurobi")
    try:
        with gp.Model(env=_gurobi_environment()) as model:
            kinds = np.where(program.integer, "I", "C")
            x = model.addMVar(program.size, program.lower, program.upper, program.cost, kinds)
            senses = np.where(
                rows.lower == rows.upper, "=", np.where(rows.upper < np.inf, "<", ">")
            )
            model.addMConstr(
                rows.matrix, x, senses, np.where(senses == ">", rows.lower, rows.upper)
            )
            if len(program.products):
                w, u, v = program.products.T
                model.addConstr(x[w] == x[u] * x[v])
            model.ObjCon, model.Params.MIPGap = program.offset, stopping.gap
            if stopping.seconds is not None:
                model.Params.TimeLimit, x.Start = stopping.seconds, program.start
            model.optimize()
            if model.Status == gp.GRB.INTERRUPTED:  # Gurobi catches Ctrl-C itself
                raise KeyboardInterrupt
            status = {gp.GRB.OPTIMAL: "optimal", gp.GRB.TIME_LIMIT: "time limit"}.get(model.Status)
            if status is None or model.SolCount == 0:
                raise SolveError(f"Gurobi ended with status {model.Status} and no plan")
            return Answer(x.X, _gurobi_bound(model, program, status), status)
    except gp.GurobiError as error:
        other = "scip" if len(program.products) else "highs"
        cause = f"Gurobi cannot run ({error})"
        if error.errno == GUROBI_SIZE_LIMIT:
            cause = (
                f"This model has {program.size:,} variables, {len(rows.lower):,} linear "
                f"constraints and {len(program.products):,} quadratic ones, which exceeds the "
                "Gurobi licence (the one from pip allows 2,000 variables or constraints, or 200 "
                "with quadratic terms)"
            )
        raise InputError(f"{cause}. Use --solver {other}, or a full Gurobi licence.") from None


def _gurobi_bound(model: "gurobipy.Model", program: Program, status: str) -> float:
    """The bound that Gurobi proved.

    A model with products is solved by branching, and has its bound in `ObjBound`, although `IsMIP`
    is 0 for it.
    """
    if model.IsMIP or len(program.products):
        return float(getattr(model, "ObjBound", -np.inf))  # absent if it stopped before the root
    return float(model.ObjVal) if status == "optimal" else -np.inf


@cache
def _gurobi_environment() -> "gurobipy.Env":
    return _optional("gurobi").Env(params={"OutputFlag": 0, "Threads": 1})


def _scip(program: Program, rows: Rows, stopping: Stopping) -> Answer:
    scip, began = _optional("scip"), time.perf_counter()
    model = scip.Model()
    model.hideOutput()
    columns = zip(program.lower, program.upper, program.cost, program.integer, strict=True)
    x = [
        model.addVar(lb=low, ub=high, obj=cost, vtype="I" if whole else "C")
        for low, high, cost, whole in columns
    ]
    matrix = rows.matrix
    for at, (low, high) in enumerate(zip(rows.lower, rows.upper, strict=True)):
        span = slice(matrix.indptr[at], matrix.indptr[at + 1])
        terms = zip(matrix.indices[span].tolist(), matrix.data[span].tolist(), strict=True)
        total = scip.quicksum(weight * x[column] for column, weight in terms)
        model.addCons(scip.ExprCons(total, *(b if np.isfinite(b) else None for b in (low, high))))
    for w, u, v in program.products:
        model.addCons(x[w] == x[u] * x[v])
    model.addObjoffset(program.offset)
    model.setParam("limits/gap", stopping.gap)
    model.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("scip_ipopt.opt")))
    model.setParam("propagating/obbt/itlimitfactor", 0.2)  # else tightening takes all the time
    if stopping.seconds is not None:
        start = model.createSol()
        for variable, value in zip(x, program.start, strict=True):
            model.setSolVal(start, variable, value)
        model.addSol(start)
        model.setParam("limits/time", max(stopping.seconds - (time.perf_counter() - began), 0))
    model.optimize()
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    known = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time limit"}
    if model.getStatus() not in known or model.getNSols() == 0:
        raise SolveError(f"SCIP ended with '{model.getStatus()}' and no plan")
    values = np.array([model.getVal(variable) for variable in x])
    return Answer(values, model.getDualbound(), known[model.getStatus()])


def _optional(solver: str) -> ModuleType:
    """Import a solver that is not installed by default, or say how to install it."""
    try:
        return importlib.import_module(OPTIONAL[solver])
    except ImportError:
        raise InputError(
            f"The {solver} solver is not installed. Run `pip install {OPTIONAL[solver]}`."
        ) from None


BACKENDS: dict[str, Callable[[Program, Rows, Stopping], Answer]] = {
    "highs": _highs,
    "gurobi": _gurobi,
    "scip": _scip,
}
