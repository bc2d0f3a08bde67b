"""Makes one schema of the shards' own and the user's options, and from it the rules by which each shard is read."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TypeVar

from edgeconv.base.schema import Attribute, GraphSchema, check_names
from edgeconv.errors import UsageError, advice, quoted
from edgeconv.ingest.id_spaces import settle_spaces
from edgeconv.ingest.missing import WEIGHT, fill_value
from edgeconv.ingest.shard import STRAY_FILE, Rules, Shard, agreed
from edgeconv.ingest.sniff.titles import plain
from edgeconv.ingest.source import Description, Suspicions
from edgeconv.ingest.where import is_tested, unkept_types, with_conditions
from edgeconv.options import MAX_VERTICES, AttributeType, Duplicates, GraphOptions, Options, WeightDtype

Type = TypeVar("Type", WeightDtype, AttributeType)
_LEAST_ID, _GREATEST_ID = -(1 << 63), (1 << 63) - 1


def unify(all_shards: Sequence[Shard], listing: Sequence[Shard], options: Options) -> Description:
    """`listing` has the shards of `--vertices`. What only a graph file declares, the first of them settles."""
    shards = [shard for shard in all_shards if not shard.empty]
    _check_folders(shards, options)
    directed = options.directed
    if directed is None:
        choices = [advice("--directed"), advice("--undirected")]
        directed = agreed(shards, lambda shard: shard.schema.directed, "direction", advice=choices)
    duplicates = options.rule_for_duplicates(_declared_duplicates(shards))
    removals = bool(agreed(shards, lambda shard: shard.removals, "listing edges that are removed"))
    stored_edge_ids = any(shard.schema.edge_ids for shard in shards)
    stored = next((shard.schema for shard in shards if shard.is_stored), GraphSchema())
    schema = replace(
        replace(stored, **{name: value for name, value in options.given(GraphOptions).items() if name in vars(stored)}),
        directed=bool(directed),
        duplicates=duplicates,
        weight_dtype=None if removals else _weight_dtype(shards, duplicates, options),
        spaces=settle_spaces(shards, listing, options),
        columns=_columns(shards),
        edge_ids=bool(options.edge_ids) or stored_edge_ids,
    )
    _check_order(schema)
    doubts = [doubt for shard in all_shards for doubt in shard.doubts]
    tested_types = unkept_types(shards, options)
    types = [column.type for column in schema.columns] + [one.type for shard in shards for one in shard.subjects]
    if schema.ids == "text" or "category" in types:
        doubts += [shard.file.encoding_doubt for shard in shards if shard.file.encoding_doubt]
    doubts += [
        shard.doubt("it is not the first input, so its edge ids change: they go on from those of the inputs before it")
        for shard in shards[1:]
        if shard.schema.edge_ids
    ]
    return Description(
        schema,
        stored_counts=duplicates == "count" and any(shard.holds_counts for shard in shards),
        removals=removals,
        stored_edge_ids=stored_edge_ids,
        direction_assumed=directed is None,
        doubts=doubts,
        merge_doubts=[shard.merge_doubt for shard in shards if shard.merge_doubt and duplicates == "first"],
        suspicions=_suspicions(shards),
        unkept_types=tested_types,
    )


def _suspicions(shards: list[Shard]) -> Suspicions:
    """The counts are those of all inputs together, so a suspicion holds only if each of them has it."""
    each = [shard.suspicions for shard in shards]
    shared = {name: [getattr(one, name) for one in each] for name in ("key", "two_spaces", "miscount")}
    firsts = {name: doubts[0] for name, doubts in shared.items() if doubts and all(doubts)}
    return Suspicions(**firsts, declared_edges=sum(one.declared_edges for one in each))


def _check_order(schema: GraphSchema) -> None:
    names = [column.name for column in schema.columns]
    if schema.order_by is not None and schema.order_by not in names:
        known = f"the attributes are {', '.join(map(quoted, names))}" if names else "there is none"
        raise UsageError(
            f"--order-by takes the name of an attribute, not {quoted(schema.order_by)}: {known}",
            "Keep that column with --attribute.",
        )


def check_fills(options: Options, names: Iterable[str]) -> None:
    """Refuse a `--fill` for none of these columns."""
    known = list(dict.fromkeys(names))
    for name in options.fills():
        if name not in known:
            listed = f"those that are kept are {', '.join(map(quoted, known))}" if known else "none is kept"
            raise UsageError(
                f"--fill takes the name of a column, not {quoted(name)}: {listed}",
                "Keep a column with --attribute or --vertex-attribute, or choose the weight with --weight.",
            )


def fillable_names(shards: Iterable[Shard]) -> list[str]:
    """By which `--fill` can give the weight and the columns of the edges, kept or tested."""
    names: list[str] = []
    for shard in shards:
        names += (
            filter(None, (WEIGHT, _weight_title(shard))) if shard.schema.weight_dtype or shard.unkept_weight else ()
        )
        names += (column.name for column in shard.schema.columns)
        names += (subject.name for subject in shard.subjects if subject.is_unkept)
    return names


def _weight_title(shard: Shard) -> str:
    columns = shard.columns
    return columns.titles[columns.weight] if columns and columns.roles and columns.weight is not None else ""


def _fills(shard: Shard, options: Options) -> dict[str, str]:
    """The title of the weight's column stands for the name "weight"."""
    fills = {name: shard.in_iso(name, value) for name, value in options.fills().items()}
    return {WEIGHT: fills[title]} | fills if (title := _weight_title(shard)) in fills else fills


