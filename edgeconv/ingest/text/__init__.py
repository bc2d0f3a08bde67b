"""The readers of text: one record to a line, or any number of cells."""
