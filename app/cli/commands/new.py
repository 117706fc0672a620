"""`foredose new`: write a scenario to start from."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from foredose.cli import options as opt


def new(
    path: Annotated[Path, Argument(metavar="NAME")],
    xlsx: Annotated[
        bool, Option("--xlsx", help="Write one Excel workbook, NAME.xlsx, in place of a folder.")
    ] = False,
    force: opt.Force = False,
) -> None:
    """Write a small, commented scenario to edit: a folder, or a workbook."""
    from foredose.results.output import publishing
    from foredose.scenarios.sources.starter import write_starter

    is_named_so = path.suffix.lower() == ".xlsx"
    if xlsx or is_named_so:
        path = path if is_named_so else Path(f"{path}.xlsx")
        _write_workbook(path, force)
        print(f"Wrote {path}. Put your own data and settings in its yellow cells, then:")
    else:
        with publishing(path, opt.SCENARIO_FILE, force) as staging:
            write_starter(staging)
        print(f"Wrote {path}. Put your own data in its tables, edit {opt.SCENARIO_FILE}, then:")
    print(f"  foredose check {path}\n  foredose run {path}")


def _write_workbook(path: Path, force: bool) -> None:
    from foredose.scenarios.notes import InputError
    from foredose.scenarios.sources.template import template

    if force:
        raise InputError("--force cannot act, as a workbook is never replaced. Leave it out.")
    if path.exists():
        raise InputError(f"{path} exists, and a workbook is never replaced. Choose another name.")
    content = template()
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("xb") as file:
            file.write(content)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
