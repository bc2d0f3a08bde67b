"""Other forms of a converted graph: a sorted edge list, a CSR that takes insertions, and Edge Vector."""
