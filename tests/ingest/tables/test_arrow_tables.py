"""Parquet and Arrow's own files, which share one reader."""

import gzip
import io
import math
import subprocess
import sys
import uuid
import warnings
from datetime import UTC, date, datetime
from decimal import Decimal
from operator import attrgetter
from random import Random

import pandas as pd
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import edgeconv
from edgeconv import InputError

from model import assert_same, expected
from support import load, random_records, text_of

NEW_YEAR = 1_704_067_200_000_000  # 2024, in microseconds
contents = attrgetter("rows", "weights", "labels")


def parquet(table, **settings):
    file = io.BytesIO()
    pq.write_table(pa.table(table), file, **{"row_group_size": 50} | settings)
    return file.getvalue()


def ipc(table, new=pa.ipc.new_file, compression=None):
    file, table = io.BytesIO(), pa.table(table)
    with new(file, table.schema, options=pa.ipc.IpcWriteOptions(compression=compression)) as writer:
        writer.write_table(table, 50)
    return file.getvalue()


def stream(table):
    return ipc(table, pa.ipc.new_stream, "zstd")


def old_feather(table):
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        pyarrow.feather.write_feather(pa.table(table), file, version=1)
    return file.getvalue()


def star(**columns):
    """A table whose records come in the order of the graph's arcs."""
    count = len(next(iter(columns.values())))
    return {"source": [0] * count, "target": list(range(count)), **columns}


@pytest.mark.parametrize("write", [parquet, ipc, stream, old_feather])
@pytest.mark.parametrize("ids", ["keep", "text"])
def test_every_container(write, ids, read, tuning):
    tuning(block_bytes=300)
    records = random_records(1, weighted=True)
    records = [(f"é{u}", f"é{v}", weight) for u, v, weight in records] if ids == "text" else records
    sources, targets, weights = zip(*records, strict=True)
    table = {"weight": weights, "unused": sources, "dst": targets, "src": sources}
    assert_same(read(write(table), duplicates="last"), expected(records, ids=ids, duplicates="last"))


def test_what_pandas_writes(read):
    frame = pd.DataFrame(
        {"time": [9, 8], "to": pd.Categorical(["b", "c"]), "from": ["a", "b"], "weight": [2**60 + 1, 2]}
    )
    assert_same(read(frame.to_parquet()), expected([("a", "b", 2**60 + 1), ("b", "c", 2)], ids="text"))
    assert read(pd.DataFrame({"a": [2**60 + 1], "b": [5.0]}).to_parquet()).labels == [5, 2**60 + 1]
    with pytest.raises(InputError, match='record 2: the cell of "b" is empty'):
        read(pd.DataFrame({"a": [1, 2], "b": [1, None]}).to_parquet())
    with pytest.raises(InputError, match="truncated or damaged"):
        read(frame.to_parquet()[:-9])


@pytest.mark.parametrize("settings", [{}, {"use_dictionary": False}, {"dictionary_pagesize_limit": 64}], ids=str)
def test_dictionaries_whole_absent_and_overflowed(settings, read, tuning):
    tuning(block_bytes=1600)
    records = [(f"name{u}", f"name{v}") for u, v in random_records(2, 40, 3000)]
    table = dict(zip(("source", "target"), zip(*records, strict=True), strict=True))
    content = parquet(table, row_group_size=1700, write_batch_size=20, **settings)
    assert contents(read(content, duplicates="count")) == contents(read(text_of(records), duplicates="count"))


def test_unused_entries_of_a_dictionary_are_no_vertices(read):
    entries = pa.array([b"a", b"", None, b"\xff", b"b", b"unused"])

    def table(*codes):
        return {"source": pa.DictionaryArray.from_arrays(pa.array(codes, "int8"), entries), "target": ["b", "c"]}

    assert read(ipc(table(0, 4))).labels == ["a", "b", "c"]
    for code, flaw in [(1, "is empty"), (2, "is empty"), (None, "is empty"), (3, "is not UTF-8 text")]:
        with pytest.raises(InputError, match=f'record 2: the cell of "source" {flaw}'):
            read(ipc(table(0, code)))


@pytest.mark.parametrize(
    "dtype", [pa.binary(), pa.large_binary(), pa.binary(2), pa.binary_view(), pa.string_view()], ids=str
)
def test_binary_ids_are_names(dtype, read):
    table = {"a": pa.array(["é".encode(), b"ab"], dtype), "b": pa.array([b"ab", b"cd"], dtype)}
    assert contents(read(ipc(table))) == contents(read("é ab\nab cd\n"))


