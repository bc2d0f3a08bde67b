"""The one reader of records that arrive as batches of columns. A format's own module only opens its files.

`arrow_batches` turns Arrow arrays into a `Column` each, `layout` says which columns were chosen, and `batches` turns
those into blocks.
"""
