"""What every numerical method offers to `values`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

import mpmath
import sympy as sp

from symstefan.errors import NoAnswerError

Progress = Callable[[float], None]
"""Told the fraction of the work that is done."""


class UnsupportedError(NoAnswerError):
    """The statement is outside a method's family. The message names the part that is."""


@dataclass(frozen=True)
class Estimate:
    """A number, and an estimate of its absolute error that the true error does not exceed."""

    value: mpmath.mpf
    error: mpmath.mpf


@dataclass(frozen=True)
class Query:
    """One moment: a time (`clock` is the time coordinate's name) or a front's position (`clock` is the front's name).

    `wanted` holds `Unknown`s, such as `R(t)`, `T(1/2, t)`, `T_r(1, t)` or `T_r(R(t), t)`, and perhaps the time symbol.
    Parameters and space coordinates in them are already numbers; time is left as its symbol.
    `point` holds the space coordinates that were given, which a front that depends on them needs to serve as a clock.
    """

    clock: str
    reading: sp.Rational
    wanted: tuple[sp.Expr, ...]
    point: Mapping[sp.Symbol, sp.Rational] = field(default_factory=dict, compare=False)


Answer = dict[sp.Expr, Estimate | None]
"""An estimate for each wanted item; None for a field outside its region."""


class Method(Protocol):
    """A method that has recognised one problem. Making one raises `UnsupportedError` if it does not apply."""

    name: str

    def solve(
        self,
        parameters: Mapping[sp.Symbol, sp.Rational],
        queries: Sequence[Query],
        digits: int,
        progress: Progress,
    ) -> list[Answer | NoAnswerError]:
        """One answer a query, aiming at `digits`. A moment that is never reached gives an error in its place."""
        ...
