"""`foredose forecast`: backtest forecasters."""

from typing import Annotated

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar
from foredose.cli.summaries import show_study


def forecast(
    source: opt.Source = "demo",
    forecasters: Annotated[
        list[str] | None,
        Option("--forecaster", help=f"Repeat for several: {opt.ANY_FORECASTER}."),
    ] = None,
    horizon: Annotated[int, Option(min=1, help="Periods ahead.")] = 4,
    samples: Annotated[int, Option(min=0, help="Sample paths to export beside the quantiles.")] = 0,
    team: Annotated[str, Option(help="Names the exported model-output/TEAM-MODEL.")] = "foredose",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Backtest forecasters from every period, and export their forecasts."""
    from foredose.experiments.backtest.experiment import backtest

    scenario = opt.open_scenario(source, overrides)
    folder = opt.destination(out, f"{scenario.name} forecast", "forecast.json", force)
    with progress_bar() as progress:
        study = backtest(
            scenario,
            forecasters,
            horizon=horizon,
            samples=samples,
            team=team,
            seed=seed,
            progress=progress,
        )
    study.save(folder, force)
    show_study(study, folder)
