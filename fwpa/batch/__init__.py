"""Runs a campaign over MPI ranks. Rank 0 hands out runs and writes the file; every rank computes."""
