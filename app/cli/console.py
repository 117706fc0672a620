"""What the terminal shows: progress, tables, and errors without tracebacks."""

import functools
import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import typer

if TYPE_CHECKING:
    import pandas as pd

MOST_LINES = 8


def plainly(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input exits 2, and a solver or worker that gives up exits 1, each with one message."""

    @functools.wraps(command)
    def guarded(*args: Any, **options: Any) -> None:
        from foredose.scenarios.notes import InputError, WorkError

        try:
            command(*args, **options)
        except (InputError, WorkError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr)
            raise typer.Exit(2 if isinstance(error, InputError) else 1) from None
        except KeyboardInterrupt:
            print("Interrupted.", file=sys.stderr)
            raise typer.Exit(130) from None

    return guarded


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    what = TextColumn("{task.description}", markup=False)
    columns = BarColumn(), TaskProgressColumn(), TimeElapsedColumn(), what
    with Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal
    ) as bar:
        task = bar.add_task("", total=None)
        yield lambda name, done, total: bar.update(
            task, description=name, completed=done, total=total or None
        )


def show_table(rows: "pd.DataFrame", keep: int = 2) -> None:
    """On a narrow terminal, columns are dropped from the right; numbers are never cut short."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[str(name), *map(str, rows.iloc[:, at])] for at, name in enumerate(rows.columns)]
    room = Console().width if sys.stdout.isatty() else 1000
    while len(cells) > keep and sum(max(map(len, column)) + 3 for column in cells) - 3 > room:
        cells.pop()
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for at, column in enumerate(cells):
        table.add_column(Text(column[0]), justify="right" if at else "left", no_wrap=True)
    for row in zip(*(column[1:] for column in cells), strict=True):
        table.add_row(*map(Text, row))
    Console(width=room).print(table)
    print()


def say(*sentences: str) -> None:
    """One to a line; a terminal gets them broken between words."""
    width = shutil.get_terminal_size().columns
    for sentence in sentences:
        print(textwrap.fill(sentence, width) if sys.stdout.isatty() else sentence)


def warn(title: str, lines: Iterable[str], where: str) -> None:
    if lines := list(lines):
        print(f"{title}:", *lines[:MOST_LINES], sep="\n  ")
        if len(lines) > MOST_LINES:
            print(f"  and {len(lines) - MOST_LINES:,} more; see {where}")
        print()
