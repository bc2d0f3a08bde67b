"""The splitters of lines with any number of cells, by themselves and with outputs of the least size."""

from random import Random

from edgeconv.kernels.parsing import cells
from edgeconv.options import CHOICES
from fuzzing import TOKENS, exact, exact_copy, mutated, repeated

KERNELS = ("cells",)
LINES = [
    *(b"a b  c\n", b"1\n", b",,,\n", b'"a ""b""",0.5,"\r\n', b'"\n', b"x\tpp\ty z # why\n"),
    *(b"<a> <b> <c\\u00e9\\U0001F600> .\n", b'_:a <b> "x\\""@en <g> .\n', b'<a><b>"1"^^<c>.\n', b"_:a<b>_:c.\n"),
]
RDF_TOKENS = [*TOKENS, *b"< > _: ^^< @ \\u \\U0010FFFF \\u0041 \\uD800".split()]


def try_one(random: Random) -> str:
    text = exact_copy(mutated(random, repeated(random, LINES), RDF_TOKENS))
    most_lines = len(text) // 2 + 2
    blob, offsets = exact(len(text), "u1"), exact(len(text) + 2, "i8")
    firsts, starts, flaws = exact(most_lines, "i8"), exact(most_lines, "i8"), exact(most_lines, "u1")
    first, second, third = (random.random() < 0.5 for _ in range(3))
    if random.random() < 0.5:
        lines, _ = cells.split_triples(text, first, blob, offsets, firsts, starts, flaws)
    else:
        marks = random.choice([b" \t", b"\t", b",", b" ", b" \t,:"]), random.choice([b"", b"#", b"#%"])
        lines, _ = cells.split_cells(text, *marks, first, second, third, blob, offsets, firsts, starts, flaws)
    count = int(firsts[lines])
    used, dtype = exact_copy(blob[: offsets[count]].tobytes()), random.choice([None, *CHOICES["weight_dtype"]])
    cells.read_numbers(used, offsets[: count + 1], dtype, ord("."), exact(count, "i8"), exact(count, "u1"))
    return "flawed" if flaws[:lines].any() else "split"
