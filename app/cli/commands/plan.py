"""`foredose plan`: the next order of a campaign that is under way."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from foredose.cli import options as opt
from foredose.cli.console import progress_bar, say, show_table, warn


def plan(
    source: opt.Source,
    as_of: Annotated[
        str | None,
        Option(metavar="DATE", help="The review's day; by default, the day after the last report."),
    ] = None,
    policy: Annotated[
        str, Option(help="One that does not see the future, as in `run`, or my_file.py:MyPolicy.")
    ] = "hedged",
    set_aside: Annotated[
        int, Option(metavar="DAYS", min=0, help="Leave out the last days' incomplete cases.")
    ] = 0,
    fix: Annotated[
        list[str] | None,
        Option(metavar="REGION=DOSES", help="Fix a region's order. Repeat for several."),
    ] = None,
    spent: Annotated[
        float | None, Option(help="Money paid out of the budget so far; by default, estimated.")
    ] = None,
    forecaster: opt.Forecaster = None,
    equity: opt.Equity = "knapsack",
    solver: opt.Solver = "highs",
    overrides: opt.Overrides = None,
    seed: opt.Seed = 0,
    jobs: opt.Jobs = -1,
    out: opt.Out = None,
    force: opt.Force = False,
) -> None:
    """What should we ship now? Plan the next orders from the cases, doses and stock so far."""
    from foredose.experiments.plan.books import in_words
    from foredose.experiments.plan.experiment import plan
    from foredose.experiments.plan.options import how_to_choose, written_out
    from foredose.experiments.plan.page import by_group
    from foredose.experiments.plan.product_words import in_all
    from foredose.experiments.plan.result import MARKER, WORKBOOK
    from foredose.pages.background import input_warnings
    from foredose.scenarios.reading.config import parse_overrides

    if out:
        opt.destination(out, "", MARKER, force)
    with progress_bar() as progress:
        made = plan(
            source,
            policy,
            as_of=as_of,
            set_aside=set_aside,
            fix=_fixed(fix or []),
            spent=spent,
            settings=parse_overrides(overrides or []),
            forecaster=forecaster,
            equity=equity,
            solver=solver,
            seed=seed,
            jobs=jobs,
            progress=progress,
        )
    name = f"{made.info['scenario']} plan {made.info['as_of']}"
    folder = made.save(opt.destination(out, name, MARKER, force), force)
    show_table(made.overview)
    if len(made.tables.get("products", ())):
        show_table(in_all(made.tables["products"]))
    if "groups" in made.tables:
        show_table(by_group(made.tables["groups"]))
    show_table(written_out(made.tables["options"], made.info["objective"]))
    say(how_to_choose(made.tables["options"]), "")
    say(f"Before this order: {in_words(made.info['balance'])}.", "")
    warn("Warnings about the input", input_warnings(made.info), "the report")
    warn("Assumed", made.info["assumptions"], "the report")
    say(*made.findings, "")
    print(f"Orders: {folder / 'orders.csv'} and {WORKBOOK}")
    print(_how_to_record(source, folder / "ordered.csv", made.info["settings"]["tables"]))
    print(f"Report: {folder / 'report.html'}")


def _how_to_record(source: str, ordered: Path, tables: Mapping[str, Any]) -> str:
    """How to hand the file `ordered` to the next review. `tables` are the `tables.*` settings."""
    from foredose.scenarios.loader import settings_file
    from foredose.scenarios.reading.book import is_workbook
    from foredose.scenarios.table_source import TableSource

    file, stated = settings_file(source), tables.get("ordered")
    if file and is_workbook(file):
        told = f"paste {ordered} into the sheet `ordered` of {file.name}, in place of all its rows."
        plain = TableSource(file=file.name, sheet="ordered")
        if stated and TableSource(**stated | {"sheet": str(stated["sheet"]).lower()}) != plain:
            told += "\nIt is in the standard form, so then clear the settings of tables.ordered."
    else:
        told = f"copy {ordered} beside scenario.toml."
        if stated is not None:
            told += (
                "\nIt is in the standard form, so then remove [tables.ordered] and any older file."
            )
    return f"Once they are placed, {told}"


def _fixed(pairs: list[str]) -> dict[str, float]:
    from foredose.scenarios.notes import InputError

    fixed = {}
    for pair in pairs:
        region, _, doses = (part.strip() for part in pair.rpartition("="))
        if not region or not doses.replace("_", "").isdecimal():
            raise InputError(f"--fix {pair}: write a region and whole doses, like North=5000.")
        if region in fixed:
            raise InputError(f"--fix: '{region}' is fixed twice.")
        fixed[region] = float(doses.replace("_", ""))
    return fixed
