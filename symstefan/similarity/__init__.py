"""From a statement to its solution, and from a chosen solution to its statement."""
