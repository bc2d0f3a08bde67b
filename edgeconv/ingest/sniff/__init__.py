"""All guessing about inputs, for text and tables alike. It looks at heads and names, and reads no further.

`folders` lists the files, and `heads` has each looked at by one rank: `unwrap` takes off archives and compression, and
`detect` finds the row of `registry` that fits. That format then asks the other modules here for whatever its files do
not declare, such as the delimiter, the header or the columns. `evidence` and `whole_graph` say what speaks against
the reading that results.
"""
