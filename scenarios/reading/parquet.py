"""Opens a parquet file as rows of cells."""

import io
import math

from foredose.scenarios.notes import InputError
from foredose.scenarios.reading.packing import check_size
from foredose.scenarios.reading.values import Cell

PARQUET_MARK = b"PAR1"


def parquet_rows(data: bytes, file: str) -> list[tuple[Cell, ...]]:
    """The columns' names, and then each row. Raises InputError if the file is damaged."""
    import pyarrow
    import pyarrow.parquet

    try:
        opened = pyarrow.parquet.ParquetFile(io.BytesIO(data))
        check_size(opened.metadata.num_rows * opened.metadata.num_columns, file)
        table = opened.read(use_threads=False)
        columns = []
        for column in table.columns:
            if pyarrow.types.is_decimal(column.type):
                column = column.cast(pyarrow.float64())
            elif pyarrow.types.is_float32(column.type):  # or 0.025 would be 0.02500000037
                column = column.cast(pyarrow.string()).cast(pyarrow.float64())
            columns.append([_cell(value) for value in column.to_pylist()])
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"{file}: not a readable parquet file ({error}).") from None
    return [tuple(table.column_names), *zip(*columns, strict=True)]


def _cell(value: Cell | bytes | list[object] | dict[str, object]) -> Cell:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, list | dict):
        return str(value)
    return None if isinstance(value, float) and math.isnan(value) else value