def _declared_duplicates(shards: list[Shard]) -> Duplicates | None:
    """Counting goes on from an input that asks for it, unless that would discard the weights of another."""
    stored_first = sorted(shards, key=lambda shard: not shard.is_stored)
    declared = [shard.schema.duplicates for shard in stored_first if shard.schema.duplicates != "first"]
    if any(shard.schema.weight_dtype and not shard.holds_counts for shard in shards):
        declared = [rule for rule in declared if rule != "count"]
    return next(iter(declared), None)


def _weight_dtype(shards: list[Shard], duplicates: Duplicates, options: Options) -> WeightDtype | None:
    declared = {shard.schema.weight_dtype for shard in shards if shard.schema.weight_dtype}
    if duplicates != "count":
        remedy = "Name the column of weights with --weight."
        without = advice("--no-weights", remark="to drop the weights")
        agreed(shards, lambda shard: shard.schema.weight_dtype is not None, "having weights", remedy, [without])
    elif not declared:
        declared = {"float64"}
    return (options.weight_dtype or _widest(declared)) if declared else None


def _columns(shards: list[Shard]) -> tuple[Attribute, ...]:
    """The shards' attributes, each with a type that holds the values of all."""
    remedy = "Name each attribute and its type, as in --attribute when=4:time."
    ordered = [shard for shard in shards if not shard.finds_columns_by_name] or shards[:1]
    names = agreed(ordered, lambda shard: tuple(one.name for one in shard.schema.columns), "their attributes", remedy)
    check_names(names or ())
    for shard in shards:
        if {one.name for one in shard.schema.columns} != set(names or ()):
            raise shard.error(
                f"it has {_listed(shard)}, but {ordered[0].file.name} gives {_listed(ordered[0])}", remedy
            )
    columns = []
    for name in names or ():

        def own(shard: Shard, name: str = name) -> Attribute:
            return next(one for one in shard.schema.columns if one.name == name)

        telling = [shard for shard in shards if name not in shard.valueless] or shards[:1]
        agreed(telling, lambda shard: own(shard).kind, f"the type of the attribute {quoted(name)}", remedy)
        columns.append(Attribute(name, _widest({own(shard).type for shard in telling})))
    return tuple(columns)


def _listed(shard: Shard) -> str:
    columns = shard.schema.columns
    return f"the attributes {', '.join(quoted(one.name) for one in columns)}" if columns else "no attributes"


def _widest(types: set[Type]) -> Type:
    """The type that holds the values of all."""
    if len(types) == 1:
        return next(iter(types))
    return "int64" if types == {"int32", "int64"} else "float64"


def _check_folders(shards: list[Shard], options: Options) -> None:
    """A stray file in a folder, such as a list of vertices, must not pass for edges. Unused columns may differ."""
    for folder in dict.fromkeys(shard.file.folder for shard in shards if shard.file.folder):
        group = [shard for shard in shards if shard.file.folder == folder]
        ways = group[0].file.choices
        agreed(group, lambda shard: shard.format, "format", STRAY_FILE, ways)
        if None in map(_titles_read, group) or len(set(map(_titles_read, group))) > 1:
            agreed(group, lambda shard: len(shard.column_names), "the number of columns", STRAY_FILE, ways)
            agreed(group, _all_titles, "their headers", STRAY_FILE, ways)
        group[0].check_beside(group, options)


def _titles_read(shard: Shard) -> frozenset[tuple[str, str]] | None:
    titles = shard.columns.role_titles if shard.columns else {}
    return frozenset((role, plain(title) or title) for role, title in titles.items()) or None


def _all_titles(shard: Shard) -> frozenset[str] | None:
    return frozenset(shard.column_names) if any(shard.column_names) else None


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
    rules = Rules(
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
        fills=_fills(shard, options),
        valueless=shard.valueless,
        time_formats=shard.time_formats,
    )
    if options.where and is_tested(shard):
        rules = with_conditions(rules, shard, description.unkept_types, options)
    for column, _ in rules.values:
        if column.name in rules.fills:
            fill_value(column.name, rules.fills[column.name], column.type)  # a bad one is refused even if unused
    return rules
