"""The commands that make and check scenarios."""

import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar

if TYPE_CHECKING:
    from foredose.scenarios.sources.draft import Draft

MARKER = "scenario.toml"


def us(
    source: Annotated[
        Path | None,
        Option("--from", metavar="DIR", help="Read the public files here; else download them."),
    ] = None,
    start: Annotated[
        datetime.datetime | None,
        Option(formats=["%Y-%m-%d"], metavar="DATE", help="2020-12-13 unless set."),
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

    folder = opt.destination(out, "us", MARKER, force)
    day, states = start.date() if start else CAMPAIGN_START, regions.replace(",", " ").split()
    with progress_bar() as progress:
        draft = import_us(Sources(source, progress), day, hypothetical, supply, states)
    _write(draft, folder, force)


def synthetic(
    regions: Annotated[int, Option(min=1)] = 12,
    subregions: Annotated[int, Option(min=0, help="In each region.")] = 5,
    periods: Annotated[int, Option(min=1)] = 12,
    seed: opt.Seed = 0,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """A made-up scenario of any size, with staggered waves."""
    from foredose.scenarios.sources import generator

    folder = opt.destination(out, "synthetic", MARKER, force)
    _write(generator.synthetic(regions, subregions, periods, seed), folder, force)


def new(folder: Annotated[Path, Argument(metavar="DIR")], force: opt.Force = False) -> None:
    """Write a small, commented scenario to edit."""
    from foredose.results.output import publishing
    from foredose.scenarios.sources.starter import write_starter

    with publishing(folder, MARKER, force) as staging:
        write_starter(staging)
    print(f"Wrote {folder}. Put your own data in its tables, edit {MARKER}, then:")
    print(f"  foredose check {folder}\n  foredose run {folder}")


def check(source: opt.Source = "demo", overrides: opt.Overrides = None) -> None:
    """List every problem and repair in a scenario, and say what was understood."""
    from foredose.pages.understood import understood
    from foredose.scenarios.notes import InputError
    from foredose.sim.truth import Truth

    try:
        scenario = opt.open_scenario(source, overrides)
        Truth.of(scenario)
    except InputError as error:
        for note in error.notes:
            if note.kind != "error":
                print(f"{note.kind.title()}: {note}")
        raise
    print(*understood(scenario), "", sep="\n")
    for note in scenario.notes:
        print(f"{note.kind.title()}: {note}")
    print("The scenario is ready to run.")


def _write(draft: "Draft", folder: Path, force: bool) -> None:
    from foredose.pages.understood import understood
    from foredose.results.output import publishing
    from foredose.scenarios.loader import load

    with publishing(
        folder, MARKER, force, stale=["vaccinations.csv", "allocations.csv", "subregions.csv"]
    ) as staging:
        draft.write(staging)
        scenario = load(staging)
    print(*(f"{note}." for note in scenario.settings.notes), *scenario.notes, "", sep="\n")
    print(*understood(scenario), f"\nWrote {folder}. Next: foredose run {folder}", sep="\n")
