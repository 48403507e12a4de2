"""Kernels: turning programs into vector code, compiling it with Numba, and running it."""
