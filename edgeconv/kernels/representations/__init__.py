"""The other forms of a graph: sorted edge list, hopscotch CSR and Edge Vector."""
