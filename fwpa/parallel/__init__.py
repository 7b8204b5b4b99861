"""Work on MPI ranks, guarded against hangs: rank 0 manages, and every rank computes.

It knows nothing of knapsacks, and is the only importer of mpi4py.
"""
