"""`foredose data`: build a scenario."""

import datetime
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Option

from foredose.cli import options as opt
from foredose.cli.commands.check import print_notes
from foredose.cli.console import progress_bar

if TYPE_CHECKING:
    from foredose.scenarios.scenario import Scenario

# Those that only some scenarios have. Left over from an earlier one, they would join the new one.
OPTIONAL_TABLES = (
    *("vaccinations", "second_doses", "allocations", "other_cases", "subregions"),
    *("groups", "contacts", "populations", "observed_by_group"),
)

From = Annotated[
    Path | None,
    Option("--from", metavar="DIR", help="Read the public files here; else download them."),
]
Products = Annotated[
    bool, Option("--products", help="Tell the vaccines apart, and count their second doses.")
]


def us(
    source: From = None,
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
    ages: Annotated[
        bool, Option("--ages", help="Five age groups, oldest first, with deaths as the objective.")
    ] = False,
    products: Products = False,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """The US COVID-19 campaign: 50 states and DC, and their counties."""
    from foredose.scenarios.sources.us.importer import CAMPAIGN_START, import_us
    from foredose.scenarios.sources.us.sources import Sources

    folder = opt.destination(out, "us", opt.SCENARIO_FILE, force)
    day, states = start.date() if start else CAMPAIGN_START, regions.replace(",", " ").split()
    with progress_bar() as progress:
        draft = import_us(
            Sources(source, progress), day, hypothetical, supply, states, ages, products
        )
    _write(draft.write, folder, force)


def italy(
    source: From = None, products: Products = False, out: opt.Out = None, force: opt.Force = False
) -> None:
    """Italy's COVID-19 campaign: 21 regions, from four public files kept as they are."""
    from foredose.scenarios.sources.italy import italy_files

    folder = opt.destination(out, "italy", opt.SCENARIO_FILE, force)
    with progress_bar() as progress:
        files = italy_files(source, progress, products)
    _write(partial(_save, files), folder, force)


def canada(source: From = None, out: opt.Out = None, force: opt.Force = False) -> None:
    """Canada's COVID-19 campaign: 13 regions and two doses, from six public files as they are."""
    from foredose.scenarios.sources.canada import canada_files

    folder = opt.destination(out, "canada", opt.SCENARIO_FILE, force)
    with progress_bar() as progress:
        files = canada_files(source, progress)
    _write(partial(_save, files), folder, force)


def epidemics(source: From = None, out: opt.Out = None, force: opt.Force = False) -> None:
    """The benchmark's ten real epidemics: a folder for each, with its files as they are."""
    from foredose.pages.understood import in_brief
    from foredose.scenarios.notes import InputError
    from foredose.scenarios.sources.epidemics.folders import epidemic_files, the_ten

    parent, failures = out or Path("runs/epidemics"), []
    for name in the_ten():
        folder = parent / name
        if (folder / opt.SCENARIO_FILE).exists() and not force:
            print(f"{folder} is there already, and is kept. --force replaces it.")
            continue
        try:
            with progress_bar() as progress:
                files = epidemic_files(name, source, progress)
            scenario = _published(partial(_save, files), folder, force)
        except InputError as error:
            failures.append(f"{name}: {error}")
            continue
        print(f"{folder}: {in_brief(scenario)}.\n  {scenario.settings.notes[-1]}.")
    if failures:
        done = f"{len(the_ten()) - len(failures)} of the ten epidemics are in {parent}. Not these:"
        retry = "Run the same command again to fetch only what is missing."
        raise InputError("\n".join([done, *failures, retry]))
    print(f"\nNext: foredose benchmark {parent}")


def admissions(source: From = None, out: opt.Out = None, force: opt.Force = False) -> None:
    """US COVID-19 admissions in every published version, to test policies on real-time data."""
    from foredose.scenarios.sources.epidemics.folders import REAL_TIME, epidemic_files

    folder = opt.destination(out, REAL_TIME, opt.SCENARIO_FILE, force)
    with progress_bar() as progress:
        files = epidemic_files(REAL_TIME, source, progress)
    _write(partial(_save, files), folder, force)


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
    _write(generator.synthetic(regions, subregions, periods, seed).write, folder, force)


def _save(files: dict[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        (folder / name).write_bytes(content)


def _published(write: Callable[[Path], None], folder: Path, force: bool) -> "Scenario":
    """Let `write` fill a folder, which is kept only if it loads as a scenario."""
    from foredose.results.output import publishing
    from foredose.scenarios.loader import load

    stale = [f"{table}.csv" for table in OPTIONAL_TABLES]
    with publishing(folder, opt.SCENARIO_FILE, force, stale) as staging:
        write(staging)
        return load(staging)


def _write(write: Callable[[Path], None], folder: Path, force: bool) -> None:
    """The same, and then say what the scenario holds."""
    from foredose.pages.understood import understood

    scenario = _published(write, folder, force)
    for note in scenario.settings.notes:
        print(f"{note}.")
    print_notes(scenario.notes)
    print("", *understood(scenario), f"\nWrote {folder}. Next: foredose run {folder}", sep="\n")
