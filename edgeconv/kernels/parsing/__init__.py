"""Text to records: delimited lines, cells, adjacency lists, numbers and times."""
