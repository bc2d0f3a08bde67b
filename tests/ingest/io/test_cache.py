import os
from itertools import pairwise

import pytest

import edgeconv
from edgeconv.ingest.io import cache


@pytest.mark.skipif(not hasattr(os, "posix_fadvise"), reason="the system takes no such hint")
@pytest.mark.parametrize("merge", ["message", "spill"])
@pytest.mark.parametrize("is_huge", [False, True])
@pytest.mark.parametrize("libraries", [0, 1])
def test_only_a_huge_input_that_spills_leaves_the_cache(merge, is_huge, libraries, tmp_path, monkeypatch):
    source, dropped = tmp_path / "edges.txt", []
    source.write_text("1 2\n" * 10_000)
    monkeypatch.setenv("EDGECONV_TUNING", f"block_bytes=4096,libraries={libraries}")
    monkeypatch.setattr(cache, "STEP_BYTES", 10_000)
    monkeypatch.setattr("edgeconv.ingest.sources.files.crowds_the_cache", lambda size: is_huge)
    monkeypatch.setattr(os, "posix_fadvise", lambda _, start, size, hint: dropped.append((start, start + size)))
    assert edgeconv.convert(source, tmp_path / "graph.h5", merge=merge).num_records == 10_000
    edges = [0, 12_288, 24_576, 36_864, 40_000] if is_huge and merge == "spill" and not libraries else []
    assert dropped == list(pairwise(edges))


def test_an_input_is_huge_by_the_memory_of_the_machine():
    assert cache.crowds_the_cache(1 << 50)
    assert not cache.crowds_the_cache(1 << 20)
