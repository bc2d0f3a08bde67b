"""Formats that hold a whole graph as one document. networkx parses them, in memory and on one rank.

`text` loads a file within its limits. The module of its format hands that to networkx, and returns a `ParsedGraph`.
`adapter` makes a table of its edges and one of its nodes, from which the options choose as from any other table.

networkx forgets the order of edges and of their ends, and merges some. So every format gives it a directed multigraph
in which the key of an edge is its place in the file, and notes the true directions apart. Beyond that, a format's
module only repairs or refuses what networkx would misread.
"""
