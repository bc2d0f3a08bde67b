"""Compressed and encoded bytes: bzip2's blocks, and the pages of Parquet."""
