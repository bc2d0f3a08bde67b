"""Other forms of a converted graph: a sorted edge list, and a CSR that takes insertions."""
