"""Where records come from, and how the ranks divide them: files, graph files, data frames and arrays."""
