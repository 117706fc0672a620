"""Opens a parquet file, or one in its sibling format Arrow, as rows of cells.

Both store a repeated value once, so a small file can hold a vast table. Its size is therefore
judged before the rows are made.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.packing import check_size
from foredose.scenarios.reading.values import Cell

if TYPE_CHECKING:
    import pyarrow

ARROW_MARK = b"ARROW1"
PARQUET_MARK = (b"PAR1", ARROW_MARK)  # how the files that are read here begin
MOST_CELLS = 15_000_000  # which take about 2 GB to read


def parquet_rows(data: bytes, file: str) -> list[tuple[Cell, ...]]:
    """The columns' names, and then each row. Raises InputError if the file is damaged or too large.

    No value is a reason to refuse the file, as its column may not be needed.
    """
    import pyarrow

    kind, read = ("Arrow", _arrow) if data.startswith(ARROW_MARK) else ("parquet", _parquet)
    try:
        table = read(pyarrow.py_buffer(data), file)
        columns, size = [], 0
        for column in table.columns:
            cells = [cell for chunk in column.chunks for cell in _cells(chunk)]
            size += sum(len(cell) for cell in cells if isinstance(cell, str))
            check_size(size, file)
            columns.append(cells)
        return [tuple(table.column_names), *zip(*columns, strict=True)]
    except (pyarrow.ArrowException, OSError, UnicodeError) as error:
        raise InputError(f"{file}: not a readable {kind} file ({error}).") from None


def _parquet(data: "pyarrow.Buffer", file: str) -> "pyarrow.Table":
    import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(data)
    columns = range(metadata.num_columns)
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    parts = [group.column(at) for group in groups for at in columns]
    _check_cells(metadata.num_rows, sum(part.num_values for part in parts), file)
    check_size(sum(part.total_uncompressed_size for part in parts), file)
    # As a dictionary, a repeated text stays one text.
    return pyarrow.parquet.ParquetFile(data, read_dictionary=columns).read(use_threads=False)


def _arrow(data: "pyarrow.Buffer", file: str) -> "pyarrow.Table":
    import pyarrow.dataset

    opened = pyarrow.dataset.IpcFileFormat().make_fragment(data)
    rows = opened.count_rows(use_threads=False)  # which unpacks none of them
    _check_cells(rows, rows * len(opened.physical_schema), file)
    reader, batches, size = pyarrow.ipc.open_file(data), [], 0
    for batch in map(reader.get_batch, range(reader.num_record_batches)):
        batches.append(batch)
        size += batch.nbytes
        check_size(size, file)
    return pyarrow.Table.from_batches(batches, reader.schema)


def _check_cells(rows: int, cells: int, file: str) -> None:
    if cells > MOST_CELLS:
        raise InputError(
            f"{file}: its {rows:,} rows hold {cells:,} values, past the limit of {MOST_CELLS:,}. "
            "Keep only the columns and dates that the scenario needs."
        )


def _cells(values: "pyarrow.Array") -> list[Cell]:
    """Part of a column as cells. Where its type allows, each distinct value is converted once."""
    import pyarrow

    try:
        coded = values if pyarrow.types.is_dictionary(values.type) else values.dictionary_encode()
    except pyarrow.ArrowNotImplementedError:  # lists, for one
        return list(map(_cell, values))
    distinct = coded.dictionary
    if pyarrow.types.is_decimal(distinct.type) or pyarrow.types.is_float32(distinct.type):
        # By way of text, or 0.025 would be 0.02500000037.
        distinct = distinct.cast(pyarrow.string()).cast(pyarrow.float64())
    cells = np.array([*map(_cell, distinct), None], dtype=object)
    return list(cells[coded.indices.cast(pyarrow.int64()).fill_null(-1).to_numpy()])


def _cell(scalar: "pyarrow.Scalar") -> Cell:
    """One value. If Python has none like it, a text that no column takes for a date or a number."""
    try:
        value = scalar.as_py()
    except UnicodeError:
        value = scalar.as_buffer().to_pybytes() if hasattr(scalar, "as_buffer") else "(not UTF-8)"
    except OverflowError:
        return "(outside the years 1 to 9999)"
    except (ValueError, LookupError):  # a time zone that is not known, for one
        return f"(unreadable {scalar.type})"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, float) and math.isnan(value):
        return None
    return value if isinstance(value, Cell) else str(value)
