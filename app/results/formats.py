"""Writes and reads the single files of an output folder: CSV, JSON and text."""

import json
import math
import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from foredose.scenarios.notes import InputError

FORMAT = 1  # the version of an output folder's layout
FORMULA = r"^(?=['=+\-@\t\r])"  # a spreadsheet would run such a cell; an apostrophe keeps it text

Files = Mapping[str, pd.DataFrame | str]  # each file's table or text, by its path in the folder


def write_files(folder: Path, contents: Files) -> None:
    """Write each table or text under its name, in order. A name may hold sub-folders."""
    for name, content in contents.items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            write_file(folder / name, content)
        except OSError as error:
            error.filename = str(folder / name)  # a full disk names no file
            raise


def write_file(path: Path, content: pd.DataFrame | str) -> None:
    """Write text as it is, or a table as CSV whose text a spreadsheet will not run."""
    if isinstance(content, str):
        path.write_text(content, encoding="utf-8")
        return
    # The same text as pandas' `to_csv` gives, which formats every repeat of a value anew and so
    # takes several times as long over the shipments of a large run.
    cells = [_cells(column) for _, column in content.items()]
    rows = [",".join(map(_quoted, content.columns)), *map(",".join, zip(*cells, strict=True))]
    with path.open("w", encoding="utf-8", newline="") as file:
        file.write("\n".join(row or '""' for row in rows) + "\n")


def _cells(column: pd.Series) -> list[str]:
    """A column's cells as they stand in a CSV file. A missing value is blank."""
    if column.dtype == np.float64:
        return ["" if math.isnan(value) else repr(value) for value in column.tolist()]
    codes, distinct = pd.factorize(column)
    safe = (re.sub(FORMULA, "'", cell) if isinstance(cell, str) else cell for cell in distinct)
    return list(np.array([*map(_quoted, safe), ""], dtype=object)[codes].tolist())


def _quoted(cell: object) -> str:
    text = str(cell)
    return '"{}"'.format(text.replace('"', '""')) if re.search('[,"\r\n]', text) else text


def read_table(path: Path, text: Collection[str]) -> pd.DataFrame:
    """A table that `write_file` wrote. The columns named in `text` are never read as numbers."""
    try:
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(text, str),
            keep_default_na=False,
            na_values=[""],
        )
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    for column in table.columns.intersection(list(text)):
        table[column] = table[column].fillna("").str.removeprefix("'")
    return table


def as_json(info: Mapping[str, object]) -> str:
    """The text of a marker file. Dates, and other values that JSON lacks, become strings."""
    return json.dumps(info, indent=2, ensure_ascii=False, default=str) + "\n"


def read_json(path: Path) -> dict[str, Any]:
    """The content of a marker file, which must be of the format that this release reads."""
    try:
        info = dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"{path}: cannot be read ({error}).") from None
    if info.get("format") != FORMAT:
        raise InputError(
            f"{path}: format is {info.get('format')!r}, and this foredose reads format {FORMAT}. "
            "Upgrade foredose."
        )
    return info
