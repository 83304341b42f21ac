"""Kernels for one set of parameters: polynomials in place of special functions, and tables of numerical solutions."""
