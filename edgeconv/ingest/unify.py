"""Takes what the shards declare and the options ask for, and settles one way of reading them all."""

from collections.abc import Sequence
from typing import TypeVar

from edgeconv.base.attributes import Attribute, check_names
from edgeconv.errors import UsageError, advice, quoted
from edgeconv.ingest.shard import STRAY_FILE, Rules, Shard, agreed
from edgeconv.ingest.sides import settle_sides, side_sizes
from edgeconv.ingest.sniff.id_kinds import implied_ids as implied_ids
from edgeconv.ingest.sniff.id_kinds import settle_ids
from edgeconv.ingest.source import Description
from edgeconv.options import MAX_VERTICES, AttributeType, Duplicates, Options, WeightDtype

_LEAST_ID, _GREATEST_ID = -(1 << 63), (1 << 63) - 1
Type = TypeVar("Type", WeightDtype, AttributeType)


def unify(all_shards: Sequence[Shard], listing: Shard | None, options: Options) -> Description:
    """`listing` is the file of `--vertices`."""
    shards = [shard for shard in all_shards if not shard.empty]
    _check_folders(shards, options)
    directed = options.directed
    if directed is None:
        choices = [advice("--directed"), advice("--undirected")]
        directed = agreed(shards, lambda shard: shard.directed, "direction", advice=choices)
    duplicates = options.rule_for_duplicates(_declared_duplicates(shards))
    removals = bool(agreed(shards, lambda shard: shard.removals, "listing edges that are removed"))
    weight_dtype = None if removals else _weight_dtype(shards, duplicates, options)
    ids = settle_ids(shards, listing, options)
    id_base = options.id_base
    if id_base is None and ids == "keep":
        id_base = agreed(shards, lambda shard: shard.id_base, "the id of their first vertex", "Choose --id-base.")
    sides = settle_sides(shards, ids, options)
    attributes = _attributes(shards)
    stored_edge_ids = any(shard.has_edge_ids for shard in shards)
    doubts = [doubt for shard in all_shards for doubt in shard.doubts]
    if ids == "text" or any(attribute.type == "category" for attribute in attributes):
        doubts += [shard.file.encoding_doubt for shard in shards if shard.file.encoding_doubt]
    doubts += [
        shard.doubt("it is not the first input, so its edge ids change: they go on from those of the inputs before it")
        for shard in shards[1:]
        if shard.has_edge_ids
    ]
    return Description(
        directed=bool(directed),
        ids=ids,
        weight_dtype=weight_dtype,
        duplicates=duplicates,
        stored_counts=duplicates == "count" and any(shard.holds_counts for shard in shards),
        removals=removals,
        id_base=id_base or 0,
        num_vertices=sides.num_vertices,
        least_sides=sides.least_sides,
        left_vertices=sides.left_vertices,
        two_id_spaces=sides.two_id_spaces,
        attributes=attributes,
        edge_ids=options.edge_ids or stored_edge_ids,
        stored_edge_ids=stored_edge_ids,
        row_order=checked_row_order(attributes, options),
        direction_assumed=directed is None,
        doubts=doubts,
        files=[shard.file.name for shard in all_shards],
    )


def rules_for(shard: Shard | None, description: Description, options: Options) -> Rules:
    """How to read a shard, or with None, records that no file declares anything about."""
    kept = description.ids == "keep"
    base = description.id_base if kept or shard is None else shard.id_base or 0
    # A header may declare sides whose ids each start at the base. In one space, the right side then follows the left.
    right_offset, has_sides_apart = 0, False
    if shard is not None and shard.left_vertices is not None and not (shard.grows or shard.joint_ids):
        right_offset, has_sides_apart = (0 if description.left_vertices is None else shard.left_vertices), True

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
    if shard is not None and shard.num_vertices is not None and not shard.grows:
        sizes = side_sizes(shard) if has_sides_apart else (shard.num_vertices, shard.num_vertices)
        low, high = base, [min(limit, base + size - 1) for limit, size in zip(high, sizes, strict=True)]
        if options.num_vertices is None or options.num_vertices >= shard.num_vertices:
            remedy = "That is the range which the file's header declares. If it counts from another id, see --id-base."

    to_row = -base if kept else 0
    counts_one = description.stored_counts and not (shard is not None and shard.holds_counts)
    has_weights = (shard is None or shard.weight_dtype is not None) and not counts_one
    return Rules(
        as_text=description.ids == "text",
        weight_dtype=description.block_weights if has_weights else None,
        low=low,
        high=(high[0], high[1]),
        shift=(to_row, to_row + right_offset),
        limit_remedy=remedy,
        limit_advice=tuple(ways),
        directed=description.directed,
        keeps_ids=kept,
        skip_bad_lines=options.on_bad_line == "skip",
        attributes=description.attributes if shard is None or shard.attributes else (),
        two_id_spaces=description.two_id_spaces,
        left_vertices=description.left_vertices if kept and not has_sides_apart else None,
        counts_one=description.weight_dtype if counts_one else None,
        file_name=shard.file.name if shard else "",
    )


