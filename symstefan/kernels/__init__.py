"""Kernels: stable rewriting, one language-neutral description, and one thin printer per language."""
