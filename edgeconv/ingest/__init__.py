"""Turns files into blocks of records: detection, splitting among the ranks, and one module per format."""
