"""Every kind of input keeps to --memory, or is refused with its cause and a figure that does. Peaks are measured."""

import gzip
import json
import lzma
import re
import sys
import tarfile
import zipfile
from pathlib import Path

import numpy as np
import pytest

import edgeconv

from peaks import measure, measure_edgeconv

pa = pytest.importorskip("pyarrow")
feather, parquet = pytest.importorskip("pyarrow.feather"), pytest.importorskip("pyarrow.parquet")

slow = pytest.mark.slow
BUDGET = 150
LONG = 25_000  # records of two names with 2,000 bytes each


@pytest.fixture(autouse=True)
def in_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    for file in tmp_path.iterdir():
        file.unlink()


def names(count, width, letter="n"):
    return [f"{letter}{number:07d}".ljust(width, "x") for number in np.random.default_rng(1).permutation(count)]


def numbers(count):
    sources, targets = np.random.default_rng(2).integers(1000, size=(2, count))
    return {"source": sources, "target": targets}


def long_names():
    return {"source": names(LONG, 2000), "target": names(LONG, 2000, "m")}


def repeated(entries, count):
    return pa.DictionaryArray.from_arrays(np.arange(count, dtype=np.int32) % len(entries), entries)


def csv_of(columns):
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def convert(arguments, budget):
    options = ["-o", "g.h5", "--overwrite", "--no-sync", "--report", "report.json", "--memory", f"{budget}M"]
    return measure_edgeconv("convert", *arguments.split(), *options)


def assert_fits(arguments, records, budget=BUDGET):
    result = convert(arguments, budget)
    assert result.status == 0, result.stderr
    assert result.peak_mib <= budget
    assert json.loads(Path("report.json").read_text())["num_records"] == records


def assert_refused(arguments, records, cause, in_time=True):
    """`in_time`: before the budget is exceeded."""
    result = convert(arguments, BUDGET)
    assert result.status == 1
    assert cause in result.stderr
    assert result.peak_mib <= BUDGET or not in_time
    assert_fits(arguments, records, int(re.search(r"--memory (\d+)M would do", result.stderr)[1]))


def assert_verified(arguments):
    result = measure_edgeconv("verify", "g.h5", "--against", *arguments.split(), "--memory", f"{BUDGET}M")
    assert result.status == 0, result.stderr
    assert result.peak_mib <= BUDGET


# Categories


def test_long_categories():
    Path("e.csv").write_bytes(csv_of(numbers(60_000) | {"kind": names(60_000, 1000)}))
    assert_fits("e.csv --attribute kind", 60_000)


@slow
def test_a_million_categories_are_converted_verified_and_appended_to():
    kinds = names(1_000_000, 30)
    Path("e.csv").write_bytes(csv_of(numbers(len(kinds)) | {"kind": kinds}))
    assert_fits("e.csv --attribute kind", len(kinds))
    assert_verified("e.csv")
    Path("g.h5").rename("old.h5")
    Path("new.csv").write_text("source,target,kind\n1,2,new\n")
    assert_fits("old.h5 new.csv", len(kinds) + 1)
    with edgeconv.open("g.h5") as graph:
        assert graph.categories("kind") == sorted([*kinds, "new"])


@slow
def test_too_many_categories_to_look_up():
    kinds = pa.array(np.arange(1_000_000)).cast(pa.string())
    table = pa.table(numbers(len(kinds)) | dict.fromkeys("abc", kinds))
    feather.write_feather(table, "e.feather")
    options = " ".join(f"--attribute {title}:category" for title in "abc")
    assert_refused(f"e.feather {options}", len(kinds), "looking up the 3,000,000 names of the categories")


@slow
@pytest.mark.parametrize("write", [feather.write_feather, parquet.write_table])
def test_long_categories_from_a_dictionary(write):
    write(pa.table(numbers(50_000) | {"kind": repeated(names(20, 8000), 50_000)}), "e")
    assert_fits("e --attribute kind", 50_000)


# Arrow and Parquet


def write_stream(table, name):
    with pa.ipc.new_stream(name, table.schema) as writer:
        writer.write_table(table)


def write_one_batch(table, name, compression="uncompressed"):
    feather.write_feather(table, name, compression=compression, chunksize=len(table))


def write_old_feather(table, name):
    feather.write_feather(table, name, version=1)


def write_one_row_group(table, name):
    parquet.write_table(table, name, row_group_size=len(table), compression="zstd")


@pytest.mark.filterwarnings("ignore:Feather V1")
@pytest.mark.parametrize(
    "write",
    [
        write_one_batch,
        *(pytest.param(one, marks=slow) for one in (write_stream, write_old_feather, write_one_row_group)),
    ],
)
def test_a_table_in_one_part(write):
    write(pa.table(numbers(6_000_000)), "e")
    assert_fits("e", 6_000_000)


def test_a_compressed_batch():
    write_one_batch(pa.table(numbers(5_000_000)), "e.feather", "lz4")
    assert_refused("e.feather", 5_000_000, "inflating a batch of e.feather")
    assert "inflating a batch" in convert("e.feather --dry-run", BUDGET).stderr


