"""`foredose new`: write a scenario to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from foredose.cli import options as opt


def new(folder: Annotated[Path, Argument(metavar="DIR")], force: opt.Force = False) -> None:
    """Write a small, commented scenario to edit."""
    from foredose.results.output import publishing
    from foredose.scenarios.sources.starter import write_starter

    with publishing(folder, opt.SCENARIO_FILE, force) as staging:
        write_starter(staging)
    print(f"Wrote {folder}. Put your own data in its tables, edit {opt.SCENARIO_FILE}, then:")
    print(f"  foredose check {folder}\n  foredose run {folder}")
