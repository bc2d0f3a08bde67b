"""Bytes, with no knowledge of formats: files, streams, archives, compression, and the first lines."""
