"""Certified values: the working precision rises until every digit asked for is certain."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import mpmath
import sympy as sp
from flint import fmpq

from symstefan.errors import InputError, NoAnswerError, SymstefanError
from symstefan.precise.arithmetic import Number
from symstefan.precise.balls import Evaluation, NoEnclosureError, Point, Program, compiled, enclose
from symstefan.precise.digits import accuracy_for, mpf_of, precisions_for
from symstefan.precise.precision import working_precision
from symstefan.precise.roots import NoRootError, RootError, Roots, UncertifiedRootError
from symstefan.reference.columns import Column, Columns
from symstefan.reference.inputs import check_assumptions, exact_text, values_text

Cell = mpmath.mpf | None | SymstefanError
"""A value, None where there is none, or why it could not be had."""

_TRIES_BEFORE_ALGEBRA = 2


class Certifier:
    """The certified columns, compiled for inputs whose `coordinates` change from row to row, the last fastest."""

    def __init__(self, columns: Columns, coordinates: Sequence[sp.Symbol], digits: int) -> None:
        self.columns, self.coordinates, self.digits = columns, coordinates, digits
        self.certified = [column for column in columns.all if column.formula is not None]
        # A limit that is left standing may yet be found at a point.
        formulas = [sp.nan if column.formula.has(sp.Limit) else column.formula for column in self.certified]
        self.program = Program(formulas, coordinates)
        self.timed = [bool(columns.arrival and column.formula.has(columns.problem.time)) for column in self.certified]
        self.accuracy, self.bits = accuracy_for(digits), next(precisions_for(digits))


class Case:
    """One set of parameters. Making it checks the assumptions and finds the roots."""

    def __init__(self, certifier: Certifier, parameters: Point) -> None:
        self._certifier, self._problem, self.parameters = certifier, certifier.columns.problem, parameters
        check_assumptions(self._problem, parameters)
        try:
            self.roots = Roots(certifier.columns.systems, parameters)
        except RootError as error:
            raise self._explained(error) from None
        with working_precision(certifier.bits):
            self._evaluation = certifier.program.at(self.roots.at(certifier.bits))
        self._last: list[tuple[Number, Cell]] = [(None, None)] * len(certifier.certified)
        self._arrivals: dict[str, Roots | SymstefanError] = {}

    def rows(self, places: Sequence[Sequence[fmpq]]) -> list[list[Cell]]:
        """The certified columns at each place, which holds a value for each of the certifier's coordinates."""
        with working_precision(self._certifier.bits):
            return [self._row(place) for place in places]

    def _row(self, place: Sequence[fmpq]) -> list[Cell]:
        certifier, evaluation, last = self._certifier, self._evaluation, self._last
        for symbol, value in zip(certifier.coordinates, place, strict=True):
            evaluation.set(symbol, value)
        moment = self._moment(place, evaluation) if certifier.columns.arrival else self.roots
        cells: list[Cell] = []
        for index, column in enumerate(certifier.certified):
            if isinstance(moment, SymstefanError) and (certifier.timed[index] or column.stated.has(self._problem.time)):
                cells.append(moment)
            elif (number := evaluation.value(index)) is last[index][0] or number is None:
                cells.append(None if number is None else last[index][1])
            elif _is_certain(number, certifier.accuracy):
                last[index] = number, mpf_of(number)
                cells.append(last[index][1])
            else:
                roots = self.roots if isinstance(moment, SymstefanError) else moment
                cells.append(self._with_care(column, roots.given(dict(zip(certifier.coordinates, place, strict=True)))))
        return cells

    def _moment(self, place: Sequence[fmpq], evaluation: Evaluation) -> Roots | SymstefanError:
        """The roots, and with them the time at which the given front first gets there."""
        arrival = self._certifier.columns.arrival
        assert arrival is not None
        used = arrival.free_symbols
        where = {symbol: x for symbol, x in zip(self._certifier.coordinates, place, strict=True) if symbol in used}
        if (key := str(where.values())) not in self._arrivals:
            if len(self._arrivals) > 1000:
                self._arrivals.clear()
            front = arrival.equation.right
            goal = f"{self._problem.document.origin}: the front {front} = {exact_text(where[front])}"
            try:
                self._arrivals[key] = self.roots.given(where).with_least(arrival)
            except NoRootError:
                self._arrivals[key] = InputError(f"{goal} is never reached. Give a position on its path, or a time.")
            except UncertifiedRootError:
                self._arrivals[key] = NoAnswerError(f"{goal} may be only touched, not crossed. Give a time instead.")
        if not isinstance(moment := self._arrivals[key], SymstefanError):
            evaluation.set(arrival.symbol, moment.at(self._certifier.bits)[arrival.symbol])
        return moment

    def _with_care(self, column: Column, roots: Roots) -> Cell:
        certifier, formula = self._certifier, column.formula
        assert formula is not None
        costly = formula.has(sp.Integral) or any(
            r.equation.difference.has(sp.Integral) for r in self._problem.roots.values()
        )
        precisions = list(precisions_for(certifier.digits, costly))
        for cell in self._attempts(formula, roots, precisions[1 : 1 + _TRIES_BEFORE_ALGEBRA - costly]):
            return cell
        from symstefan.reference.exact import Place  # It needs the prover, which is slow to import.

        arrival = certifier.columns.arrival
        simplest = Place(self._problem, roots, arrival if arrival and arrival.symbol in roots.at(1) else None).simplest(
            formula
        )
        if simplest is None:
            return None
        if simplest in (sp.oo, -sp.oo):
            return mpmath.inf if simplest is sp.oo else mpmath.ninf
        for cell in self._attempts(simplest, roots, precisions[1:]):
            return cell
        return self._shortfall(column.name, simplest, roots, precisions[-1])

    def _attempts(self, formula: sp.Expr, roots: Roots, precisions: Sequence[int]) -> Iterator[Cell]:
        """The value, at each precision that makes it certain."""
        for bits in precisions:
            with working_precision(bits):
                try:
                    number = compiled((formula,)).at(roots.at(bits)).value(0)
                except NoEnclosureError:
                    return
                certain = number is None or _is_certain(number, self._certifier.accuracy)
                cell = mpf_of(number) if certain and number is not None else None
            if certain:
                yield cell

    def _shortfall(self, name: str, formula: sp.Expr, roots: Roots, bits: int) -> NoAnswerError:
        ball = None if formula.has(sp.Limit) else enclose(formula, roots.at(bits), bits)
        if ball is None or not ball.is_finite():
            why = (
                "the formula is singular here or on the edge of a case, and no limit was found. Move the point a little"
            )
        elif ball.contains(0):
            bound = ball.abs_upper().str(2, radius=False)
            why = f"it is within about {bound} of zero, and no proof was found that it is zero. Move the point a little"
        else:
            why = f"only {max(0, int((ball.rel_accuracy_bits() - 12) * 0.30103))} are certain. Ask for fewer"
        digits, origin = self._certifier.digits, self._problem.document.origin
        return NoAnswerError(f"{origin}: {digits} digits of '{name}' were not reached: {why}.")

    def _explained(self, error: RootError) -> SymstefanError:
        symbols = set().union(*(root.free_symbols for root in error.system))
        shown = values_text(self._problem, self.parameters, symbols)
        place = self._problem.document.place("roots", error.system[0].symbol.name)
        kind = InputError if isinstance(error, InputError) else NoAnswerError
        return kind(f"{place}: {f'for {shown}, ' if shown else ''}{error}")


def _is_certain(number: Number, accuracy: int) -> bool:
    return type(number) is fmpq or (number.rel_accuracy_bits() >= accuracy and number.is_finite())
