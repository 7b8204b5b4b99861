"""The algorithms and their runs. Only this package imports the compiled kernels."""