@slow
def test_large_dictionaries():
    write_one_batch(pa.table({title: repeated(cells, LONG) for title, cells in long_names().items()}), "e.feather")
    assert_refused("e.feather", LONG, "holding the dictionaries of e.feather")


@slow
@pytest.mark.parametrize("is_categorical", [False, True])
@pytest.mark.parametrize(("count", "width"), [(600_000, 40), (8_000, 2000)])
def test_large_dictionaries_of_parquet(count, width, is_categorical):
    records = max(count, 100_000)
    table = pa.table({title: repeated(names(count, width, title[0]), records) for title in ("source", "target")})
    parquet.write_table(table, "e", store_schema=is_categorical, dictionary_pagesize_limit=1 << 30)
    assert_refused("e", records, "reading the pages of e")


@slow
def test_a_large_page():
    settings = {"data_page_size": 1 << 30, "write_batch_size": LONG, "use_dictionary": False}
    parquet.write_table(pa.table({title: cells[:20_000] for title, cells in long_names().items()}), "e", **settings)
    assert_refused("e", 20_000, "reading the pages of e")


@slow
@pytest.mark.parametrize(
    "settings",
    [{}, {"compression": "zstd"}, {"use_dictionary": False, "column_encoding": "DELTA_BYTE_ARRAY"}],
    ids=["snappy", "zstd", "shared prefixes"],
)
def test_long_names_from_parquet(settings):
    table = pa.table({title: [cell[::-1] for cell in cells] for title, cells in long_names().items()})
    parquet.write_table(table, "e.parquet", write_batch_size=256, **settings)
    assert_fits("e.parquet", LONG)


@slow
@pytest.mark.parametrize("dtype", [pa.string(), pa.string_view()])
def test_long_names_from_arrow(dtype):
    write_one_batch(pa.table({title: pa.array(cells, dtype) for title, cells in long_names().items()}), "e.feather")
    assert_fits("e.feather", LONG)


@slow
def test_many_attributes():
    columns = {f"a{number}": np.arange(40_000) % 9 for number in range(200)}
    write_one_batch(pa.table(numbers(40_000) | columns), "e.feather")
    assert_fits("e.feather --ids relabel" + "".join(f" --attribute {title}" for title in columns), 40_000)
    Path("g.h5").rename("old.h5")
    assert_fits("old.h5", 40_000)


# Excel


