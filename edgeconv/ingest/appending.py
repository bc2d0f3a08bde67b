"""Adding records to a graph file gives what converting all records at once would give, or it is refused.

The file's schema takes part in `unify` like any other, and the options in its history count as given again. An option
that contradicts the file applies to all of it where the stored arcs allow that. Graph files without new records
are just graphs, and any option applies to their edges.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from edgeconv.base.schema import GraphSchema, IdSpace
from edgeconv.errors import InputError, advice, quoted
from edgeconv.ingest.shard import ENDS, MOST_ONE_WAY_SHARDS, Shard
from edgeconv.ingest.sniff.columns import is_column_number
from edgeconv.ingest.sniff.matching import Model
from edgeconv.ingest.sniff.precedent import Precedent, without
from edgeconv.ingest.source import Description
from edgeconv.ingest.sources.graph_files import BlankRelation, StoredGraph
from edgeconv.ingest.where import tested_titles
from edgeconv.options import ANY_COLUMN, TABLE_OPTIONS, Condition, GraphOptions, Options, ReadingOptions, flag
from edgeconv.store.history import History

# The graph may grow beyond these, vertices/choice.py settles its rows, and methods below settle the last two.
_NOT_HANDED_ON = ("num_vertices", "vertices", *TABLE_OPTIONS, "keep_rows", "relation", "transpose", "where")
_ABOUT_IDS = ("ids", "id_base", "num_vertices", "vertices")
# Changing one option of a group sets aside the remembered others.
_GROUPS = (ENDS, ("weight", "no_weights"), _ABOUT_IDS)
_FOR_ALL_INPUTS = ("on_bad_line", "no_weights", "fill", "time_format")
_ALONE = "To apply it to the edges that the file has now, first convert the file alone with that option."
_APART = "To apply it to the new records only, convert those alone, and then join the two graph files."


class Appending:
    """The graph files of one run, of which there may be none. `has_new` says that it has other inputs too."""

    def __init__(self, graphs: Sequence[StoredGraph], options: Options, has_new: bool) -> None:
        self._graphs, self._given, self._has_new = graphs, options, has_new
        self._remembered: dict[str, Any] = {}
        self._untold: dict[str, StoredGraph] = {}  # the options that are still open, and a graph that leaves each so
        self._where = tuple(options.where)  # that all records have passed, stored or new
        self.precedent = Precedent(options)
        if not graphs:
            return
        first = graphs[0]
        self._check_request()
        self._remembered = self._agreed_options()
        if options.fill:  # those for other columns still hold
            earlier = Options(fill=self._agreed_fill()).fills() | options.fills()
            options = self._given = replace(options, fill=tuple(f"{name}={value}" for name, value in earlier.items()))
        if options.time_format and ANY_COLUMN not in options.time_formats():  # likewise
            formats = (*first.history.options.get("time_format", ()), *options.time_format)
            options = self._given = replace(options, time_format=tuple(dict.fromkeys(reversed(formats)))[::-1])
        self._untold = {name: graph for graph in graphs for name in graph.history.untold}
        self._note_differences()
        transpose = self._orient()
        self._untold = {name: graph for name, graph in self._untold.items() if not self._is_settled(name)}
        for graph in graphs:
            if has_new and graph.history.automatic_ids:  # more ids may tip the choice between keeping and relabelling
                graph.declare(spaces=(IdSpace("auto", graph.schema.num_vertices),))
        general = {
            name: value
            for name, value in self._remembered.items()
            if hasattr(GraphOptions, name) or name in _FOR_ALL_INPUTS
        }
        reading = without(self._remembered, general)
        self._where = self._conditions()
        options = replace(options, **general, transpose=transpose, where=self._where if has_new else options.where)
        schema = first.schema
        if has_new and isinstance(first, BlankRelation):  # the types of its columns are mere defaults
            options = replace(options, attribute=options.attribute or tuple(reading.get("attribute", ())))
            schema = replace(schema, columns=())
        self.precedent = Precedent(options, first.file.name, first.history, reading, schema, _models(first))

    def options_for(self, shards: Sequence[Shard]) -> Options:
        """The options of the run, once all its shards are known."""
        telling = next((shard for shard in shards if not (shard.empty or isinstance(shard, BlankRelation))), None)
        for graph in self._graphs:
            if telling and isinstance(graph, BlankRelation):
                graph.declare(weight_dtype=telling.schema.weight_dtype, columns=telling.schema.columns)
                graph.holds_counts, graph.valueless = telling.holds_counts, telling.valueless
        options, counting = self.precedent.options, next((one for one in self._graphs if one.holds_counts), None)
        brings_weights = any(shard.schema.weight_dtype and not shard.holds_counts for shard in shards)
        if counting and brings_weights and self._given.duplicates is None:
            if self._has_new and counting.history.had_weights and options.duplicates == "count":
                return options
            # Counting on would discard weights, which the graph's own records never had.
            self._remembered.pop("duplicates", None)
            self._untold["duplicates"] = counting
            return replace(options, duplicates=None)
        return options

    def checked(self, description: Description, shards: Sequence[Shard]) -> Description:
        """The description with the history of the new graph. Raises if that would differ from converting at once."""
        schema, graphs = description.schema, self._graphs
        for graph in graphs if self._has_new else ():
            self._check_applies_to_all(graph, schema)
        # Equal values of the sorting column are in the order of their records, which only each row by itself shows.
        one_way_arcs = any(graph.schema.order_by and not graph.schema.directed for graph in graphs)
        one_way_arcs &= not (schema.directed or schema.edge_ids)
        if one_way_arcs and len(shards) >= MOST_ONE_WAY_SHARDS:
            raise InputError(
                f"fewer than {MOST_ONE_WAY_SHARDS:,} files can be added at once to a graph with --order-by"
            )
        return replace(
            description,
            history=self._history(schema, [shard for shard in shards if not shard.is_stored and not shard.empty]),
            has_stored_graph=bool(graphs),
            one_way_arcs=one_way_arcs,
            open_options=self._open_options(),
        )

    def _check_request(self) -> None:
        options = self._given
        for graph in self._graphs:
            one_space_only = options.vertices is not None or options.num_vertices is not None
            if graph.schema.has_ids_per_side and options.bipartite is None and one_space_only:
                raise graph.error("it has two id spaces, and --num-vertices and --vertices describe only one")
            types = {column.name: column.type for column in graph.schema.columns}
            for request in options.attribute_requests() if not self._has_new else ():
                if (name := request.stored_name) not in types:
                    raise graph.error(f"it has no attribute {quoted(name)}")
                if request.type not in (None, types[name]):
                    raise graph.error(f"it holds {quoted(name)} as {types[name]}, which only a new input can widen")

    def _agreed_options(self) -> dict[str, Any]:
        """The first graph's options that the user leaves open. All graphs must share those that shape the graph."""
        given, first = self._given.given(ReadingOptions, GraphOptions), self._graphs[0].history.options
        changed = {name for name, value in given.items() if str(value) != str(first.get(name))}
        void = set(_NOT_HANDED_ON).union(*(group for group in _GROUPS if changed.intersection(group)))
        if "no_weights" in changed and first.get("duplicates") == "count":
            void.add("duplicates")
        for graph in self._graphs[1:]:
            differing = (name for name, value in first.items() if graph.history.options.get(name) != value)
            void.update(name for name in differing if hasattr(GraphOptions, name) or name in _FOR_ALL_INPUTS)
        rest = without(first, void)
        return {name: value for name, value in rest.items() if name not in given and hasattr(Options, name)}

    def _agreed_fill(self) -> tuple[str, ...]:
        first, *others = (tuple(graph.history.options.get("fill", ())) for graph in self._graphs)
        return first if all(other == first for other in others) else ()

    def _conditions(self) -> tuple[str, ...]:
        """Those that all graphs remember, and the given ones. With new records, a given one must be remembered too."""
        for graph in self._graphs:
            graph.has_passed = self._has_new or not graph.history.records
        graphs = [graph for graph in self._graphs if graph.history.records]
        by_graph = [graph.history.options.get("where", ()) for graph in graphs or self._graphs[:1]]
        shared = [text for text in by_graph[0] if all(_bare(text) in map(_bare, texts) for texts in by_graph)]
        for text in self._given.where if self._has_new and graphs else ():
            if _bare(text) in map(_bare, shared):
                continue
            if not (respelled := [old for old in shared if _may_be_the_same(_bare(old), _bare(text))]):
                lacking = (
                    one for one, texts in zip(graphs, by_graph, strict=True) if _bare(text) not in map(_bare, texts)
                )
                cause = f"it was made without --where {quoted(text)}, which would apply only to the new edges"
                raise next(lacking, graphs[0]).error(cause, f"{_ALONE} {_APART}")
            shared = [text if _bare(old) == _bare(respelled[0]) else old for old in shared]
        return tuple(dict.fromkeys([*shared, *self._given.where]))

    def _note_differences(self) -> None:
        """Graphs with different rules bring none, apart from those that their arcs depend on."""
        graphs = self._graphs
        if len({graph.schema.self_loops for graph in graphs}) > 1:
            self._untold["self_loops"] = graphs[0]
            graphs[0].declare(self_loops="keep")
        if len({graph.schema.duplicates for graph in graphs}) > 1:
            if self._has_new or any(graph.schema.weight_dtype or graph.schema.columns for graph in graphs):
                self._untold["duplicates"] = graphs[0]
            for graph in graphs:
                if not (graph.holds_counts or graph.header.multigraph):
                    graph.declare(duplicates="first")

    def _orient(self) -> bool:
        """Whether the new graph is transposed. A stored arc is turned back into its record if its graph declares so."""
        given, graphs = self._given.transpose, [one for one in self._graphs if one.schema.directed] or self._graphs
        stored, is_mixed = graphs[0].schema.transpose, len({graph.schema.transpose for graph in graphs}) > 1
        if not graphs[0].schema.directed or self._given.directed is False:
            self._untold.pop("transpose", None)
            return stored if given is None else given
        if is_mixed:
            self._untold["transpose"] = graphs[0]
        if not self._has_new and not (is_mixed and graphs[0].schema.has_ids_per_side):
            for graph in graphs:  # The arcs stay as they are, or are all reversed.
                graph.declare(transpose=stored)
            return stored != bool(given)
        if given is None:
            if "transpose" in self._untold:
                raise self._refusal("transpose")
            return stored
        for graph in graphs:
            if "transpose" in graph.history.untold:
                graph.declare(transpose=given)
                if given:
                    text = "it does not tell whether it was transposed, so its arcs stay and only new ones are reversed"
                    graph.doubts.append(graph.doubt(text))
        self._untold.pop("transpose", None)
        return given

    def _is_settled(self, name: str) -> bool:
        return name != "transpose" and getattr(self._given, name) is not None

    def _check_applies_to_all(self, graph: StoredGraph, schema: GraphSchema) -> None:
        """Refuse an option that would need what the stored graph has lost of its records."""
        stored, history, has_arcs = graph.header.schema, graph.history, graph.header.num_arcs > 0
        rules = {stored.duplicates, schema.duplicates}
        picks_alike = not (schema.weight_dtype or schema.columns or schema.edge_ids or "keep" in rules)
        adds_to_counts = graph.holds_counts and schema.duplicates == "sum"
        is_open = "duplicates" in (*self._untold, *history.untold)
        if has_arcs and schema.edge_ids and not stored.edge_ids:
            cause = "it has not kept the numbers of its records, so --edge-ids"
        elif history.merged_duplicates and len(rules) > 1 and not (picks_alike or adds_to_counts or is_open):
            cause = f"it has merged its duplicates by {stored.duplicates}, so --duplicates {schema.duplicates}"
        elif has_arcs and graph.holds_counts and history.had_weights and schema.duplicates != "count":
            cause = f"it has replaced its weights by counts, so --duplicates {schema.duplicates}"
        elif history.dropped_loops and schema.self_loops == "keep" and "self_loops" not in self._untold:
            cause = "it has dropped its self-loops, so --self-loops keep"
        elif has_arcs and schema.directed and not stored.directed and not schema.has_ids_per_side:
            cause = "it is undirected and has lost the direction of its records, so --directed"
        elif has_arcs and history.options.get("weight_dtype") == "float32" and schema.weight_dtype == "float64":
            cause = "it has rounded its weights to float32, so --weight-dtype float64"
        else:
            return
        raise graph.error(f"{cause} would apply only to the new edges", _ALONE)

    def _open_options(self) -> dict[str, InputError]:
        """The refusals for options that may not matter. Only the finished graph shows whether they do."""
        names = ("duplicates", "self_loops") if self._has_new else ("duplicates",)
        refusals = {name: self._refusal(name) for name in names if name in self._untold}
        for graph in self._graphs if self._has_new else ():
            keeps_rows = self._given.vertices_path == graph.file.name  # and with them the ids of those loops
            if graph.history.dropped_loops and graph.header.schema.ids == "keep" and not keeps_rows:
                cause = "its ids would be relabelled, and it has lost those that only its dropped self-loops had"
                refusals["ids"] = graph.error(
                    cause, _ALONE.replace("that option", "--ids relabel"), [advice("--ids", "keep")]
                )
        return refusals

    def _refusal(self, name: str) -> InputError:
        choices: dict[str, list[tuple[str, ...]]] = {
            "transpose": [("--no-transpose",), ("--transpose",)],
            "self_loops": [("--self-loops", rule) for rule in ("keep", "drop")],
            "duplicates": [("--duplicates", rule) for rule in ("first", "sum", "keep")],
        }
        cause = f"it does not tell which {flag(name)} the inputs are to share, and here that matters"
        return self._untold[name].error(cause, "Give the option.", [advice(*words) for words in choices[name]])

    def _history(self, schema: GraphSchema, new: list[Shard]) -> History:
        """Its `records` are those that the stored edges stand for beyond themselves. The run adds what it reads."""
        histories, given = [graph.history for graph in self._graphs], self._given
        options = self._remembered | given.given(ReadingOptions, GraphOptions) | {"transpose": schema.transpose}
        options |= {"where": self._where} if self._where else {}
        like = next((history for history in histories if history.input_name or history.end_titles), History())
        if new and not (like.input_name or like.end_titles):
            titles, by_role = (new[0].columns.end_titles, new[0].columns.role_titles) if new[0].columns else ((), {})
            values = {role: title for role, title in by_role.items() if role not in ENDS} | tested_titles(new[0])
            like = History(input_name=new[0].file.name, end_titles=titles if any(titles) else (), value_titles=values)
        is_automatic = schema.ids == "auto"
        if histories and not self._has_new:
            asks_for_ids = given.given(GraphOptions).keys() & set(_ABOUT_IDS)
            is_automatic = all(history.automatic_ids for history in histories) and not asks_for_ids
        # A rule that is given for graph files alone takes their edges for the records.
        restated = set() if self._has_new else self._restated(schema)
        has_table = given.vertices is not None or given.vertex_id is not None  # The nodes of a whole graph are one.
        return History(
            options={name: value for name, value in options.items() if name != "transpose" or value},
            untold=tuple(self._untold),
            input_name=like.input_name,
            end_titles=like.end_titles,
            value_titles=like.value_titles,
            had_weights=any(one.had_weights for one in histories) or any(one.schema.weight_dtype for one in new),
            automatic_ids=is_automatic,
            had_table=has_table or any(one.had_table for one in histories),
            records=sum(graph.history.records - graph.header.num_edges for graph in self._graphs),
            merged_duplicates="duplicates" not in restated and any(one.merged_duplicates for one in histories),
            dropped_loops=not restated & {"self_loops", "ids"} and any(one.dropped_loops for one in histories),
        )

    def _restated(self, schema: GraphSchema) -> set[str]:
        stored = [graph.header.schema for graph in self._graphs]
        names = ("duplicates", "self_loops", "ids")
        return {name for name in names if any(getattr(one, name) != getattr(schema, name) for one in stored)}


def _bare(text: str) -> Condition:
    return Condition.parse(text).untyped()[0]


def _may_be_the_same(old: Condition, new: Condition) -> bool:
    """A new input may have the column in another place, or lack the titles."""
    return replace(old, name=new.name) == new and (is_column_number(old.name) or is_column_number(new.name))


def _models(graph: StoredGraph) -> tuple[Model, ...]:
    """The first input of the graph, if its ends had titles."""
    history = graph.history
    if not history.end_titles or not all(title and not title.isdigit() for title in history.end_titles):
        return ()
    return (Model(graph.file.name, dict(zip(ENDS, history.end_titles, strict=True)) | history.value_titles),)
