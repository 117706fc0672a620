"""`foredose benchmark`: rank policies on ten real epidemics."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from foredose.cli import options as opt
from foredose.cli.console import MOST_LINES, progress_bar, say, show_table, warn


def benchmark(
    epidemics: Annotated[
        Path, Argument(metavar="DIR", help="The folder that `foredose data epidemics` wrote.")
    ] = Path("runs/epidemics"),
    policies: Annotated[
        list[str] | None,
        Option("--policy", help="Enter one besides ours: my_file.py:MyPolicy. Repeat for several."),
    ] = None,
    forecaster: Annotated[
        str | None,
        Option(help="Enter one, through proactive and hedged: my_file.py:MyForecaster."),
    ] = None,
    overrides: opt.Overrides = None,
    jobs: opt.Jobs = -1,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """How good is a policy or forecaster? Rank it beside ours, on ten real epidemics."""
    from foredose.experiments.evaluate import findings
    from foredose.experiments.evaluate.benchmark import benchmark
    from foredose.experiments.evaluate.tables import by_scenario
    from foredose.scenarios.reading.config import parse_overrides

    folder = opt.destination(out, "benchmark", "benchmark.json", force)
    with progress_bar() as progress:
        study = benchmark(
            epidemics,
            policies or None,
            forecaster=forecaster,
            settings=parse_overrides(overrides or []),
            jobs=jobs,
            progress=progress,
        )
    study.save(folder, force)
    show_table(study.overview)
    show_table(by_scenario(study.tables))
    say(*study.findings, "")
    warn("Runs that failed", findings.failures(study.tables["windows"]), "the report", MOST_LINES)
    warn("Remarks", study.info["remarks"], "the report")
    print(f"Report: {folder / 'report.html'}")
