"""Labels: interning them, and sorting and searching names."""
