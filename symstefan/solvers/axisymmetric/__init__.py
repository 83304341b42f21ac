"""A bulb of one phase that grows into the other from a disc on the surface of a half-space."""
