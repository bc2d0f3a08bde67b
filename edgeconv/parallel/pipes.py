"""Standard input and inherited pipes under `-n`.

mpiexec forwards standard input slowly and drops other descriptors, so the launching process copies each into a named
pipe and tells the ranks where it is.
"""

import json
import os
import re
import threading
from collections.abc import Iterable
from contextlib import suppress

from edgeconv.errors import InputError

VARIABLE = "EDGECONV_PIPES"
INHERITED = re.compile(r"-|/dev/stdin|/(?:dev|proc/self)/fd/(\d+)")
_RECEIPT = ".complete"


def path_to_open(name: str) -> str:
    """Where rank 0 finds the input that the user called `name`. "-" stays if it is this process's standard input."""
    return str(json.loads(os.environ.get(VARIABLE, "{}")).get(name, name))


def forward(names: Iterable[str], folder: str) -> dict[str, str]:
    """Start copying the inputs that exist only in this process; return the environment that ranks need."""
    pipes: dict[str, str] = {}
    for name in dict.fromkeys(names):
        if match := INHERITED.fullmatch(name):
            pipes[name] = os.path.join(folder, str(len(pipes)))
            os.mkfifo(pipes[name])
            threading.Thread(target=_copy, args=(int(match[1] or 0), pipes[name]), daemon=True).start()
    return {VARIABLE: json.dumps(pipes)}


def check_complete(name: str) -> None:
    """Call at the end of an input. A copying process that was killed closes its pipe too, and leaves no receipt."""
    if (path := path_to_open(name)) != name and not os.path.exists(path + _RECEIPT):
        raise InputError(f"{name} could not be read to its end")


def _copy(descriptor: int, path: str) -> None:
    with suppress(OSError), open(path, "wb") as pipe:
        while data := os.read(descriptor, 1 << 20):
            pipe.write(data)
            pipe.flush()
        os.close(os.open(path + _RECEIPT, os.O_CREAT, 0o600))
