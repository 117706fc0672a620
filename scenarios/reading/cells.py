"""Opens a CSV, TSV, xlsx or parquet file as rows of cells, however it was saved."""

import codecs
import csv
import io
import itertools
import statistics
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from foredose.scenarios.notes import InputError, Note, Notes, listing, nearest
from foredose.scenarios.reading.packing import ZIP_MARK, check_size, unpack
from foredose.scenarios.reading.parquet import PARQUET_MARK, parquet_rows
from foredose.scenarios.reading.values import Cell
from foredose.scenarios.reading.workbook import worksheets
from foredose.scenarios.table_source import TableSource

HeaderScore = Callable[[Sequence[Cell]], int]  # how many of the wanted headings a row holds

HEADER_WITHIN = 50  # the header is looked for in this many rows
RUNAWAY = 2**17  # characters; so long a cell of several lines comes of a quote that is not closed
BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


class Row(NamedTuple):
    """One row of a file."""

    number: int  # as an editor shows it
    cells: Sequence[Cell]  # from left to right


@dataclass(frozen=True)
class Sheet:
    """A file's table, before its cells are given types."""

    header: Row  # the row of headings
    rows: list[Row]  # those below the header that are not empty
    delimiter: str | None  # None for a workbook or a parquet file


def read_bytes(path: Path) -> bytes:
    """A file's content. Raises InputError if it is too large or cannot be read."""
    try:
        check_size(path.stat().st_size, path.name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_sheet(
    data: bytes, file: str, source: TableSource, score: HeaderScore, notes: Notes
) -> Sheet:
    """The table in `data`, the bytes of `file`.

    Its header is the early row with the best `score`.
    """
    data = unpack(data, file, source.member)
    if data.startswith(PARQUET_MARK):
        names, *records = (Row(*row) for row in enumerate(parquet_rows(data, file), 1))
        return Sheet(names, records, None)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: this is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if data.startswith(ZIP_MARK):
        rows, delimiter = _workbook_rows(data, file, source.sheet, score, notes), None
    else:
        text = decode(data, file, source.encoding, notes)
        starts = {
            mark: list(itertools.islice(_text_rows(text, mark, file, strict=False), HEADER_WITHIN))
            for mark in ",;\t|"
        }
        delimiter = max(
            starts,
            key=lambda mark: (_best_header_score(starts[mark], score), _usual_width(starts[mark])),
        )
        rows = list(_text_rows(text, delimiter, file, strict=True))
    rows = [row for row in rows if any(cell not in (None, "") for cell in row.cells)]
    if not rows:
        raise InputError(f"{file}: the file is empty. It needs a header and at least one row.")
    ranks = [score(cells) for _, cells in rows[:HEADER_WITHIN]]
    if not any(ranks):  # then the first full row, which is below any title
        ranks = [sum(cell not in (None, "") for cell in cells) for _, cells in rows[:HEADER_WITHIN]]
        ranks = [rank > max(ranks) / 2 for rank in ranks]
    header = ranks.index(max(ranks))
    return Sheet(rows[header], rows[header + 1 :], delimiter)


def decode(data: bytes, file: str, encoding: str | None, notes: Notes) -> str:
    """The text of `file`. With no `encoding`, it is Unicode, or failing that Windows-1252."""
    encoding = encoding or next(
        (name for mark, name in BYTE_ORDER_MARKS if data.startswith(mark)), None
    )
    if encoding is None and data[:200].count(0) > len(data[:200]) / 5:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    remedy = 'Save it as UTF-8, or set this table\'s `encoding`, such as "cp1250".'
    for attempt in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            text = data.decode(attempt)
        except LookupError:
            raise InputError(f"{file}: unknown encoding '{attempt}'. {remedy}") from None
        except UnicodeError:
            continue
        if attempt == "cp1252" and not encoding:
            notes.repair("not UTF-8, so read as Windows-1252", file, remedy=f"If not: {remedy}")
        return text.lstrip("\ufeff").rstrip("\x1a")
    raise InputError(f"{file}: cannot be read as {encoding or 'UTF-8'} text. {remedy}")


def _best_header_score(rows: Iterable[Row], score: HeaderScore) -> int:
    return max((score(cells) for _, cells in itertools.islice(rows, HEADER_WITHIN)), default=0)


def _text_rows(text: str, delimiter: str, file: str, strict: bool) -> Iterator[Row]:
    """The rows, without comments. Unless `strict`, only the start is read, and errors end it."""
    lines = io.StringIO(text if strict else text[:100_000], newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    csv.field_size_limit(max(csv.field_size_limit(), len(text)))  # a map's outline is one long cell
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and max(map(len, cells)) > RUNAWAY:
                raise csv.Error(f"a cell runs on to row {reader.line_num}")
            if not (cells and cells[0].startswith("# ")):
                yield Row(number, [cell.strip() for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{file}, row {number}: {error}. Look for a stray quote.") from None


def _usual_width(rows: Sequence[Row]) -> int:
    """The median number of cells in a row."""
    return statistics.median_high([len(cells) for _, cells in rows] or [0])


def _workbook_rows(
    data: bytes, file: str, name: str | None, score: HeaderScore, notes: Notes
) -> list[Row]:
    """The rows of the sheet `name`, or with no name, of the visible sheet with the best header."""
    sheets = worksheets(data, file)
    rows = {
        title: [Row(*row) for row in enumerate(sheet.rows, 1)] for title, sheet in sheets.items()
    }
    if name is not None:
        if name not in sheets:
            raise InputError(f"{file}: there is no sheet '{name}'. {nearest(name, sheets)}")
        return rows[name]
    scores = {title: _best_header_score(rows[title], score) for title in sheets}
    visible = [title for title in sheets if sheets[title].visible] or list(sheets)
    name = max(visible, key=lambda title: (scores[title], 0 if scores[title] else len(rows[title])))
    rivals = [title for title in sheets if title != name and scores[title] >= max(scores[name], 1)]
    remedy = "To read another, set this table's `sheet`."
    if hidden := [title for title in rivals if title not in visible]:
        cause = f"read the sheet '{name}', and not the hidden {listing(map(repr, hidden))}"
        notes.append(Note("note", cause, file, remedy=remedy))
    if shown := [title for title in rivals if title in visible]:
        cause = f"read only the sheet '{name}', though {listing(map(repr, shown))} would fit too"
        notes.warn(cause, file, remedy=remedy)
    return rows[name]
