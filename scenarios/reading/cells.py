"""Opens a CSV, TSV or xlsx file as rows of cells, however it was saved."""

import codecs
import csv
import io
import itertools
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from foredose.scenarios import limits
from foredose.scenarios.notes import InputError, Notes, nearest
from foredose.scenarios.settings import TableSource

Row = tuple[int, Sequence[Any]]  # the row number that an editor shows, and the cells
HeaderScore = Callable[[Sequence[Any]], int]

HEADER_WITHIN = 50
MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]


@dataclass(frozen=True)
class Sheet:
    header: Row
    rows: list[Row]
    delimiter: str | None


def read_bytes(path: Path) -> bytes:
    try:
        _check_size(path.stat().st_size, path.name)
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}.") from None


def read_sheet(
    data: bytes, file: str, source: TableSource, score: HeaderScore, notes: Notes
) -> Sheet:
    """The table in a file. The header is the early row that `score` likes best."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{file}: this is an old or encrypted Excel file. Save it as xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        rows, delimiter = _workbook_rows(data, file, source.sheet, score), None
    else:
        text = decode(data, file, source.encoding, notes)
        delimiter = max(",;\t|", key=lambda d: _best(_text_rows(text, d, file, False), score))
        rows = list(_text_rows(text, delimiter, file, True))
    rows = [row for row in rows if any(cell not in (None, "") for cell in row[1])]
    if not rows:
        raise InputError(f"{file}: the file is empty. It needs a header and at least one row.")
    at = max(range(min(len(rows), HEADER_WITHIN)), key=lambda index: score(rows[index][1]))
    return Sheet(rows[at], rows[at + 1 :], delimiter)


def decode(data: bytes, file: str, encoding: str | None, notes: Notes) -> str:
    encoding = encoding or next((name for mark, name in MARKS if data.startswith(mark)), None)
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


def _check_size(size: int, file: str) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{file}: {size / 2**20:,.0f} MB is past the limit of {limits.FILE_BYTES // 2**20} MB. "
            "Keep only the columns and dates that the scenario needs."
        )


def _best(rows: Iterable[Row], score: HeaderScore) -> int:
    return max((score(cells) for _, cells in itertools.islice(rows, HEADER_WITHIN)), default=0)


def _text_rows(text: str, delimiter: str, file: str, strict: bool) -> Iterator[Row]:
    lines = io.StringIO(text if strict else text[:100_000], newline=None)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if not (cells and cells[0].startswith("# ")):
                yield number, [cell.strip() for cell in cells]
            number = reader.line_num + 1
    except csv.Error as error:
        if strict:
            raise InputError(f"{file}, row {number}: {error}. Look for a stray quote.") from None


def _workbook_rows(data: bytes, file: str, name: str | None, score: HeaderScore) -> list[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_size(sum(member.file_size for member in archive.infolist()), file)
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()
                sheets[sheet.title] = list(enumerate(sheet.iter_rows(values_only=True), 1))
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise InputError(f"{file}: not a readable xlsx workbook ({error}).") from None
    if name is not None and name not in sheets:
        raise InputError(f"{file}: there is no sheet '{name}'. {nearest(name, sheets)}")
    return list(sheets[name or max(sheets, key=lambda title: _best(sheets[title], score))])
