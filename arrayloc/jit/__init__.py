"""Compiling and running kernels. Nothing outside this package touches numba's internals."""
