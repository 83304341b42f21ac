"""Rigorous numbers: expressions as balls, roots, integrals and certain digits."""
