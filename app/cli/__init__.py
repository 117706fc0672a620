"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from foredose._version import __version__
from foredose.cli.command import Command
from foredose.cli.commands import app as browser
from foredose.cli.commands import (
    benchmark,
    check,
    data,
    evaluate,
    forecast,
    lesson,
    new,
    paper,
    plan,
    play,
    run,
    solve,
    stress,
    sweep,
)

COMMANDS = (  # in the order of the help
    browser.app,
    run.run,
    evaluate.evaluate,
    benchmark.benchmark,
    plan.plan,
    solve.solve,
    stress.stress,
    sweep.sweep,
    forecast.forecast,
    paper.paper,
    new.new,
    check.check,
    lesson.lesson,
    play.play,
)

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
for function in COMMANDS:
    app.command(cls=Command)(function)

datasets = typer.Typer(no_args_is_help=True, help="Build a scenario from public data.")
datasets.command(cls=Command)(data.us)
datasets.command(cls=Command)(data.italy)
datasets.command(cls=Command)(data.canada)
datasets.command(cls=Command)(data.epidemics)
datasets.command(cls=Command)(data.admissions)
datasets.command(cls=Command)(data.synthetic)
app.add_typer(datasets, name="data")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"foredose {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """How much does planning ahead gain when vaccines are scarce and forecasts are wrong?"""


def main() -> None:
    """Run the command in `sys.argv`, and exit."""
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="replace")
    app(prog_name="foredose")
