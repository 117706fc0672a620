"""The command line. Commands import what they need when they run, so that `--help` is quick."""

import sys
from typing import Annotated

import typer

from foredose import __version__
from foredose.cli import data, experiments, teaching
from foredose.cli.console import plainly

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
datasets = typer.Typer(no_args_is_help=True, help="Build a scenario from public data.")
datasets.command()(plainly(data.us))
datasets.command()(plainly(data.synthetic))
app.add_typer(datasets, name="data")
for command in (
    experiments.run,
    experiments.solve,
    experiments.stress,
    experiments.sweep,
    experiments.forecast,
    experiments.paper,
    data.new,
    data.check,
    teaching.lesson,
    teaching.play,
):
    app.command()(plainly(command))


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
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):  # a name that the terminal cannot show is no error
            stream.reconfigure(errors="replace")
    app(prog_name="foredose")
