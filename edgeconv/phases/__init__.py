"""The steps between reading and writing: labels, local lists, degrees, balance, exchange and merge."""
