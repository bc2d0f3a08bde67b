"""The functions that write and check graph files. Under MPI, every rank of `comm` calls them with the same options."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from numpy.typing import ArrayLike

from edgeconv.errors import UsageError
from edgeconv.ingest.inputs import Held
from edgeconv.ingest.sources.arrays import ArraySource
from edgeconv.operations.request import Request
from edgeconv.options import FilePath, Options, RunOptions, check_type, flag
from edgeconv.parallel import signals
from edgeconv.parallel.launchers import Ranks, launched_with_others
from edgeconv.parallel.team import Team
from edgeconv.parallel.world import joined, world
from edgeconv.report import Report
from edgeconv.run import convert as run
from edgeconv.run.context import RunContext
from edgeconv.run.destination import Destination
from edgeconv.run.same_call import (
    COLUMN_OPTIONS,
    check_same_function,
    check_same_paths,
    check_same_specs,
    check_same_values,
    same_options,
)
from edgeconv.run.verify import verify_graph

if TYPE_CHECKING:
    from mpi4py.MPI import Intracomm


@runtime_checkable
class ArrowStream(Protocol):
    """A table of pandas, polars or pyarrow, the result of a DuckDB query, or anything else that streams as Arrow."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> Any: ...


Paths = FilePath | Iterable[FilePath]
Spec = Mapping[str, Any]  # of several types, with the content of a TOML file
Inputs = FilePath | ArrowStream | Spec | Iterable[FilePath | ArrowStream | Spec]
_FOR_FILES = ("format", "member", "sheet", "delimiter", "comments", "header", "skip_rows", "encoding")


def convert(
    inputs: Inputs,
    output: FilePath,
    comm: "Intracomm | None" = None,
    *,
    ranks: Ranks = None,
    quiet: bool = True,
    **options: Any,
) -> Report:
    """Convert a file, a folder or a table in memory, or a list of them, into the graph file `output`.

    A TOML file, or a dict of the same form, describes a graph of several types.
    The options are the command line's, spelled as in `self_loops="drop"` or `where=["score >= 700"]`. `comm` defaults
    to all ranks of the job, or this process alone. Every rank gets the same report, or raises the same `EdgeconvError`.

    `ranks=1` works alone and starts no MPI, also under a launcher. A higher number or "auto" starts ranks for files.
    """
    if _may_start_ranks(ranks, comm):
        _check_output(output, quiet)
        inputs = _listed(inputs, tables=True)
        names = [one for one in inputs if isinstance(one, str)]
        if (
            len(names) == len(inputs)
            and not _is_table(options.get("vertices"))
            and (count := _ranks_to_start(ranks, names)) > 1
        ):
            from edgeconv.run.on_new_ranks import run_on_new_ranks

            chosen = Options.of(options)
            work = partial(_convert, names, os.fspath(output), chosen, not quiet)
            return _warned(run_on_new_ranks(count, work, [*names, chosen.vertices_path or ""]), 0)
    with _team("convert", comm, ranks) as team:
        _check_output(output, quiet)
        listed = _listed(inputs, tables=True)
        paths = [one if isinstance(one, str) else None for one in listed]
        check_same_paths("inputs", paths, team)
        check_same_paths("output", [os.fspath(output)], team)
        check_same_specs([one for one in listed if isinstance(one, dict)], team)
        has_only_tables = bool(listed) and all(map(_is_table, listed))
        chosen = Options.of(same_options(options, team, own=COLUMN_OPTIONS if has_only_tables else ()))
        if has_only_tables:
            _refuse_options(chosen, _for_files(chosen), "tables in memory")
        sources = [one if isinstance(one, str | dict) else _held(one) for one in listed]
        report = _convert(sources, os.fspath(output), chosen, not quiet, team)
    return _warned(report, team.rank)


def from_edges(
    source: ArrayLike,
    target: ArrayLike,
    weights: ArrayLike | None = None,
    *,
    output: FilePath,
    attributes: Mapping[str, ArrayLike] | None = None,
    comm: "Intracomm | None" = None,
    ranks: Ranks = None,
    quiet: bool = True,
    **options: Any,
) -> Report:
    """Like `convert`, for integer ids or names that the ranks hold. Each rank passes its own edges, perhaps none.

    `attributes` are further columns by their names, as in {"time": times}. `where` can test them and the weight.
    Strings are read as times if the name ends in ":time", or if `time_format` is given.
    """
    with _team("from_edges", comm, ranks) as team:
        _check_output(output, quiet)
        check_same_paths("output", [os.fspath(output)], team)
        if isinstance(options.get("attribute"), Mapping) and attributes is None:
            attributes = options.pop("attribute")
        chosen = Options.of(same_options(options, team))
        _refuse_options(chosen, (*_for_files(chosen), "source", "target", "weight"), "arrays")
        arrays = partial(ArraySource, source, target, weights, attributes)
        report = _convert([arrays], os.fspath(output), chosen, not quiet, team)
    return _warned(report, team.rank)