def test_uuids_are_spelled_out(read):
    one = uuid.UUID(int=0x0123456789ABCDEF_FEDCBA9876543210)
    assert read(ipc({"a": pa.array([one.bytes], pa.uuid()), "b": ["x"]})).labels == [str(one), "x"]


@pytest.mark.parametrize("dtype", [pa.uint64(), pa.decimal128(20, 0)], ids=str)
def test_ids_past_int64_are_names_as_in_text(dtype, read):
    def table(big):
        return parquet({"a": pa.array([big, 3], dtype), "b": pa.array([3, 4], dtype)})

    assert contents(read(table(2**64 - 1))) == contents(read(f"{2**64 - 1} 3\n3 4\n"))
    assert read(table(2**63 - 1)).labels == [3, 4, 2**63 - 1]


def test_a_late_id_past_int64(read):
    table = {"source": pa.array([*range(1500), 2**63], "uint64"), "target": [1] * 1501}
    assert str(2**63) in read(parquet(table)).labels
    with pytest.raises(InputError, match=r"(?s)record 1501: the id 9223372036854775808 .*Try: --ids text"):
        read(ipc(table))


def test_decimals_round_as_text_does(read, kept):
    random = Random(3)
    digits = [f"{random.randrange(10**15)}.{random.randrange(10**9):09}" for _ in range(200)] + ["0.000000001", "0.3"]
    decimals = pa.array(map(Decimal, digits), pa.decimal128(30, 9))
    graph = read(parquet(star(weight=decimals, price=decimals)), directed=True, attribute="price")
    assert graph.weights[0] == kept("price") == list(map(float, digits))


