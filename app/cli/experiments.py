"""The commands that run experiments."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar, say, show_table, warn

if TYPE_CHECKING:
    from foredose.experiments.compare.run import Run
    from foredose.experiments.shared.study import Study


def run(
    source: opt.Source = "demo",
    policies: opt.Policies = None,
    forecaster: opt.Forecaster = None,
    equity: opt.Equity = "knapsack",
    solver: opt.Solver = "highs",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Compare policies on a scenario, and write a report."""
    from foredose.experiments.compare.experiment import compare

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, scenario.name, "run.json", force)
    with progress_bar() as progress:
        result = compare(
            scenario,
            policies,
            forecaster=forecaster,
            equity=equity,
            solver=solver,
            seed=seed,
            progress=progress,
        )
        progress("writing the report", 1, 1)
        result.save(folder, force)
    _show_run(result, folder)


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
    _show_run(result, folder)


def stress(
    source: opt.Source = "demo",
    conditions: Annotated[
        Path | None,
        Option(metavar="FILE", help="A TOML file; by default, a grid over forecast error."),
    ] = None,
    replications: Annotated[
        int | None, Option(min=1, help="Of each condition; 20 unless set.")
    ] = None,
    jobs: opt.Jobs = -1,
    dask: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")
    ] = None,
    region_level: Annotated[
        bool, Option("--region-level", help="Pool sub-regions, for speed.")
    ] = False,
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
    show_table(study.overview)
    print(f"Report: {folder / 'report.html'}\n")
    say(*reversed(study.findings))  # so that the sentence to quote comes last


def sweep(
    source: opt.Source = "demo",
    vary: Annotated[
        list[str] | None,
        Option(
            metavar="NAME=A,B,...", help="Repeat for a grid. By default, the paper's section 5.3."
        ),
    ] = None,
    policies: opt.Policies = None,
    forecaster: opt.Forecaster = None,
    equity: opt.Equity = "knapsack",
    solver: opt.Solver = "highs",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Vary any setting, or a grid of them, into a table and a chart."""
    from foredose.experiments.sweep.experiment import sweep
    from foredose.scenarios.notes import InputError
    from foredose.scenarios.reading.config import parse_value, split_assignment

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, f"{scenario.name} sweep", "sweep.json", force)
    axes: dict[str, list[object]] = {}
    for name, text in map(split_assignment, vary or []):
        if name in axes:
            raise InputError(f"--vary names {name} twice. List all of its values in one.")
        axes[name] = list(map(parse_value, text.split(",")))
    with progress_bar() as progress:
        study = sweep(
            scenario,
            axes,
            policies,
            forecaster=forecaster,
            equity=equity,
            solver=solver,
            seed=seed,
            progress=progress,
        )
    _show_study(study, folder, force)


def forecast(
    source: opt.Source = "demo",
    forecasters: Annotated[
        list[str] | None,
        Option("--forecaster", help=f"Repeat for several: {opt.FORECASTER_NAMES}."),
    ] = None,
    horizon: Annotated[int, Option(min=1, help="Periods ahead.")] = 4,
    samples: Annotated[int, Option(min=0, help="Sample paths to export beside the quantiles.")] = 0,
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Backtest forecasters from every period, and export their forecasts."""
    from foredose.experiments.backtest.experiment import backtest
    from foredose.experiments.shared.idle import remarks_on_error

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, f"{scenario.name} forecast", "forecast.json", force)
    with progress_bar() as progress:
        study = backtest(
            scenario, forecasters, horizon=horizon, samples=samples, seed=seed, progress=progress
        )
    scored = {name: name for name in study.summary["forecaster"]}
    study.findings.extend(remarks_on_error([scenario.settings], scored))
    _show_study(study, folder, force)


def paper(
    source: opt.Source,
    time_limit: opt.TimeLimit = 60,
    forecaster: Annotated[
        str, Option(help="For Table 7. The paper's grid takes minutes, once; sarima is quicker.")
    ] = "sarima-paper",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Set our figures beside the paper's, on a folder from `foredose data us`."""
    from foredose.experiments.paper.experiment import reproduce
    from foredose.scenarios.reading.config import parse_overrides

    folder = opt.destination(out, "paper", "paper.json", force)
    with progress_bar() as progress:
        study = reproduce(
            source, parse_overrides(overrides or []), time_limit, forecaster, seed, progress
        )
    _show_study(study, folder, force)


def _show_run(result: "Run", folder: Path) -> None:
    from foredose.experiments.compare import findings

    print(f"{result.info['scenario']}\n")
    warn("Notes on the input", findings.repairs(result.info), "the report")
    warn("Cuts, failed solves and fallbacks", findings.troubles(result), "the report")
    show_table(findings.summary_table(result))
    say(*findings.solve_facts(result), *findings.finding(result))
    print(f"\nReport: {folder / 'report.html'}")


def _show_study(study: "Study", folder: Path, force: bool) -> None:
    study.save(folder, force)
    show_table(study.overview)
    say(*study.findings)
    print(f"\nReport: {folder / 'report.html'}")
