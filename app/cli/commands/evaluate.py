"""`foredose evaluate`: replay campaigns from many start dates."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from foredose.cli import options as opt
from foredose.cli.console import MOST_LINES, progress_bar, say, show_table, warn

if TYPE_CHECKING:
    from foredose.scenarios.scenario import Scenario


def evaluate(
    sources: Annotated[
        list[str],
        Argument(metavar="SCENARIO...", help="One or more folders, TOML files or presets."),
    ],
    starts: Annotated[
        list[str] | None,
        Option("--start", metavar="DATE", help="A window's first day. Repeat for several."),
    ] = None,
    every: Annotated[
        int | None,
        Option(min=1, help="Or the periods between windows; by default, half of a campaign."),
    ] = None,
    min_history: Annotated[
        int, Option(min=1, help="Periods of cases that a moved campaign needs before its start.")
    ] = 8,
    policies: opt.Policies = None,
    forecaster: opt.Forecaster = None,
    equity: opt.Equity = "knapsack",
    solver: opt.Solver = "highs",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    jobs: opt.Jobs = -1,
    region_level: opt.RegionLevel = False,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """Would targeting have beaten pro-rata? Replay a campaign from many start dates."""
    from foredose.experiments.evaluate import findings
    from foredose.experiments.evaluate.experiment import evaluate

    scenarios = _open_all(sources, overrides)
    name = scenarios[0].name if len(scenarios) == 1 else f"{len(scenarios)} scenarios"
    folder = opt.destination(out, f"{name} evaluation", "evaluate.json", force)
    with progress_bar() as progress:
        study = evaluate(
            scenarios,
            policies or None,
            starts=starts or None,
            every=every,
            min_history=min_history,
            forecaster=forecaster,
            equity=equity,
            solver=solver,
            region_level=region_level,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    study.save(folder, force)
    answer, *details = study.findings
    say(answer, "")
    show_table(study.overview)
    say(*details, "")
    warn("Warnings about the input", findings.warnings(study.info), "the report")
    warn("Runs that failed", findings.failures(study.tables["windows"]), "the report", MOST_LINES)
    warn("Starts that were skipped", findings.skips(study.info), "the report", MOST_LINES)
    warn("Remarks", study.info["remarks"], "the report")
    print(f"Report: {folder / 'report.html'}")


def _open_all(sources: list[str], overrides: list[str] | None) -> "list[Scenario]":
    """Load each scenario. Their files have the same names, so an error says whose it is."""
    from foredose.scenarios.notes import InputError

    scenarios = []
    for source in sources:
        try:
            scenarios.append(opt.open_scenario(source, overrides))
        except InputError as error:
            if len(sources) == 1:
                raise
            raise InputError(f"In the scenario {source}:\n{error}") from None
    return scenarios
