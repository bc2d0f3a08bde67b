"""The HDF5 file: its layout, the parallel writer, the reader and verification."""
