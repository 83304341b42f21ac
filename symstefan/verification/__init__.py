"""Derivations, and verifying any target: a problem, a derivation, or everything."""
