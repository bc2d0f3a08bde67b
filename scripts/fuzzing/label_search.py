"""The search for ids among the labels of a file, which may be damaged."""

from random import Random

import numpy as np

from edgeconv.base.strings import Names, spelled_integers
from edgeconv.kernels.labels.search import find_name, find_names
from fuzzing import exact, exact_copy, mutated, repeated

KERNELS = ("search",)
LINES = [b"a b ab ", b"7 -7 07 -9223372036854775808 ", b"long" * 20 + b" "]


def try_one(random: Random) -> str:
    ids, words = (mutated(random, repeated(random, LINES)).split(b" ") for _ in range(2))
    labels = list(dict.fromkeys(words))
    names, wanted = (Names(exact_copy(b"".join(some)), Names.of(some).offsets.copy()) for some in (labels, ids))
    integers, is_spelled = spelled_integers(wanted)
    assert integers[is_spelled].tolist() == [int(ids[at]) for at in np.flatnonzero(is_spelled)], ids
    order, rows = np.array(sorted(range(len(labels)), key=labels.__getitem__)), exact(len(ids), "int64")
    if is_damaged := random.random() < 0.5:
        victim = random.choice([order, names.offsets])
        victim[random.randrange(len(victim))] = random.choice([-1, 0, len(labels), len(names.blob) + 1, 1 << 62])
    space = names.blob, names.offsets, order, 0, len(labels)
    try:
        find_names(*space, wanted.blob, wanted.offsets, rows)
        assert find_name(*space, ids[0]) == rows[0], (labels, ids)
    except IndexError:
        assert is_damaged, (labels, ids)
        return "refused"
    assert is_damaged or rows.tolist() == [labels.index(one) if one in labels else -1 for one in ids], (labels, ids)
    return "searched"
