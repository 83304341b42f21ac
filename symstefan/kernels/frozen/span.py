"""The stretch of time over which a numerical solution is tabulated, and asking a numerical method for values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from symstefan.errors import InputError, SymstefanError
from symstefan.model.problem import Problem
from symstefan.model.unknowns import Unknown
from symstefan.reference.estimated import Request, estimate
from symstefan.solvers.interface import Estimate

_DIGITS, _DIGITS_ON_A_GRID = 8, 2
_SHORT_OF_THE_END = 1e-6
Measured = tuple[float, float]
"""A value and its error. Both are NaN if there is no value."""


@dataclass(frozen=True)
class Case:
    """A problem with all its parameters. `ranges` holds the sorted values given to coordinates, or to a front."""

    problem: Problem
    parameter_items: tuple[tuple[sp.Symbol, sp.Rational], ...]
    range_items: tuple[tuple[str, tuple[float, ...]], ...]

    @property
    def parameters(self) -> dict[sp.Symbol, sp.Rational]:
        return dict(self.parameter_items)

    @property
    def ranges(self) -> dict[str, tuple[float, ...]]:
        return dict(self.range_items)

    @property
    def on_a_grid(self) -> bool:
        """A field in several space coordinates is only interpolated between the points that the user gives."""
        return bool(self.problem.fields) and len(self.problem.coordinates) > 2

    def error(self, message: str) -> InputError:
        return InputError(f"{self.problem.document.origin}: {message}")

    def request(
        self, time: float, wanted: Mapping[str, sp.Expr], point: Mapping[sp.Symbol, float] | None = None
    ) -> Request:
        place = {symbol: sp.Rational(value) for symbol, value in (point or {}).items()}
        return Request(str(self.problem.time), sp.Rational(time), place, wanted)

    def attempt(self, requests: Sequence[Request]) -> list[dict[str, Measured] | SymstefanError]:
        digits = _DIGITS_ON_A_GRID if self.on_a_grid else _DIGITS
        return [
            row if isinstance(row, SymstefanError) else {name: _measured(cell) for name, cell in row.items()}
            for row in estimate(self.problem, self.parameters, requests, digits, lambda _: None)
        ]

    def measure(self, requests: Sequence[Request]) -> list[dict[str, Measured]]:
        rows = []
        for row in self.attempt(requests):
            if isinstance(row, SymstefanError):
                raise row
            rows.append(row)
        return rows


def _measured(cell: Estimate | None) -> Measured:
    return (np.nan, np.nan) if cell is None else (float(cell.value), float(cell.error))


@dataclass(frozen=True)
class Span:
    """From `first` to `last`. If a phase vanishes, `closure` is when, just after `last`.

    Fronts start, and close, as square roots of time. They are smooth in the `progress`, which runs from 0 to 1.
    """

    first: float
    last: float
    closure: float | None = None

    def progress(self, time: sp.Expr) -> sp.Expr:
        if self.closure is None:
            return sp.sqrt(time / sp.Rational(self.last))
        return sp.sqrt(time) / (sp.sqrt(time) + sp.sqrt(sp.Rational(self.closure) - time))

    def progress_at(self, time: float) -> float:
        return float(self.progress(sp.Rational(time)))

    def time_at(self, u: float) -> float:
        return self.last * u**2 if self.closure is None else self.closure * u**2 / (u**2 + (1 - u) ** 2)


def span_of(case: Case) -> Span:
    """As the user gives it, by time or by a front's position; or else until a phase vanishes."""
    problem, ranges = case.problem, case.ranges
    time = str(problem.time)
    if times := ranges.get(time):
        if not times[-1] > 0:
            raise case.error(f"{time} = 0 leaves nothing to tabulate. Give the last time that the kernel needs.")
        return Span(times[0] if len(times) > 1 else 0.0, times[-1])
    walls = _walls(case)
    given = [(name, sp.Rational(place)) for name in problem.fronts for place in ranges.get(name, ())]
    arrivals = {}
    requests = [Request(name, place, {}, {time: problem.time}) for name, place in given or walls]
    for request, row in zip(requests, case.attempt(requests) if requests else [], strict=True):
        if not isinstance(row, SymstefanError):
            arrivals[row[time][0]] = (request.clock, request.reading) in walls
        elif given:
            raise row
    if not (later := [moment for moment in arrivals if moment > 0]):
        raise case.error(f"the numerical solution has no end of its own. Add {time}=LAST, the last time that you need.")
    first, last = min(arrivals) if len(given) > 1 else 0.0, max(later) if given else min(later)
    return Span(first, last * (1 - _SHORT_OF_THE_END), last) if arrivals[last] else Span(first, last)


def _walls(case: Case) -> list[tuple[str, sp.Rational]]:
    """Each front that bounds a field, with each fixed place at which it could end."""
    problem = case.problem
    sides = [
        side.xreplace(case.parameters)
        for field in problem.fields.values()
        for relation in field.region
        for side in (relation.left, relation.right)
    ]
    places = sorted({sp.S.Zero, *(side for side in sides if side.is_Rational)})
    bounding = {part for side in sides for part in side.atoms(Unknown) if part.args == (problem.time,)}
    return [(name, place) for name, front in problem.fronts.items() if front in bounding for place in places]
