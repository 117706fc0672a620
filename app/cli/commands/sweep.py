"""`foredose sweep`: vary settings."""

from typing import Annotated

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar
from foredose.cli.summaries import show_study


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
        listed = parse_value(f"[{text}]")  # as TOML, values may be lists with commas of their own
        axes[name] = listed if isinstance(listed, list) else list(map(parse_value, text.split(",")))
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
    study.save(folder, force)
    show_study(study, folder)
