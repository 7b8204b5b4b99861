# For other kernels alone: see tableau.pxd.
