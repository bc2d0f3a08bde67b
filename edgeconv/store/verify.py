"""Checks a whole graph file in bounded memory, each rank taking an equal share of every dataset."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np
from isal.isal_zlib import crc32, crc32_combine

from edgeconv.base.arrays import Array, Ints, as_bytes
from edgeconv.base.missing import has_gaps, row_order_keys
from edgeconv.base.ranges import share
from edgeconv.base.strings import CHUNK_BYTES, Names, parts_within
from edgeconv.kernels.arcs.checks import asymmetry
from edgeconv.parallel.team import Team
from edgeconv.store.arcs import BLOCK_ITEMS, ArcBlock, arc_blocks, row_offsets
from edgeconv.store.categories import StoredNames
from edgeconv.store.columns import attribute_named
from edgeconv.store.group import Group
from edgeconv.store.labels import label_chunks, rows_in_label_order
from edgeconv.store.layout import typed_checksum
from edgeconv.store.lookup import RESIDENT_BYTES, LabelLookup
from edgeconv.store.partition import stored_boundaries
from edgeconv.store.reader import GraphFile, TypedFile
from edgeconv.store.vertices import StoredVertices, vertices_of, vertices_of_type

_ODD_MULTIPLIER = 0x2545F4914F6CDD1D


def verify_file(file: GraphFile | TypedFile, team: Team) -> None:
    """Collective: raise FormatError unless the file is sound. It ticks the datasets' bytes, and then the arcs."""
    if isinstance(file, GraphFile):
        verify_checksums(file, team)
        for vertices in vertices_of(file):
            _check_vertices(vertices, team)
        _check_graph(file, team)
        return
    checksums = {group.group_name: group.checksum for group in file.types.values()}
    for group in file.types.values():
        _check_checksums(group, team)
        _check_vertices(vertices_of_type(group), team)
    for name, ends in file.relations.items():
        with file.relation(name) as relation:
            if {one.checksum for one in relation.label_groups} != {file.types[end].checksum for end in ends}:
                raise relation.damaged("its vertices are not those of its types")
            _check_checksums(relation, team)
            _check_graph(relation, team)
            checksums[relation.group_name] = relation.checksum
    if file.checksum != typed_checksum(checksums):
        raise file.open_file.damaged("its types and relations do not match its checksum")


def verify_checksums(file: GraphFile, team: Team) -> None:
    """Collective: those of the graph and of its vertices."""
    for group in (file, *filter(None, file.vertex_groups)):
        _check_checksums(group, team)


def verify_vertex_checksums(vertices: StoredVertices, team: Team) -> None:
    """Collective: those of its labels and of its columns."""
    if vertices.label_group is not vertices.group:
        _check_checksums(vertices.label_group, team, prefix="label")
    if vertices.group is not None:
        _check_checksums(vertices.group, team)


def _check_checksums(group: Group, team: Team, prefix: str = "") -> None:
    crcs = crc_share(group, team.rank, team.rank + 1, team.size, team.tick, prefix)
    for name, crc in zip(crcs, team.reduce(np.array(list(crcs.values()), np.int64), "BXOR"), strict=True):
        if crc != group.crcs[name]:
            raise group.damaged(f"{name} does not match its checksum")
    if group.checksum != group.header.checksum(group.crcs):
        raise group.damaged("its attributes do not match its checksum")


def _check_graph(file: GraphFile, team: Team) -> None:
    team.once(lambda: _check_structure(file))
    rows = share(file.header.num_vertices, team.rank, team.size)
    for first in rows[::BLOCK_ITEMS]:
        row_offsets(file, first, min(first + BLOCK_ITEMS, rows.stop))
        team.tick()
    check_arcs(file, team)


def _check_vertices(vertices: StoredVertices, team: Team) -> None:
    if vertices.group is not None:
        team.once(partial(_check_categories, vertices.group))
    rows, labels = share(len(vertices), team.rank, team.size), LabelLookup(vertices.label_group, RESIDENT_BYTES)
    for first in rows[::BLOCK_ITEMS]:
        stop = min(first + BLOCK_ITEMS, rows.stop)
        if not _ascend(_in_label_order(vertices, labels, max(first - 1, 0), stop)):
            raise vertices.label_group.damaged("its labels do not ascend")
        for column in vertices.columns:
            if column.type == "category":
                vertices.read(column, first, stop)
        team.tick()


def _in_label_order(vertices: StoredVertices, labels: LabelLookup, start: int, stop: int) -> Iterator[Array | Names]:
    """The labels at those places of their order. If they all ascend, `label_order` has every row once."""
    group, space = vertices.label_group, vertices.label_rows
    if not group.header.has_label_order:
        yield from label_chunks(group, space[start:stop])
        return
    rows = rows_in_label_order(group, space.start + start, space.start + stop, space)
    for part in parts_within(labels.lengths(rows), CHUNK_BYTES):
        yield labels.take(rows[part])


def _check_categories(group: Group) -> None:
    for column in group.header.categories:
        if not _ascend(StoredNames(group, column).chunks()):
            raise group.damaged(f"categories/{column} does not ascend")


