"""Formats that hold a whole graph as one document: `readers` has networkx parse them, and `adapter` makes tables."""
