"""The names within zip archives, and the sizes and odd values of parquet and Arrow files."""

import datetime
import decimal
import uuid
import zipfile

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import pytest

import foredose
from foredose.scenarios import limits
from foredose.scenarios.reading import parquet
from helpers import dated, day, write_tiny

COUNTS = [10, 20, 30, 40, 50]
CASES = dated("date,region,cases", {"A": COUNTS}, -2)
COLUMNS = {"date": [day(at) for at in range(-2, 3)], "region": ["A"] * 5, "cases": COUNTS}
FORMATS = ["parquet", "arrow"]


def cases(file, **source):
    scenario = foredose.load(write_tiny("."), {"tables.cases": {"file": file, **source}})
    return scenario.records.cases.ravel().tolist()


def zipped(members):
    with zipfile.ZipFile("packed.zip", "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return "packed.zip"


def saved(suffix, table=None, **columns):
    table = pa.table(COLUMNS | columns) if table is None else table
    if suffix == "parquet":
        pyarrow.parquet.write_table(table, "table.parquet")
    else:
        options = pa.ipc.IpcWriteOptions(compression="zstd")
        with pa.ipc.new_file("table.arrow", table.schema, options=options) as writer:
            writer.write_table(table)
    return f"table.{suffix}"


@pytest.mark.parametrize("name", ["./d/a.csv", "/d/a.csv", "d//a.csv", "d/./a.csv", ".\\d\\a.csv"])
def test_a_members_path_may_be_spelled_in_any_way(name):
    file = zipped({"./": "", "./d/": "", name: CASES, "./._a.csv": "x"})
    assert cases(file) == COUNTS
    file = zipped({name: CASES, "./b.csv": "x"})
    for member in name, "d/a.csv", "./d/a.csv", "a.csv":
        assert cases(file, member=member) == COUNTS


def test_a_members_whole_path_wins_over_anothers_name():
    file = zipped({"./a.csv": CASES, "./old/a.csv": CASES.replace(",50", ",5")})
    assert [cases(file, member=name)[-1] for name in ("a.csv", "old/a.csv")] == [50, 5]


@pytest.mark.parametrize("suffix", FORMATS)
def test_too_many_rows_are_refused_before_any_is_made(suffix, monkeypatch):
    million = pa.table({name: pa.repeat(cells[0], 10**6) for name, cells in COLUMNS.items()})
    file = saved(suffix, pa.concat_tables([million] * 7))
    monkeypatch.delattr(parquet, "_cells")
    with pytest.raises(foredose.InputError, match=f"{file}: its 7,000,000 rows hold 21,000,000 "):
        cases(file)


def test_the_items_of_lists_count_as_values(monkeypatch):
    monkeypatch.setattr(parquet, "MOST_CELLS", 100)
    with pytest.raises(foredose.InputError, match="its 5 rows hold 515 values"):
        cases(saved("parquet", more=[[0] * 100] * 5))


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("length", [3000, 30_000], ids=["repeated", "compressed"])
def test_long_texts_count_in_full(suffix, length, monkeypatch):
    file = saved(suffix, remark=pa.array(["x" * length] * 5).dictionary_encode())
    assert cases(file) == COUNTS
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    with pytest.raises(foredose.InputError, match=f"{file}: its content is past the limit"):
        cases(file)


def five(value, kind=None):
    return pa.array([None, value, value, value, value], kind)


ODD = {
    "a far date": five(3_000_000, pa.date32()),
    "an early date": five(-800_000, pa.date32()),
    "the last date": five(2**31 - 1, pa.date32()),
    "a far time": five(2**62, pa.timestamp("us")),
    "a far time in a zone": five(2**60, pa.timestamp("ms", "UTC")),
    "an unknown zone": five(0, pa.timestamp("ms", "Mars/Olympus")),
    "a long duration": five(2**62, pa.duration("s")),
    "nanoseconds": five(1, pa.time64("ns")),
    "a list of far dates": five([3_000_000], pa.list_(pa.date32())),
    "a record": five({"a": 1, "b": "x"}),
    "a map": five([("a", 1)], pa.map_(pa.string(), pa.int8())),
    "not UTF-8": five(b"caf\xe9").view(pa.string()),
    "bytes": five(uuid.UUID(int=2**127).bytes, pa.binary(16)),
    "a long decimal": five(decimal.Decimal(10**60), pa.decimal256(70, 2)),
    "half precision": pa.array(np.ones(5, np.float16)),
    "infinity": five(np.inf, pa.float32()),
    "nothing": pa.nulls(5),
}


@pytest.mark.parametrize("suffix", FORMATS)
def test_no_value_in_an_unused_column_is_a_reason_to_refuse(suffix):
    assert cases(saved(suffix, **ODD)) == COUNTS


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("column", ["date", "cases"])
def test_a_far_date_in_a_used_column_is_named(suffix, column):
    days = pa.array(COLUMNS["date"]).cast(pa.int32()).to_pylist()
    file = saved(suffix, **{column: pa.array([*days[:4], 3_000_000], pa.date32())})
    with pytest.raises(foredose.InputError) as raised:
        cases(file)
    found = next(note for note in raised.value.notes if note.row == 6)
    assert (found.file, found.column) == (file, column)
    assert "(outside the years 1 to 9999)' is not a" in found.cause


@pytest.mark.parametrize("suffix", FORMATS)
def test_values_keep_their_meaning(suffix, tmp_path):
    columns = {
        "single": pa.array([0.025, np.nan], pa.float32()),
        "decimal": [decimal.Decimal("1.10"), None],
        "category": pa.array([None, "b"]).dictionary_encode(),
        "time": [datetime.datetime(2030, 1, 6, 12), None],
    }
    data = (tmp_path / saved(suffix, pa.concat_tables([pa.table(columns)] * 2))).read_bytes()
    rows = [(0.025, 1.1, None, datetime.datetime(2030, 1, 6, 12)), (None, None, "b", None)]
    assert parquet.parquet_rows(data, "table") == [tuple(columns), *rows, *rows]


def test_a_damaged_arrow_file_is_named(tmp_path):
    path = tmp_path / saved("arrow")
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(foredose.InputError, match=r"table.arrow: not a readable Arrow file"):
        cases(path.name)