@pytest.mark.parametrize("write", [parquet, ipc])
@pytest.mark.parametrize(
    ("column", "values"),
    [
        (pa.array([NEW_YEAR // 10**6, -1], pa.timestamp("s")), [NEW_YEAR, -(10**6)]),
        (pa.array([NEW_YEAR // 1000, 1], pa.timestamp("ms", "Asia/Tokyo")), [NEW_YEAR, 1000]),
        (pa.array([1999, -1], pa.timestamp("ns", "UTC")), [1, -1]),
        (pa.array([date(2024, 1, 1)], pa.date32()), [NEW_YEAR]),
        (pa.array([date(2024, 1, 1)], pa.date64()), [NEW_YEAR]),
        (pa.array(["2024-01-01", "2024-01-01T01:00:00+01:00"]), [NEW_YEAR] * 2),
        (pa.array(["b", "007", "b"]), ["b", "007", "b"]),
        (pa.array(["b", "a", "b"]).dictionary_encode(), ["b", "a", "b"]),
        (pa.array([True] * 60 + [False, True]), [1] * 60 + [0, 1]),
        (pa.array([2**32 - 1], "uint32"), [2**32 - 1]),
        (pa.array([-3], "int8"), [-3]),
        (pa.array([Decimal(2**60 + 1)], pa.decimal128(38, 0)), [2**60 + 1]),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_attributes(write, column, values, read, kept):
    read(write(star(x=column)), directed=True, attribute="x")
    assert kept("x") == values


def test_times_as_spark_writes_them(read, kept):
    far = datetime(9999, 12, 31, tzinfo=UTC)
    content = parquet(star(x=[far]), use_deprecated_int96_timestamps=True, store_schema=False)
    read(content, directed=True, attribute="x")
    assert kept("x") == [int(far.timestamp()) * 10**6]


def test_asked_types_and_missing_floats(read, kept):
    table = star(n=[7, 10], f=[None, 0.5], s=["1.5", None])
    read(parquet(table), directed=True, attribute=["n:category", "f", "s:float32"])
    assert kept("n") == ["7", "10"]
    assert [math.isnan(value) or value for value in kept("f") + kept("s")] == [True, 0.5, 1.5, True]


@pytest.mark.parametrize("write", [parquet, ipc, stream])
@pytest.mark.parametrize(
    ("good", "bad", "option", "message"),
    [
        (1, None, "x", 'record 121: the cell of "x" is empty'),
        (1, 2**31, "x:int32", 'record 121, "x": the value 2147483648 does not fit int32'),
        ("2024-01-01", "2024-13-01", "x", 'record 121: the cell "2024-13-01" of "x" is not a date'),
    ],
)
def test_bad_cells_are_named_or_skipped(write, good, bad, option, message, read, tuning):
    tuning(block_bytes=128)
    content = write(star(x=[good] * 120 + [bad, good]))
    with pytest.raises(InputError, match=message):
        read(content, attribute=option)
    graph = read(content, attribute=option, on_bad_line="skip", directed=True)
    assert (graph.rows[0], graph.report.skipped_lines) == ([*range(120), 121], 1)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (star(x=[[1]]), {"attribute": "x"}, 'the column "x" holds list'),
        (star(x=[5]), {"attribute": "x:time"}, "expected a date or a time, found the number 5"),
        (star(x=pa.array([2**62], pa.timestamp("s"))), {"attribute": "x"}, "too far from 1970"),
        (star(weight=[date(2024, 1, 1)]), {}, "holds times, not weights"),
        ({"source": [date(2024, 1, 1)], "target": [1]}, {}, "holds times, not ids"),
    ],
)
def test_columns_that_do_not_suit(table, options, message, read):
    with pytest.raises(InputError, match=message):
        read(ipc(table), **options)


def test_one_side_of_integers_and_one_of_names(read):
    graph = read(parquet({"user": [10, 9], "item": ["10", "a"]}), bipartite=True, directed=True)
    assert (graph.labels, graph.rows) == (["10", "9", "10", "a"], [[2], [3], [], []])


def test_folders_are_columns(tmp_path, kept):
    for folder, target in [("day=2024-01-01/src=0", 1), ("day=2024-01-02/src=2", 0)]:
        (tmp_path / "in" / folder).mkdir(parents=True)
        pq.write_table(pa.table({"dst": [target]}), tmp_path / "in" / folder / "part.parquet")
    edgeconv.convert(tmp_path / "in", tmp_path / "out.h5", directed=True, attribute="day", no_sync=True)
    assert (load(tmp_path / "out.h5").rows, kept("day")) == ([[1], [], [0]], [NEW_YEAR, NEW_YEAR + 86_400 * 10**6])


def test_a_folder_does_not_compete_with_the_files_own_ends(tmp_path):
    (tmp_path / "in/source=web").mkdir(parents=True)
    pq.write_table(pa.table({"from": [1], "to": [0]}), tmp_path / "in/source=web/part.parquet")
    edgeconv.convert(tmp_path / "in", tmp_path / "out.h5", directed=True, no_sync=True)
    assert load(tmp_path / "out.h5").rows == [[], [0]]


def test_cut_arrow_files(read):
    table = star(x=range(120))
    for content in (ipc(table)[:-20], stream(table)[:-20]):
        with pytest.raises(InputError, match="truncated or damaged"):
            read(content)
    assert "may be cut short" in " ".join(read(stream(table)[:-8]).report.warnings)


def test_a_compressed_table_is_refused_with_the_reason(read):
    with pytest.raises(InputError, match="cannot be read from a pipe or an archive"):
        read(gzip.compress(ipc(star(x=[1]))), "edges.arrow.gz")


def test_parquet_imports_neither_pandas_nor_arrows_functions(tmp_path):
    (tmp_path / "in").write_bytes(parquet(star(name=["a"] * 50, when=[datetime(2024, 1, 1)] * 50)))
    program = (
        "import sys, edgeconv; edgeconv.convert('in', 'out.h5', attribute=['name', 'when'], no_sync=True);"
        "sys.exit(str({'pandas', 'pyarrow.compute'} & set(sys.modules) or '') or 0)"
    )
    subprocess.run([sys.executable, "-c", program], cwd=tmp_path, check=True, timeout=60)


def test_the_head_is_weighed_as_in_text(read):
    triples = [(f"n{u}", "knows" if u % 2 else "likes", f"n{v}") for u, v in random_records(4)]
    content = parquet(dict(zip(("f0", "kind", "f2"), zip(*triples, strict=True), strict=True)))
    with pytest.raises(InputError, match=r"(?s)share their values.*Try: --source 1 --target 3 --attribute relation=2"):
        read(content)
    assert_same(read(content, source=1, target=3), expected([(u, v) for u, _, v in triples], ids="text"))


@pytest.mark.parametrize("write", [parquet, ipc, stream])
def test_a_table_without_records(write, read):
    table = pa.schema({"source": pa.int64(), "target": pa.int64(), "x": pa.list_(pa.int8())}).empty_table()
    assert read(write(table), num_vertices=2, attribute="x").rows == [[], []]


def test_offsets_that_point_outside_are_damage(read):
    content = ipc({"source": ["abc", "defgh"] * 600, "target": [1] * 1200})
    at = content.rindex(b"\x03\0\0\0\x08\0\0\0")
    with pytest.raises(InputError, match="truncated or damaged"):
        read(content[:at] + b"\0\0\0\x7f" + content[at + 4 :])
