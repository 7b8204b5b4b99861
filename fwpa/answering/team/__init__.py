"""Several workers on one problem: threads here, and MPI ranks in fwpa.parallel."""
