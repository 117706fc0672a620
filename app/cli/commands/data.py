"""`foredose data`: build a scenario."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar

if TYPE_CHECKING:
    from foredose.scenarios.sources.draft import Draft


def us(
    source: Annotated[
        Path | None,
        Option("--from", metavar="DIR", help="Read the public files here; else download them."),
    ] = None,
    start: Annotated[
        datetime.datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="The first day; 2020-12-13 unless set."),
    ] = None,
    hypothetical: Annotated[
        bool,
        Option("--hypothetical", help="Move the real supply to --start, with no recorded doses."),
    ] = False,
    supply: Annotated[
        Literal["allocated", "administered"], Option(help="First doses allocated, or really given.")
    ] = "allocated",
    regions: Annotated[str, Option(metavar="MA,CT,...", help="Only these states.")] = "",
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """The US COVID-19 campaign: 50 states and DC, and their counties."""
    from foredose.scenarios.sources.us.importer import CAMPAIGN_START, import_us
    from foredose.scenarios.sources.us.sources import Sources

    folder = opt.destination(out, "us", opt.SCENARIO_FILE, force)
    day, states = start.date() if start else CAMPAIGN_START, regions.replace(",", " ").split()
    with progress_bar() as progress:
        draft = import_us(Sources(source, progress), day, hypothetical, supply, states)
    _write(draft, folder, force)


def synthetic(
    regions: Annotated[int, Option(min=1, help="How many regions.")] = 12,
    subregions: Annotated[int, Option(min=0, help="How many in each region.")] = 5,
    periods: Annotated[int, Option(min=1, help="The length of the campaign.")] = 12,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """A made-up scenario of any size, with staggered waves."""
    from foredose.scenarios.sources import generator

    folder = opt.destination(out, "synthetic", opt.SCENARIO_FILE, force)
    _write(generator.synthetic(regions, subregions, periods, seed), folder, force)


def _write(draft: "Draft", folder: Path, force: bool) -> None:
    """Write a scenario's files, check that they load, and say what they hold."""
    from foredose.pages.understood import understood
    from foredose.results.output import publishing
    from foredose.scenarios.loader import load

    with publishing(
        folder,
        opt.SCENARIO_FILE,
        force,
        stale=["vaccinations.csv", "allocations.csv", "subregions.csv"],
    ) as staging:
        draft.write(staging)
        scenario = load(staging)
    print(*(f"{note}." for note in scenario.settings.notes), *scenario.notes, "", sep="\n")
    print(*understood(scenario), f"\nWrote {folder}. Next: foredose run {folder}", sep="\n")
