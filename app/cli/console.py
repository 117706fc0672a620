"""Prints progress, tables and sentences to fit the terminal."""

import shutil
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

MOST_LINES = 8  # of a list that holds no warnings


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Yield a `Progress` that draws a bar until the block ends, if stderr is a terminal."""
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
    """Print a table. A narrow terminal loses columns from the right, down to the first `keep`."""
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
    """Print each sentence on a line of its own, wrapped between words on a terminal."""
    width = shutil.get_terminal_size().columns
    for sentence in sentences:
        print(textwrap.fill(sentence, width) if sys.stdout.isatty() else sentence)


def warn(title: str, lines: Iterable[str], where: str, most: int | None = None) -> None:
    """Print all the `lines` under a title, or the first `most` and `where` to find the rest."""
    if lines := list(lines):
        print(f"{title}:", *lines[:most], sep="\n  ")
        if most is not None and len(lines) > most:
            print(f"  and {len(lines) - most:,} more; see {where}")
        print()
