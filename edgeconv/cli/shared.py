"""Options and behaviour that several commands share."""

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import click

from edgeconv.errors import EdgeconvError, UsageError
from edgeconv.options import CHOICES, flag
from edgeconv.parallel import signals
from edgeconv.parallel.launchers import Ranks, is_attempt, launched_with_others
from edgeconv.parallel.world import joined, world

if TYPE_CHECKING:
    from edgeconv.parallel.team import Team

Command = TypeVar("Command", bound=Callable[..., Any])


def _rank_count(text: str) -> Ranks:
    if text != "auto" and not (text.isdecimal() and int(text) >= 1):
        raise ValueError(f"{text} is not a number from 1, or auto")
    return "auto" if text == "auto" else int(text)


def ranks_option_with(default: str) -> Callable[[Any], Any]:
    meaning = f"Start N ranks, or as many as the cores and the input's size call for. Default: {default}."
    return click.option("-n", "--ranks", type=_rank_count, metavar="N|auto", help=meaning)


ranks_option = ranks_option_with("the launcher's, else auto; but 1 for a pipe, with --memory and in a batch job")
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace the output if it exists.")
relation_option = click.option("--relation", metavar="NAME", help="The relation, in a file of several types.")
no_sync_option = click.option("--no-sync", is_flag=True, help="Do not wait for the output to reach the disk.")
report_option = click.option(
    "--report", metavar="FILE", help="Write counts, times and memory per rank and phase as JSON."
)
strict_option = click.option("--strict", is_flag=True, help="Take any warning for an error.")
quiet_option = click.option("-q", "--quiet", is_flag=True, help="Print nothing but errors.")


class Process:
    """This process's part in telling of an error, and of ranks that it has tried in vain."""

    def __init__(self, speaks: bool) -> None:
        self.speaks, self.in_team, self.has_fallen_back = speaks, False, False

    def fail(self, tell: Callable[[], None], status: int) -> NoReturn:
        if self.speaks:
            tell()
        elif not self.in_team:
            # Launchers kill the job when a process fails, and without MPI nothing else waits for the one that speaks.
            time.sleep(2)
        sys.exit(status)


def choice(name: str, meaning: str) -> Callable[[Command], Command]:
    """The option for a field of `Options` that takes one of a few words."""
    words = CHOICES[name]
    return click.option(flag(name), type=click.Choice(words), metavar="|".join(words), help=meaning)


RANKS_AND_MEMORY: list[Callable[[Any], Any]] = [
    ranks_option,
    click.option("--memory", metavar="SIZE", help="Peak memory per rank, such as 512M. Default: a share of the limit."),
    click.option("--scratch", metavar="DIR", help="The folder for spill files. Default: beside the output."),
    choice("merge", "Keep arcs in memory or in scratch files. Default: auto, which spills if they do not fit."),
    choice("balance", "Give ranks equal arcs or equal vertices. Default: degree."),
]


def with_ranks_and_memory(command: Command) -> Command:
    for option in reversed(RANKS_AND_MEMORY):
        command = option(command)
    return command


def with_described(inputs: Sequence[str]) -> list[str]:
    """With those that a TOML file among them names. What reads it is loaded only then, since that delays the start."""
    if not (described := [name for name in inputs if name.lower().endswith(".toml")]):
        return list(inputs)
    from edgeconv.run.typed.spec import inputs_named_in

    return [*inputs, *(name for path in described for name in inputs_named_in(path))]


def _describes_memory(inputs: Sequence[str]) -> bool:
    if not (described := [name for name in inputs if name.lower().endswith(".toml") and os.path.isfile(name)]):
        return False
    from edgeconv.run.typed.spec import read_spec_file

    try:
        return any("memory" in read_spec_file(path) for path in described)
    except EdgeconvError:  # the command will say what is wrong
        return False


def _attempt_on_ranks(files: Sequence[str]) -> None:
    """Exit with the status of the ranks, if they are worth starting and have done the work."""
    from edgeconv.cli.default_ranks import default_ranks

    context = click.get_current_context()
    if context.params.get("memory") is not None:
        return
    all_files = with_described(files)
    if (ranks := default_ranks(all_files)) > 1 and not _describes_memory(files):
        from edgeconv.parallel.attempt import attempt

        words = [value for value in context.params.values() if isinstance(value, str)]  # with the outputs among them
        if (status := attempt(ranks, sys.argv[1:], [*all_files, *words])) is not None:
            sys.exit(status)
        context.obj.has_fallen_back = True


def _joined_team(ranks: Ranks) -> AbstractContextManager["Team"]:
    if is_attempt():
        from edgeconv.parallel.attempt import attempting_team

        return attempting_team()
    signals.defer()
    comm = None if ranks == 1 else world()
    signals.defer()  # starting MPI may have replaced the handlers
    return joined(comm)


@contextmanager
def team_of(
    ranks: Ranks,
    inputs: Sequence[str] = (),
    work: Sequence[str] | None = None,
    *,
    prints_result: bool = False,
    divides: bool = False,
) -> Iterator["Team"]:
    """The ranks that run this command. If they are yet to be started, start them and exit with their status.

    Within the block, a stop signal takes effect at the team's next `tick` or collective. `inputs` may be pipes, which
    the ranks cannot open themselves. "auto" goes by the size of the files `work`, which default to them.
    `prints_result` says that the command writes to standard output. `divides` says that ranks would share its work,
    and so may be started without being asked for.
    """
    if ranks is None and divides and not is_attempt():
        _attempt_on_ranks(inputs if work is None else work)
    if ranks not in (None, 1) and not launched_with_others():
        inputs, work = with_described(inputs), work and with_described(work)
    if ranks == "auto":
        from edgeconv.parallel.cores import automatic_ranks, core_count

        files = inputs if work is None else work
        ranks = None if launched_with_others() else automatic_ranks(files) if files else core_count()
    if ranks is not None and ranks > 1 and not launched_with_others():
        from edgeconv.parallel.launch import launch

        sys.exit(launch(ranks, sys.argv[1:], inputs, prints_result=prints_result))
    with _joined_team(ranks) as team:
        process: Process = click.get_current_context().obj
        process.speaks, process.in_team = team.rank == 0, True
        if ranks not in (None, team.size):
            raise UsageError(f"-n asks for {ranks} ranks, but the launcher has started {team.size}", "Leave out -n.")
        yield team