def checked_row_order(attributes: Sequence[Attribute], options: Options) -> str | None:
    names = [attribute.name for attribute in attributes]
    check_names(names)
    if options.order_by is not None and options.order_by not in names:
        known = f"the attributes are {', '.join(map(quoted, names))}" if names else "there is none"
        raise UsageError(
            f"--order-by takes the name of an attribute, not {quoted(options.order_by)}: {known}",
            "Keep that column with --attribute.",
        )
    return options.order_by


def implied_weights(declared: WeightDtype | None, options: Options) -> WeightDtype | None:
    """The type of the graph's weights, given that of the input's."""
    if declared is None and options.duplicates != "count":
        return None
    return options.weight_dtype or declared or "float64"


def _declared_duplicates(shards: list[Shard]) -> Duplicates | None:
    """Counting goes on from an input that asks for it, unless that would discard the weights of another."""
    declared = [shard.duplicates for shard in shards if shard.duplicates]
    if any(shard.weight_dtype and not shard.holds_counts for shard in shards):
        declared = [rule for rule in declared if rule != "count"]
    return next(iter(declared), None)


def _weight_dtype(shards: list[Shard], duplicates: Duplicates, options: Options) -> WeightDtype | None:
    declared = {shard.weight_dtype for shard in shards if shard.weight_dtype}
    if duplicates != "count":
        remedy = "Name the column of weights with --weight."
        without = advice("--no-weights", remark="to drop the weights")
        agreed(shards, lambda shard: shard.weight_dtype is not None, "having weights", remedy, [without])
    elif not declared:
        declared = {"float64"}
    return implied_weights(_widest(declared) if declared else None, options)


def _attributes(shards: list[Shard]) -> tuple[Attribute, ...]:
    """The shards' attributes, each with a type that holds the values of all. A graph file gives them in any order."""
    remedy = "Name each attribute and its type, as in --attribute when=4:time."
    ordered = [shard for shard in shards if not shard.grows] or shards[:1]
    names = agreed(ordered, lambda shard: tuple(one.name for one in shard.attributes), "their attributes", remedy) or ()
    check_names(names)
    for shard in shards:
        if {one.name for one in shard.attributes} != set(names):
            cause = (
                f"it has {_listed(shard.attributes)}, but {ordered[0].file.name} gives {_listed(ordered[0].attributes)}"
            )
            raise shard.error(cause, remedy)
    attributes = []
    for name in names:

        def own(shard: Shard, name: str = name) -> Attribute:
            return next(one for one in shard.attributes if one.name == name)

        agreed(shards, lambda shard: own(shard).kind, f"the type of the attribute {quoted(name)}", remedy)
        attributes.append(Attribute(name, _widest({own(shard).type for shard in shards})))
    return tuple(attributes)


def _listed(attributes: Sequence[Attribute]) -> str:
    return f"the attributes {', '.join(quoted(one.name) for one in attributes)}" if attributes else "no attributes"


def _widest(types: set[Type]) -> Type:
    """The type that holds the values of all."""
    if len(types) == 1:
        return next(iter(types))
    return "int64" if types == {"int32", "int64"} else "float64"


def _check_folders(shards: list[Shard], options: Options) -> None:
    """A stray file in a folder, such as a list of vertices, must not pass for edges."""
    for folder in dict.fromkeys(shard.file.folder for shard in shards if shard.file.folder):
        group = [shard for shard in shards if shard.file.folder == folder]
        ways = group[0].file.choices
        agreed(group, lambda shard: shard.format, "format", STRAY_FILE, ways)
        agreed(group, lambda shard: len(shard.column_names), "the number of columns", STRAY_FILE, ways)
        agreed(
            group,
            lambda shard: frozenset(shard.column_names) if any(shard.column_names) else None,
            "their headers",
            STRAY_FILE,
            ways,
        )
        group[0].check_beside(group, options)
