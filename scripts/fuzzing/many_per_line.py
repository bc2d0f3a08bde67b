"""The parsers for lines of many numbers: METIS, and the lists of Edge Vector."""

from random import Random

from edgeconv.kernels.parsing import adjacency
from edgeconv.options import CHOICES
from fuzzing import exact, exact_copy, mutated, repeated

KERNELS = ("adjacency",)
LINES = [b"12 345\n", b"1234567 87654321\r\n", b"1 0.5 2 1e3\n", b"% 1\n\n", b"0,1,"]


def try_one(random: Random) -> str:
    text = exact_copy(mutated(random, repeated(random, LINES)))
    adjacency.whole_lines(text)
    adjacency.count_vertex_lines(text)
    adjacency.parse_joined(text, exact(len(text) // 2 + 1, "i8"))
    outputs = exact(2 * (len(text) // 2 + 1), "i8"), exact(len(text) // 2 + 1, "i8")
    leading, weighted, dtype = random.randrange(2), random.random() < 0.5, random.choice(CHOICES["weight_dtype"])
    _, fault = adjacency.parse_metis(text, 1, 1 << 40, leading, weighted, dtype, *outputs)
    return fault[0] if fault else "parsed"