def crc_share(
    file: Group, first: int, last: int, parts: int, tick: Callable[[int], None], prefix: str = ""
) -> dict[str, int]:
    """What parts first to last of every dataset add to its CRC-32. The XOR over all parts is the CRC itself.

    With a `prefix`, only of the datasets whose names start with it.
    """
    crcs = {}
    for name, (dtype, length) in file.datasets.items():
        if not name.startswith(prefix):
            continue
        crc, stop = 0, length * last // parts
        for at in range(length * first // parts, stop, BLOCK_ITEMS):
            values = file.read(name, at, min(at + BLOCK_ITEMS, stop))
            crc = crc32(as_bytes(values).data, crc)
            tick(values.nbytes)
        crcs[name] = crc32_combine(crc, 0, (length - stop) * dtype.itemsize)
    return crcs


def _check_structure(file: GraphFile) -> None:
    """What the reader takes on trust: the partitions, the categories, and what is there for other programs."""
    header = file.header
    stored_boundaries(file)
    if file.version < header.version:
        raise file.damaged(f"it holds what only format version {header.version} has, and claims {file.version}")
    row_offsets(file, 0, 0)
    _check_categories(file)
    with file.hdf5() as root:
        expected = header.foreign_attributes()
        for name in expected.keys() | (root.attrs.keys() & {"binsparse"}):
            if not np.array_equal(root.attrs[name], expected.get(name, ())):
                raise file.damaged(f"its attribute {name} is wrong")
        sound = root["pointers_to_1"] == root["indptr"] and root["indices_1"] == root["indices"]
        data = root["data"]
        if header.schema.weight_dtype:
            sound &= root["values"] == data
        else:
            sound &= data.shape == (header.num_arcs,) and data.fillvalue == 1 and not data.id.get_storage_size()
            sound &= root["values"][:].tolist() == [1]
    if not sound:
        raise file.damaged("the datasets for anndata and Binsparse, data or values among them, are wrong")


def _ascend(chunks: Iterable[Array | Names]) -> bool:
    """Within each chunk, and from one to the next. It reads all, since a wrong checksum is the graver fault."""
    last, ascend = None, True
    for chunk in chunks:
        if isinstance(chunk, Names):
            ascend &= np.array_equal(chunk.distinct()[1], np.arange(len(chunk)))
        else:
            ascend &= bool((chunk[1:] > chunk[:-1]).all())
        ascend &= last is None or bool(last < chunk[0])
        last = chunk[len(chunk) - 1]
    return ascend


def check_arcs(file: GraphFile, team: Team) -> None:
    """Collective: each rank takes an equal share of the arcs, and ticks them."""
    header, own = file.header, share(file.header.num_arcs, team.rank, team.size)
    loops, imbalance, repeats, gaps = 0, 0, False, False
    for block in arc_blocks(file, own.start, own.stop, columns=True):
        repeats |= _check_order(file, block)
        if block.first:  # and the step from the block before
            for seam in arc_blocks(file, block.first - 1, block.first + 1, columns=True):
                repeats |= _check_order(file, seam)
        _check_sides(file, block)
        gaps |= any(has_gaps(column, block.columns[column.dataset]) for column in header.columns)
        loops += int(np.count_nonzero(block.sources == block.targets))
        if not header.schema.directed:
            imbalance += asymmetry(block.sources, block.targets, _payload_hashes(block))
        team.tick(len(block.targets))
    if sum(team.gather(imbalance)) % (1 << 64):
        raise file.damaged("it is undirected, but an arc lacks its reverse")
    loops, repeats = team.sum(loops), team.any(repeats)
    if header.num_edges != (header.num_arcs if header.schema.directed else (header.num_arcs + loops) // 2):
        raise file.damaged("num_edges does not match the arcs")
    if team.any(gaps) != header.has_gaps:
        raise file.damaged("has_gaps does not match its times and categories")
    # In a row that is sorted by an attribute, the repeats of a neighbour may lie blocks apart.
    if header.multigraph and not repeats and header.schema.order_by is None:
        raise file.damaged("it is marked as a multigraph, and is none")


def _check_order(file: GraphFile, block: ArcBlock) -> bool:
    """Returns whether a row of the block lists a neighbour twice."""
    header, same_row = file.header, block.sources[1:] == block.sources[:-1]
    if header.schema.order_by is None:
        keys = targets = block.targets
    else:
        column = attribute_named(header.schema.columns, header.schema.order_by)
        keys = row_order_keys(column, block.columns[column.dataset])
        targets = block.targets[np.lexsort([block.targets, block.sources])]
    unsorted, repeated = keys[1:] < keys[:-1], same_row & (targets[1:] == targets[:-1])
    if (ids := block.columns.get("edge_ids")) is not None:
        unsorted |= (keys[1:] == keys[:-1]) & (ids[1:] < ids[:-1])
    faults = same_row & unsorted if header.multigraph else (same_row & unsorted) | repeated
    if faults.any():
        raise file.damaged(f"row {block.sources[faults.argmax()]:,} is not sorted, or repeats a neighbour")
    return bool(repeated.any())


def _check_sides(file: GraphFile, block: ArcBlock) -> None:
    left = file.schema.left_vertices
    if left is not None and (within := (block.sources < left) == (block.targets < left)).any():
        raise file.damaged(f"it is bipartite, but row {block.sources[within.argmax()]:,} has an arc within its side")


def _payload_hashes(block: ArcBlock) -> Ints:
    """One word for all that each arc carries, or none at all."""
    carried: list[Array] = [*block.columns.values()] + ([] if block.weights is None else [block.weights])
    hashes = np.zeros(len(block.targets) if carried else 0, np.int64)
    for values in carried:
        hashes = hashes * _ODD_MULTIPLIER + values.view(f"i{values.itemsize}")
    return hashes
