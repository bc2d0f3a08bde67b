"""Finds out whether the columns that would be read hold the edges, by one method. docs/inputs.md explains it.

1. Sample the records, and 2. profile each column once: `profile`.
3. Score every pair of columns by the signs that it shows: `signs` has them and their weights, `scoring` adds them up.
4. Decide, and put the better readings into advice: `decision`, which asks `id_spaces` what the ids mean.
5. Check the whole graph with exact counts: `whole_graph`.

Before that, `shape` and `lines` say whether the rows are records at all. A false alarm is a fault too.
"""
