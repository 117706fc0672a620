"""`foredose stress`: find where planning ahead stops paying."""

from pathlib import Path
from typing import Annotated

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar, say, show_table
from foredose.cli.summaries import show_warnings


def stress(
    source: opt.Source = "demo",
    conditions: Annotated[
        Path | None,
        Option(metavar="FILE", help="A TOML file; by default, real and random forecast errors."),
    ] = None,
    replications: Annotated[
        int | None,
        Option(min=1, help="Runs of each condition that has chance in it; 20 unless set."),
    ] = None,
    jobs: opt.Jobs = -1,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    region_level: opt.RegionLevel = False,
    policies: opt.Policies = None,
    forecaster: opt.Forecaster = None,
    equity: opt.Equity = "knapsack",
    solver: opt.Solver = "highs",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Find how wrong a forecast can be before planning ahead stops paying. Run again to resume."""
    from foredose.experiments.stress.experiment import stress
    from foredose.results.output import default_folder

    scenario = opt.open_scenario(source, overrides)
    folder = out or default_folder(f"{scenario.name} stress", fresh=False)
    with progress_bar() as progress:
        study = stress(
            scenario,
            conditions,
            policies,
            replications=replications,
            forecaster=forecaster,
            equity=equity,
            solver=solver,
            region_level=region_level,
            seed=seed,
            jobs=jobs,
            dask=dask,
            out=folder,
            force=force,
            progress=progress,
        )
    show_warnings(study.info)
    show_table(study.overview)
    print(f"Report: {folder / 'report.html'}\n")
    say(*reversed(study.findings))  # so that the sentence to quote comes last
