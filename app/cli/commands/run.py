"""`foredose run`: compare policies."""

from foredose.cli import options as opt
from foredose.cli.console import progress_bar
from foredose.cli.summaries import show_run


def run(
    source: opt.Source = "demo",
    policies: opt.Policies = None,
    forecaster: opt.Forecaster = None,
    equity: opt.Equity = "knapsack",
    solver: opt.Solver = "highs",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    region_level: opt.RegionLevel = False,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Compare policies on a scenario, and write a report."""
    from foredose.experiments.compare.experiment import compare

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, scenario.name, "run.json", force)
    with progress_bar() as progress:
        result = compare(
            scenario.region_level() if region_level else scenario,
            policies,
            forecaster=forecaster,
            equity=equity,
            solver=solver,
            seed=seed,
            progress=progress,
        )
        progress("writing the report", 1, 1)
        result.save(folder, force)
    show_run(result, folder)
