"""What balls cannot settle at a point: ties in conditions, results that are exactly zero, and limits."""

from __future__ import annotations

from functools import lru_cache

import sympy as sp
from flint import fmpq

from symstefan.model.functions import domain_of
from symstefan.model.points import limit_of
from symstefan.model.problem import Problem, Root
from symstefan.model.relations import Relation
from symstefan.precise.arithmetic import compare, is_finite, rational_of
from symstefan.precise.balls import Item, NoEnclosureError, Point, compiled
from symstefan.precise.precision import working_precision
from symstefan.precise.roots import Roots
from symstefan.proof.algebra import is_zero
from symstefan.proof.facts import Facts, GiveUp
from symstefan.proof.limits import resolve_limits
from symstefan.proof.prover import attempt

TIME_LIMIT = 10.0
_BITS = 256
_MORE_BITS = (2048, 32768)
_NUDGE = fmpq(1, 2**80)


class _NoValue(Exception):
    """No case applies, or the formula is not real."""


class ExactPoint:
    """One point: the parameters, coordinates and roots in `roots`. `arrival` fixes the time if a front is given."""

    def __init__(self, problem: Problem, roots: Roots, arrival: Root | None = None) -> None:
        self._problem, self._roots, self._arrival = problem, roots, arrival
        point = roots.at(1)
        self._rational = {symbol: rational_of(value) for symbol, value in point.items() if type(value) is fmpq}

    def simplest(self, formula: sp.Expr) -> sp.Expr | None:
        """A formula with this one's value here that balls may do better with, or None if there is no value."""
        forms = [formula]

        def simplify() -> None:
            forms.append(self._without_cases(formula))
            if not self._is_finite(forms[-1]):
                forms.append(self._as_limit(forms[-1], formula))
            if self._is_zero(forms[-1]):
                forms.append(sp.S.Zero)

        try:
            attempt(TIME_LIMIT, simplify)
        except _NoValue:
            return None
        return forms[-1]

    def decide(self, relation: Relation) -> bool | None:
        if (truth := self._evaluated(relation, _BITS)) is not None:
            return truth
        if (difference := self.simplest(relation.difference)) is None:
            return False
        if difference.is_infinite:
            return relation.holds_for_sign(1 if difference is sp.oo else -1)
        for bits in (_BITS, *(() if difference.has(sp.Integral) else _MORE_BITS)):
            if (value := self._evaluated(difference, bits)) is not None and (
                truth := compare(value, relation.op)
            ) is not None:
                return truth
        return None

    def _evaluated(self, item: Item, bits: int, changes: Point | None = None) -> object:
        try:
            with working_precision(bits):
                return compiled((item,)).at({**self._roots.at(bits), **(changes or {})}).value(0)
        except NoEnclosureError:
            return None

    def _is_finite(self, expr: sp.Expr, changes: Point | None = None) -> bool:
        precisions = (_BITS,) if expr.has(sp.Integral) else (_BITS, _MORE_BITS[0])
        return any(
            (value := self._evaluated(expr, bits, changes)) is not None and is_finite(value) for bits in precisions
        )

    def _without_cases(self, expr: sp.Expr) -> sp.Expr:
        if not expr.has(sp.Piecewise):
            return expr
        if not isinstance(expr, sp.Piecewise):
            return expr.func(*map(self._without_cases, expr.args))
        if any(test.has(sp.Dummy) for _, test in expr.args):
            return expr
        for value, test in expr.args:
            if self._truth(test):
                if value is sp.nan:
                    break
                return self._without_cases(value)
        raise _NoValue

    def _truth(self, test: sp.Basic) -> bool:
        time = self._problem.time
        if self._rational.get(time) == 0 and isinstance(test, sp.Rel) and test.has(time):
            # Time 0 is a limit, so a place where a front starts belongs to the side that it is on just afterwards.
            tied = self._evaluated(sp.Eq(test.lhs, test.rhs, evaluate=False), _BITS)
            if tied and (truth := self._evaluated(test, _MORE_BITS[0], {time: _NUDGE**12})) is not None:
                return bool(truth)
        if not isinstance(test, sp.And | sp.Or) and (truth := self._evaluated(test, _BITS)) is not None:
            return bool(truth)
        if isinstance(test, sp.And | sp.Or):
            return (all if isinstance(test, sp.And) else any)(map(self._truth, test.args))
        if not isinstance(test, sp.Rel) or (truth := self.decide(Relation.of(test.lhs, test.rel_op, test.rhs))) is None:
            raise GiveUp("a condition cannot be decided")
        return bool(truth)

    def _is_zero(self, expr: sp.Expr) -> bool:
        if expr.is_Rational or not self._is_finite(expr) or compare(self._evaluated(expr, _BITS), "!="):
            return expr == 0
        facts, tied = _facts_of(self._problem), expr
        if self._arrival:  # Whatever equals the front's position is the front.
            path, front = self._arrival.equation.left, self._arrival.equation.right
            same = [x for x in self._problem.coordinates[:-1] if self._rational.get(x) == self._rational[front]]
            tied = expr.xreplace(dict.fromkeys([front, *(x for x in same if not path.has(x))], path))
        at_time_zero = self._rational.get(self._problem.time) == 0
        if not at_time_zero and _is_always_zero(tied, facts):
            return True
        exact = self._exact_values()
        there = facts.without(self._problem.time) if at_time_zero else facts
        if self._arrival:
            there = there.given(self._arrival.equation)
        there = there.at(exact)
        return any(is_zero(form.xreplace(exact), there) for form in dict.fromkeys([tied, expr]))

    def _exact_values(self) -> dict[sp.Symbol, sp.Expr]:
        exact = dict(self._rational)
        for symbol, expr in self._roots.exact.items():
            exact[symbol] = expr.xreplace(exact)
        return exact

    def _as_limit(self, flat: sp.Expr, formula: sp.Expr) -> sp.Expr:
        """Values are put in one by one, time last. Where one of them makes the formula singular, it is a limit."""
        for need in domain_of(flat):
            if need.op != "!=" and self._evaluated(Relation(need.right, "<", need.left), _BITS):
                raise _NoValue
        problem, exact = self._problem, self._exact_values()
        front = [symbol for symbol in exact if symbol.name in problem.fronts]
        variables = [x for x in (*problem.coordinates[:-1], *front, problem.time) if x in exact]
        constants = {symbol: value for symbol, value in exact.items() if symbol not in variables}
        for symbol, value in constants.items():
            if _is_singular(flat, symbol, value):
                if symbol.name in problem.roots or any(symbol in root.free_symbols for root in problem.roots.values()):
                    raise GiveUp("the roots would move with the symbol")
                flat = self._limit(flat, symbol, value, self._side(formula, symbol), _facts_of(problem))
            flat = flat.xreplace({symbol: value})
        facts = _facts_of(problem).at(constants)
        for symbol in variables:
            if symbol != problem.time and (shared := self._start_for_any(flat, symbol, facts)) is not None:
                return shared
            if _is_singular(flat, symbol, exact[symbol]) or (symbol == problem.time and exact[symbol] == 0):
                flat = self._limit(flat, symbol, exact[symbol], self._side(formula, symbol), facts)
            flat = flat.xreplace({symbol: exact[symbol]})
        return resolve_limits(flat, facts)

    def _start_for_any(self, flat: sp.Expr, x: sp.Symbol, facts: Facts) -> sp.Expr | None:
        """The limit at time 0 for every x of this sign, so that a table works it out once."""
        time, place = self._problem.time, self._rational.get(x, 0)
        if self._rational.get(time) != 0 or place == 0 or x not in self._problem.coordinates:
            return None
        try:
            start = self._limit(flat, time, sp.S.Zero, "+", facts.given(Relation.of(x, ">" if place > 0 else "<", 0)))
        except GiveUp:
            return None
        return start if self._is_finite(start) else None

    def _side(self, formula: sp.Expr, symbol: sp.Symbol) -> str:
        """From where a value is reached: from the sides on which the formula has one."""
        time, point = self._problem.time, self._roots.at(_BITS)
        if symbol == time or (symbol.name in self._problem.fronts and point[symbol] == 0):
            return "+"
        later = {time: _NUDGE} if self._rational.get(time) == 0 else {}
        step = _NUDGE * _NUDGE if point[symbol] == 0 else abs(point[symbol]) * _NUDGE
        nearby = {"+": point[symbol] + step, "-": point[symbol] - step}
        return "".join(side for side, x in nearby.items() if self._is_finite(formula, {**later, symbol: x})) or "+-"

    @staticmethod
    def _limit(expr: sp.Expr, symbol: sp.Symbol, place: sp.Expr, side: str, facts: Facts) -> sp.Expr:
        result = _resolved_limit(expr, symbol, place, side, facts)
        if result.has(sp.Limit):
            raise GiveUp("a limit is not found")
        return result


def without_limits(problem: Problem, expr: sp.Expr) -> sp.Expr:
    """The expression with those limits put in that are found for all parameters."""
    forms = [expr]
    attempt(TIME_LIMIT, lambda: forms.append(resolve_limits(expr, _facts_of(problem))))
    return forms[-1]


def _is_singular(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> bool:
    needs = (need.xreplace({symbol: value}) for need in _domain_of(expr) if symbol in need.free_symbols)
    return any(need.truth() is False or need.difference.has(sp.nan, sp.zoo) for need in needs)


@lru_cache(maxsize=256)
def _resolved_limit(expr: sp.Expr, symbol: sp.Symbol, place: sp.Expr, side: str, facts: Facts) -> sp.Expr:
    variable = sp.Dummy(symbol.name)
    return resolve_limits(limit_of(expr.xreplace({symbol: variable}), variable, place, side), facts.without(symbol))


_domain_of = lru_cache(maxsize=256)(domain_of)
_facts_of = lru_cache(maxsize=16)(Facts.of)
_is_always_zero = lru_cache(maxsize=256)(is_zero)
