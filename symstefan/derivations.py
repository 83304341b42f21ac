"""In a checkout, this stands for the top-level folder `derivations`. A wheel has that folder here instead."""

from pathlib import Path

__path__ = [str(Path(__file__).parents[1] / "derivations")]
