"""What several kinds of kernel or command use: sorting, randomness, random graphs and printing."""
