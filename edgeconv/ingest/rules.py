"""How one shard is to be read, once the graph's schema is settled: which ids it may have, and what becomes of them."""

from edgeconv.errors import advice
from edgeconv.ingest.shard import Rules, Shard
from edgeconv.ingest.source import Description
from edgeconv.options import MAX_VERTICES, Options

_LEAST_ID, _GREATEST_ID = -(1 << 63), (1 << 63) - 1


def rules_for(shard: Shard, description: Description, options: Options) -> Rules:
    graph, own = description.schema, shard.schema
    kept, is_closed = graph.ids == "keep", own.spaces[-1].is_closed and own.num_vertices is not None
    base = graph.id_base if kept else own.id_base
    # A header may declare sides whose ids each start at the base. In one range, the right side then follows the left.
    has_sides_apart = is_closed and own.has_ids_per_side
    follows_left = has_sides_apart and not graph.has_open_sides and options.bipartite is not False
    right_offset = (own.left_vertices or 0) if follows_left else 0

    low, high, remedy = _LEAST_ID, [_GREATEST_ID, _GREATEST_ID], "For ids past 64 bits, use --ids text."
    ways = []
    if kept:
        if base == 1 or options.num_vertices is not None:
            ways.append(advice("--id-base", 1 - base, remark=f"if the ids count from {1 - base}"))
        last_id = base + (MAX_VERTICES if options.num_vertices is None else int(options.num_vertices)) - 1
        low, high = base, [last_id, last_id - right_offset]
        remedy = "Kept ids are rows. See --id-base and --num-vertices, or number the ids anew with --ids relabel."
        if options.id_base is None and options.num_vertices is None:
            ways.append(advice("--ids", "relabel", remark="to number the ids anew"))
    if is_closed:
        declared = own.num_vertices or 0
        sizes = [space.size or 0 for space in own.ends] if has_sides_apart else [declared, declared]
        low, high = base, [min(limit, base + size - 1) for limit, size in zip(high, sizes, strict=True)]
        if options.num_vertices is None or options.num_vertices >= declared:
            remedy = "That is the range which the file's header declares. If it counts from another id, see --id-base."

    to_row = -base if kept else 0
    counts_one = description.stored_counts and not shard.holds_counts
    return Rules(
        as_text=graph.ids == "text",
        weight_dtype=description.block_weights if own.weight_dtype and not counts_one else None,
        low=low,
        high=(high[0], high[1]),
        shift=(to_row, to_row + right_offset),
        limit_remedy=remedy,
        limit_advice=tuple(ways),
        graph=graph,
        skip_bad_lines=options.on_bad_line == "skip",
        attributes=graph.columns if own.columns else (),
        checks_sides=len(graph.spaces) > 1 and not graph.has_open_sides and not has_sides_apart,
        counts_one=graph.weight_dtype if counts_one else None,
        one_way_arcs=description.one_way_arcs,
        file_name=shard.file.name,
    )
