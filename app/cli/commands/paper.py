"""`foredose paper`: rerun the paper."""

from typing import Annotated

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar
from foredose.cli.summaries import show_study


def paper(
    source: opt.Source,
    time_limit: opt.TimeLimit = 60,
    forecaster: Annotated[
        str,
        Option(help="For Table 7. The default takes minutes the first time; sarima is quicker."),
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
    study.save(folder, force)
    show_study(study, folder)
