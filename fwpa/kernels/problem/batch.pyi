# For other kernels alone: see batch.pxd.
