"""Dewynne & Hill (1984): bounds on inward freezing from an integral formulation, and two generalisations.

The paper's c is the catalogue's T. Its bounds hold as weak inequalities: they are met at r = R, and at the start.
"""

from . import constant_data, varying_data
from .problem import d

__all__ = ["constant_data", "d", "varying_data"]
