"""`foredose solve`: plan once for the whole horizon."""

from typing import Annotated, Literal

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar
from foredose.cli.summaries import show_run


def solve(
    source: opt.Source = "demo",
    model: opt.Equity = "knapsack",
    method: Annotated[
        Literal["decomposition", "lookahead", "full"], Option(help="How to plan.")
    ] = "decomposition",
    forecaster: Annotated[
        str | None, Option(help="Plan on its forecast, not on the realized betas.")
    ] = None,
    solver: Annotated[
        Literal["highs", "gurobi", "scip"] | None,
        Option(help="By default highs, and scip for full."),
    ] = None,
    time_limit: opt.TimeLimit = 60,
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Plan once for the whole horizon, as the paper does, and replay the plan in the world."""
    from foredose.experiments.solve import solve

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, f"{scenario.name} {model} {method}", "run.json", force)
    with progress_bar() as progress:
        progress("solving", 0, 0)
        result = solve(
            scenario,
            model,
            method,
            forecaster=forecaster,
            solver=solver,
            time_limit=time_limit,
            seed=seed,
        )
        result.save(folder, force)
    show_run(result, folder)