def transform(
    path: FilePath,
    output: FilePath,
    comm: "Intracomm | None" = None,
    *,
    ranks: Ranks = None,
    quiet: bool = True,
    **options: Any,
) -> Report:
    """Cut the graph file `path` down, reorder it or partition it, and write the result to `output`.

    The steps are `where`, `core`, `largest_component`, `order` and `parts`, and they apply in this order.
    All options are the command line's, as in `where="score >= 700"` or `core=(5, 10)`. Ranks are as for `convert`.
    """
    from edgeconv.operations import command

    def checked() -> tuple[str, str, Request]:
        _check_output(output, quiet)
        return _checked_path(path), os.fspath(output), Request.of(options)

    if _may_start_ranks(ranks, comm):
        name, new_name, request = checked()
        if (count := _ranks_to_start(ranks, [name])) > 1:
            from edgeconv.run.on_new_ranks import run_on_new_ranks

            work = partial(command.transform, name, new_name, request, not quiet)
            return run_on_new_ranks(count, work, [name, *request.files])
    with _team("transform", comm, ranks) as team:
        name, new_name, request = checked()
        for argument, paths in (("path", [name]), ("output", [new_name]), ("parts", request.files)):
            check_same_paths(argument, paths, team)
        check_same_values(request.steps() | ({"parts": "a file"} if request.files else {}), team)
        request = replace(request, run=Options.of(same_options(request.run.given(RunOptions), team)))
        return command.transform(name, new_name, request, not quiet, team)


def verify(
    path: FilePath, against: Paths | Spec = (), comm: "Intracomm | None" = None, *, ranks: Ranks = None, **options: Any
) -> None:
    """Raise `FormatError` unless the graph file is sound and, if inputs are given, holds exactly their edges.

    The inputs are read with the options that made the file, and then these.
    """
    with _team("verify", comm, ranks) as team:
        name, inputs = _checked_path(path), _listed(against, tables=False)
        check_same_paths("path", [name], team)
        check_same_paths("against", [one if isinstance(one, str) else None for one in inputs], team)
        check_same_specs([one for one in inputs if isinstance(one, dict)], team)
        given = options if inputs else {"relation": options.get("relation")}
        verify_graph(path, inputs, same_options(given, team), team, False)


def _convert(
    inputs: Sequence[str | Held | dict[str, Any]], output: str, options: Options, shown: bool, team: Team
) -> Report:
    return run.convert(inputs, Destination(output), options, RunContext(team, options, shown))


def _for_files(options: Options) -> list[str]:
    """The options that no input in memory has a use for. Two of them also describe a file of vertices."""
    return [name for name in _FOR_FILES if not (options.vertices_path and name in ("comments", "encoding"))]


def _is_table(value: object) -> bool:
    return isinstance(value, ArrowStream)


def _refuse_options(options: Options, names: Sequence[str], inputs: str) -> None:
    for name in names:
        if getattr(options, name) is not None:
            raise UsageError(f"{flag(name)} applies to files, not to {inputs}")


def _may_start_ranks(ranks: Ranks, comm: "Intracomm | None") -> bool:
    return ranks is not None and comm is None and not launched_with_others()


def _ranks_to_start(ranks: Ranks, inputs: list[str]) -> int:
    """1 if this process will do."""
    _check_ranks(ranks)
    if ranks == "auto":
        from edgeconv.parallel.cores import automatic_ranks

        return automatic_ranks(inputs)
    return int(ranks or 1)


def _checked_path(path: FilePath) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise UsageError(f"path takes a path, not {path!r}")
    return os.fsdecode(path)


def _check_output(output: FilePath, quiet: bool) -> None:
    check_type("quiet", quiet, bool)
    if not isinstance(output, str | os.PathLike):
        raise UsageError(f"output takes a path, not {output!r}")


def _check_ranks(ranks: Ranks) -> None:
    if ranks not in (None, "auto") and (isinstance(ranks, str) or not hasattr(ranks, "__index__") or ranks < 1):
        raise UsageError(f'ranks takes a number from 1, or "auto", not {ranks!r}')


@contextmanager
def _team(function: str, comm: "Intracomm | None", ranks: Ranks) -> Iterator[Team]:
    """The ranks that exist already. Within the block, an error or Ctrl-C on any of them stops all.

    So arguments are checked within it. A rank that raised before it would leave the others waiting.
    """
    alone = ranks == 1 if comm is None else comm.size == 1
    with ExitStack() as stack:
        with ExitStack() as gathering:
            if not alone and (comm is not None or launched_with_others()):
                from edgeconv.parallel.patience import telling_of_a_long_wait

                gathering.enter_context(telling_of_a_long_wait())
            if comm is None and not alone:
                comm = world()
            if comm is not None:
                stack.enter_context(signals.keyboard_interrupt_deferred())
            team = stack.enter_context(joined(comm))
        check_same_function(function, team)
        _check_ranks(ranks)
        if ranks not in (None, "auto", team.size):
            raise UsageError(
                f"ranks={ranks} does not match the {team.size} that make this call",
                "Leave it out. New ranks are started only to convert files, and not under a launcher.",
            )
        yield team


def _warned(report: Report, rank: int) -> Report:
    if rank == 0:
        report.warn(stacklevel=4)
    return report


def _listed(inputs: Inputs, *, tables: bool) -> list[str | ArrowStream | dict[str, Any]]:
    kinds = (str, os.PathLike, Mapping, ArrowStream) if tables else (str, os.PathLike, Mapping)
    listed = [inputs] if isinstance(inputs, kinds) or not isinstance(inputs, Iterable) else list(inputs)
    is_other_table = hasattr(inputs, "columns") and not isinstance(inputs, kinds)
    if is_other_table or not all(isinstance(one, kinds) for one in listed):
        raise UsageError(
            f"expected paths, or a table that has __arrow_c_stream__, not this {type(inputs).__name__}",
            "For arrays, use edgeconv.from_edges.",
        )
    return [
        os.fspath(one) if isinstance(one, str | os.PathLike) else dict(one) if isinstance(one, Mapping) else one
        for one in listed
    ]


def _held(table: Any) -> Held:
    from edgeconv.ingest.sources.data_frames import FrameSource

    return partial(FrameSource, table)
