"""Arcs from records to rows: runs, bundles, degrees, spilled pages, merging and checking."""
