# For other kernels alone: see states.pxd.
