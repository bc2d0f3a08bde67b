"""Blocks of bzip2, against the standard library."""

import bz2
from random import Random

from edgeconv.kernels.decoding.bzip2 import WORK_BYTES, inflate_blocks
from fuzzing import TOKENS, exact, exact_copy, mutated

KERNELS = ("bzip2",)
WORK = exact(WORK_BYTES, "uint8")


def try_one(random: Random) -> str:
    words = [*random.sample(TOKENS, random.randrange(1, 9)), random.randbytes(random.choice([0, 0, 300]))]
    content = b"x" + b"".join(random.choices(words, k=random.choice([3, 30, 300])))
    data = mutated(random, bz2.compress(content, 1), [b"\0", b"\xff", b"\xaa"])
    out = exact(len(content) + random.choice([-1, 0, 0, 9]), "uint8")
    length = inflate_blocks(exact_copy(data), WORK, out)
    if length is None:
        return "declined"
    assert out[:length].tobytes() == bz2.decompress(data)
    return "inflated"
