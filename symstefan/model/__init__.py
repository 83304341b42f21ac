"""A problem as SymPy expressions: the notation, the problem file and the table of functions."""
