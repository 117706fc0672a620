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
    prove: Annotated[
        bool, Option("--prove", help="Also prove how few infections any policy could have.")
    ] = False,
    time_limit: Annotated[
        float, Option(help="Seconds for a full formulation, and for the proof.")
    ] = 60,
    jobs: opt.Jobs = -1,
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
        result = solve(
            scenario,
            model,
            method,
            forecaster=forecaster,
            solver=solver,
            time_limit=time_limit,
            seed=seed,
            prove=prove,
            jobs=jobs,
            progress=progress,
        )
        result.save(folder, force)
    show_run(result, folder)
