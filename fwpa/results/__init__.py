"""The HDF5 results file, which is written and read in this one place."""