def write_sheet(rows):
    pytest.importorskip("python_calamine")
    with pytest.importorskip("xlsxwriter").Workbook("e.xlsx", {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for number, row in rows:
            sheet.write_row(number, 0, row)


@slow
def test_a_long_sheet():
    write_sheet(enumerate([("source", "target"), *((number % 1000, number % 777) for number in range(200_000))]))
    assert_fits("e.xlsx", 200_000)


@slow
def test_a_sheet_with_cells_far_apart():
    write_sheet([(0, ["source", "target", *[None] * 200, "note"]), (1, [1, 2]), (20_000, [1, 3])])
    assert_refused("e.xlsx", 2, "loading a sheet of e.xlsx")


# Graph files


def test_long_names_from_a_graph_file():
    edgeconv.from_edges(*long_names().values(), output="old.h5", no_sync=True)
    assert_fits("old.h5", LONG)
    with edgeconv.open("old.h5") as old, edgeconv.open("g.h5") as new:
        assert old.checksum == new.checksum


# Text


@slow
@pytest.mark.parametrize(
    ("name", "line"),
    [("e.jsonl", '{{"source": "{}", "target": "{}"}}\n'), ("e.sif", "{} to {}\n"), ("e.nt", "<{}> <to> <{}> .\n")],
    ids=["JSON Lines", "SIF", "N-Triples"],
)
def test_long_names_from_text(name, line):
    Path(name).write_text("".join(map(line.format, *long_names().values())))
    assert_fits(name, LONG)


@slow
def test_long_names_with_a_list_of_vertices():
    columns = long_names()
    Path("e.csv").write_bytes(csv_of(columns))
    Path("v.txt").write_text("\n".join(columns["source"] + columns["target"]))
    assert_fits("e.csv --vertices v.txt", LONG)
    assert_verified("e.csv")


@slow
def test_a_matrix_with_long_titles():
    titles = names(200, 6000)
    Path("e.csv").write_text(f",{','.join(titles)}\n" + "".join(f"{title}{',1' * 200}\n" for title in titles))
    assert_fits("e.csv --format matrix", 200 * 200)


@slow
@pytest.mark.parametrize("ranks", [1, 2])
def test_a_long_line_that_fits(ranks):
    Path("e.csv").write_text("source,target,note\n" + "1,2,a\n" * 100_000 + f"1,3,{'x' * 15_000_000}\n2,3,b\n")
    assert_fits(f"e.csv -n {ranks}", 100_002)


@slow
@pytest.mark.parametrize(("name", "ranks"), [("e.adjlist", 1), ("e.adjlist.gz", 2)])
def test_the_figure_for_a_long_line_also_does_for_a_later_and_longer_one(name, ranks):
    hubs = "".join(" ".join(map(str, range(count + 1))) + "\n" for count in (700_000, 1_500_000))
    text = ("1 2\n2 3 4\n" * 100_000 + hubs).encode()
    Path(name).write_bytes(gzip.compress(text, 1) if name.endswith(".gz") else text)
    assert_refused(f"{name} -n {ranks}", 2_500_000, f"reading a long line of {name}")


@slow
def test_a_hub_in_metis():
    count = 1_500_000
    Path("e.graph").write_text(f"{count + 1} {count}\n" + f"{count + 1}\n" * count)
    with open("e.graph", "a") as file:
        print(*range(1, count + 1), file=file)
    assert_refused("e.graph", count, "reading a long line of e.graph")


@slow
def test_a_head_that_is_too_large():
    Path("e.txt").write_text(f"# {'a' * 997}\n" * 50_000 + "1 2\n")
    assert_refused("e.txt", 1, "the first lines of an input", in_time=False)


# Compression and archives

PADDED = b"source,target,note\n" + (b"1,2," + b"x" * 995 + b"\n") * 1000


def padded_text():
    """130 MB in 130,000 records."""
    return PADDED + PADDED.partition(b"\n")[2] * 129


def with_xz_window(text):
    return lzma.compress(text, filters=[{"id": lzma.FILTER_LZMA2, "preset": 0, "dict_size": 1 << 27}])


def with_zstd_window(text):
    zstd = pytest.importorskip("compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd")
    return zstd.compress(text, options={zstd.CompressionParameter.window_log: 27})


@pytest.mark.parametrize("compress", [with_zstd_window, pytest.param(with_xz_window, marks=slow)])
def test_a_large_window_counts_as_far_as_it_is_filled(compress):
    Path("e").write_bytes(compress(PADDED))
    assert_fits("e", 1000)
    Path("e").write_bytes(compress(padded_text()))
    assert_refused("e", 130_000, "window of e takes")


@slow
@pytest.mark.parametrize("method", [zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2])
def test_a_zip_archive_that_inflates_a_thousandfold(method):
    with zipfile.ZipFile("e.zip", "w", method) as archive:
        archive.writestr("e.csv", padded_text())
    assert_fits("e.zip", 130_000)


@slow
def test_a_tar_archive_that_is_dealt_to_two_ranks():
    Path("e.csv").write_bytes(csv_of(long_names() | {"kind": names(LONG, 1000)}))
    with tarfile.open("e.tar.gz", "w:gz", compresslevel=1) as archive:
        archive.add("e.csv")
    assert_fits("e.tar.gz --attribute kind -n 2", LONG)


# NumPy, and what callers hold


@slow
@pytest.mark.parametrize("name", ["e.npy", "e.npz"])
def test_arrays_in_files(name):
    (np.save if name == "e.npy" else np.savez)(name, np.stack(list(numbers(6_000_000).values())))
    assert_fits(name, 6_000_000)


@slow
def test_long_categories_from_npz():
    kinds = np.array(names(20, 1000))[np.arange(30_000) % 20]
    np.savez("e.npz", edge_index=np.stack(list(numbers(len(kinds)).values())), kind=kinds)
    assert_fits("e.npz --attribute kind", len(kinds))


HELD = """
import edgeconv, numpy as np
codes, names = np.arange(40_000, dtype=np.int32) % 20, [f"{number}".ljust(10_000, "x") for number in range(20)]
settings = {"output": "g.h5", "memory": "200M", "no_sync": True}
"""
CALLS = {
    "arrays": "cells = np.array(names, object)[codes]\n"
    "report = edgeconv.from_edges(cells, cells, attributes={'kind': cells}, **settings)",
    "frame": "import pandas as pd\ncells = pd.Series(np.array(names, object)[codes], dtype=object)\n"
    "report = edgeconv.convert(pd.DataFrame({'source': cells, 'target': cells}), **settings)",
    "table": "import pyarrow as pa\ncells = pa.DictionaryArray.from_arrays(codes, names)\n"
    "report = edgeconv.convert(pa.table(dict.fromkeys(['source', 'target', 'kind'], cells)), attribute=['kind'], "
    "**settings)",
}


@slow
@pytest.mark.parametrize("kind", CALLS)
def test_long_names_that_a_caller_holds(kind):
    result = measure(sys.executable, "-c", f"{HELD}{CALLS[kind]}\nprint(report.num_records)")
    assert (result.status, result.stdout) == (0, "40000\n"), result.stderr
    assert result.peak_mib <= 200


# Whole graphs


def test_a_whole_graph():
    pytest.importorskip("networkx")
    links = [{"source": int(u), "target": int(v)} for u, v in zip(*numbers(100_000).values(), strict=True)]
    document = json.dumps({"nodes": [{"id": node} for node in range(1000)], "links": links})
    Path("g.json.gz").write_bytes(gzip.compress(document.encode(), 1))
    assert_refused("g.json.gz", 100_000, "reading g.json.gz whole")
