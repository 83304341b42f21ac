"""Numerical methods for problems with no closed form."""
