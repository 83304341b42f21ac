"""The routines that kernels carry, written once in a small subset of Python. See `primitives`."""
