"""Hands a `Program` to HiGHS, Gurobi or SCIP. A solve without a usable answer raises."""

import importlib
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from foredose.optimizer.program import Program, Rows
from foredose.scenarios.arrays import Array
from foredose.scenarios.notes import InputError, WorkError, nearest

GUROBI_SIZE_LIMIT = 10010


class SolveError(WorkError):
    """A solver ended without a plan."""


@dataclass(frozen=True)
class Solution:
    values: Array
    objective: float
    bound: float  # no plan has a lower objective
    status: str  # "optimal" or "time limit"

    @property
    def gap(self) -> float:
        return max(self.objective - self.bound, 0) / max(abs(self.objective), 1e-12)


@dataclass(frozen=True)
class Limits:
    """`seconds` marks a search that may be cut short, and that begins from the program's start."""

    seconds: float | None = None
    gap: float = 1e-7


Answer = tuple[Any, float, str]  # values, bound without the objective's constant, status


def solve(program: Program, solver: str = "highs", limits: Limits | None = None) -> Solution:
    if solver not in BACKENDS:
        raise InputError(f"Unknown solver '{solver}'. {nearest(solver, BACKENDS)}")
    values, bound, status = BACKENDS[solver](program, program.rows(), limits or Limits())
    values = np.clip(values, program.lower, program.upper)
    values[program.integer] = np.rint(values[program.integer])
    bound = bound + program.offset if abs(bound) < 1e19 else -np.inf
    return Solution(values, program.objective(values), bound, status)


def _highs(program: Program, rows: Rows, limits: Limits) -> Answer:
    import highspy

    if len(program.products):
        raise InputError("HiGHS cannot solve the non-convex full formulations. Use scip or gurobi.")
    highs, matrix = highspy.Highs(), rows.matrix
    options = {"output_flag": False, "threads": 1, "presolve": "off", "mip_rel_gap": limits.gap}
    for name, value in (options | {"time_limit": limits.seconds or np.inf}).items():
        highs.setOptionValue(name, value)
    free = program.integer & (program.lower < program.upper)
    passed = highs.passModel(
        program.size,
        len(rows.lower),
        matrix.nnz,
        highspy.MatrixFormat.kRowwise,
        highspy.ObjSense.kMinimize,
        0.0,
        program.cost,
        program.lower,
        program.upper,
        rows.lower,
        rows.upper,
        matrix.indptr,
        matrix.indices,
        matrix.data,
        free.astype(np.int32),
    )
    if passed == highspy.HighsStatus.kError:
        raise SolveError("HiGHS refused the model")
    # HiGHS keeps one scheduler, sized by the first solve, and fails any solve that asks for another
    # number of threads. So ours neither inherits the user's scheduler nor leaves one behind.
    highspy.Highs.resetGlobalScheduler(True)
    try:
        highs.run()
    finally:
        highspy.Highs.resetGlobalScheduler(True)
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        raise SolveError(f"HiGHS ended with '{highs.modelStatusToString(highs.getModelStatus())}'")
    info = highs.getInfo()
    bound = info.mip_dual_bound if free.any() else info.objective_function_value
    return highs.getSolution().col_value, bound, "optimal"


def _gurobi(program: Program, rows: Rows, limits: Limits) -> Answer:
    gp = _optional("gurobipy", "gurobi")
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
            model.Params.MIPGap = limits.gap
            if limits.seconds is not None:
                model.Params.TimeLimit, x.Start = limits.seconds, program.start
            model.optimize()
            status = {gp.GRB.OPTIMAL: "optimal", gp.GRB.TIME_LIMIT: "time limit"}.get(model.Status)
            if status is None or model.SolCount == 0:
                raise SolveError(f"Gurobi ended with status {model.Status} and no plan")
            return x.X, _gurobi_bound(model, program, status), status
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


def _gurobi_bound(model: Any, program: Program, status: str) -> float:
    """The bound that Gurobi proved. Products make it branch as integers do, yet `IsMIP` is 0."""
    if model.IsMIP or len(program.products):
        return float(getattr(model, "ObjBound", -np.inf))  # absent if it stopped before the root
    return float(model.ObjVal) if status == "optimal" else -np.inf


@cache
def _gurobi_environment() -> Any:
    return _optional("gurobipy", "gurobi").Env(params={"OutputFlag": 0, "Threads": 1})


def _scip(program: Program, rows: Rows, limits: Limits) -> Answer:
    scip = _optional("pyscipopt", "scip")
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
    model.setParam("limits/gap", limits.gap)
    model.setParam("nlpi/ipopt/optfile", str(Path(__file__).with_name("scip_ipopt.opt")))
    model.setParam("propagating/obbt/itlimitfactor", 0.2)  # by default it eats a short time limit
    if limits.seconds is not None:
        model.setParam("limits/time", limits.seconds)
        start = model.createSol()
        for variable, value in zip(x, program.start, strict=True):
            model.setSolVal(start, variable, value)
        model.addSol(start)
    model.optimize()
    if model.getStatus() == "userinterrupt":
        raise KeyboardInterrupt
    known = {"optimal": "optimal", "gaplimit": "optimal", "timelimit": "time limit"}
    if model.getStatus() not in known or model.getNSols() == 0:
        raise SolveError(f"SCIP ended with '{model.getStatus()}' and no plan")
    return (
        [model.getVal(variable) for variable in x],
        model.getDualbound(),
        known[model.getStatus()],
    )


def _optional(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"The {extra} solver is not installed. Run `pip install {module}`."
        ) from None


BACKENDS: dict[str, Callable[[Program, Rows, Limits], Answer]] = {
    "highs": _highs,
    "gurobi": _gurobi,
    "scip": _scip,
}
