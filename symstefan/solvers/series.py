"""The power series in the front's depth, summed only as far as its terms fall fast."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp
from flint import arb, arb_poly, fmpq

from symstefan.errors import NoAnswerError
from symstefan.model.problem import Problem
from symstefan.precise.precision import bits_for, working_precision
from symstefan.solvers import runs
from symstefan.solvers.expansion import Expansion
from symstefan.solvers.formulas import BITS
from symstefan.solvers.interface import Answer, Progress, Query
from symstefan.solvers.one_phase import AtDepth, OnePhase
from symstefan.solvers.recognition import require_one_dimension
from symstefan.solvers.snapshot import Moment

MAX_ORDERS = 320
MAX_DIGITS = 100
# Terms are judged in blocks, since single ones oscillate. A block counts if it is at most this part of the one before.
_BLOCK, _FALL = 8, 0.3
# The rest of the series is taken to be within this many times the largest term of the last block.
_TAIL = 10
_SPARE_DIGITS, _GUARD_BITS = 4, 96


@dataclass(frozen=True)
class _Cut:
    """Where to cut the series at a depth, and the relative size of what that leaves out."""

    depth: arb
    orders: int
    accuracy: float


class Series:
    name = "series"

    def __init__(self, problem: Problem) -> None:
        require_one_dimension(problem)
        self._problem = problem

    def solve(
        self, parameters: Mapping[sp.Symbol, sp.Rational], queries: Sequence[Query], digits: int, progress: Progress
    ) -> list[Answer | NoAnswerError]:
        strip, targets = runs.prepare(self._problem, parameters, queries)
        phase, digits = OnePhase(strip), min(digits, MAX_DIGITS) + _SPARE_DIGITS
        moments: dict[runs.Target, Sequence[Moment | NoAnswerError]] = {
            target: [settled] for target in set(targets) if (settled := phase.settled(target))
        }
        with working_precision(bits_for(digits) + _GUARD_BITS):
            expansion = Expansion(phase, MAX_ORDERS)
            for target, cut in _cuts(phase, expansion, set(targets) - moments.keys(), 10.0**-digits, progress).items():
                moments[target] = (
                    [_Sum.at(phase, expansion, target, cut, drop) for drop in (_BLOCK, _BLOCK // 2, 0)]
                    if cut
                    else [NoAnswerError("the power series in the front's depth does not converge that far")]
                )
        bits = bits_for(digits) + BITS // 2
        return [runs.answer(query, moments[target], bits) for query, target in zip(queries, targets, strict=True)]


def _cuts(
    phase: OnePhase, expansion: Expansion, targets: set[runs.Target], accuracy: float, progress: Progress
) -> dict[runs.Target, _Cut | None]:
    """Add orders until each target has the accuracy, or has stopped gaining."""
    cuts: dict[runs.Target, _Cut | None] = dict.fromkeys(targets)
    waiting = set(targets)
    while waiting and len(expansion.fields) < MAX_ORDERS:
        for _ in range(2 * _BLOCK if expansion.fields else 4 * _BLOCK):
            expansion.extend()
        orders, sizes = len(expansion.fields), [_log(term) for term in expansion.times]
        for target in list(waiting):
            if target.scalar is None:
                cut = _cut_at_time(expansion, sizes, target.value, accuracy)
            else:
                cut = _cut(expansion, sizes, arb(phase.depth(target.value)), accuracy)
            cuts[target] = cut
            stalled = orders > expansion.sparseness + (cut.orders if cut else 0) + 4 * _BLOCK
            if stalled or (cut and cut.accuracy <= accuracy):
                waiting.remove(target)
        reached = [math.log(cut.accuracy) if (cut := cuts[target]) else 0 for target in waiting]
        progress(max(0, min((share / math.log(accuracy) for share in reached), default=1)) ** 2)
    return cuts


def _log(number: arb) -> float:
    return -math.inf if number.is_zero() else float(abs(number).log())


def _cut(expansion: Expansion, sizes: list[float], depth: arb, accuracy: float) -> _Cut | None:
    """The first cut that has the accuracy, or else the best one. None if the terms do not fall."""
    scale = _log(depth)
    terms = [size + n * scale for n, size in enumerate(sizes[: len(expansion.fields)])]
    first = next(term for term in terms if term > -math.inf)
    best = None
    for orders in range(2 * _BLOCK + expansion.sparseness, len(terms) + 1, _BLOCK // 2):
        last, before = max(terms[orders - _BLOCK : orders]), max(terms[orders - 2 * _BLOCK : orders - _BLOCK])
        rest = _TAIL * math.exp(min(last - first, 0))
        if rest <= accuracy:
            return _Cut(depth, orders, accuracy)
        if last <= before + math.log(_FALL) and rest < (best.accuracy if best else 1e-2):
            best = _Cut(depth, orders, rest)
    return best


def _cut_at_time(expansion: Expansion, sizes: list[float], time: fmpq, accuracy: float) -> _Cut | None:
    """Bisect for the depth, from where the first term puts it. A depth at which the terms do not fall is too great."""
    power, leading = next((n, term) for n, term in enumerate(expansion.times) if not term.is_zero())
    low, high = ((time / leading).root(power) * factor for factor in (1 / 64, 64))
    beyond = None
    for _ in range(20):
        cut = _cut(expansion, sizes, middle := (low * high).sqrt().mid(), accuracy)
        if cut and arb_poly(expansion.times[: cut.orders])(middle) < time:
            low = middle
        else:
            high, beyond = middle, cut
    return beyond


class _Sum(AtDepth):
    def __init__(self, phase: OnePhase, expansion: Expansion, cut: _Cut, time: arb | None = None) -> None:
        """With a `time`, that is exact and the depth is in doubt."""
        self._expansion, self._cut = expansion, cut
        times, depth = arb_poly(expansion.times[: cut.orders]), cut.depth
        pace = times.derivative()(depth.mid())
        speed = arb(1, cut.accuracy * cut.orders) / pace
        if time is None:
            time = times(depth) * arb(1, cut.accuracy)
        else:
            depth += arb(0, (time * cut.accuracy / abs(pace)).upper())
        super().__init__(phase, depth, time, speed, cut.accuracy, 8 + min(cut.orders // 2, 110))

    @classmethod
    def at(cls, phase: OnePhase, expansion: Expansion, target: runs.Target, cut: _Cut, drop: int) -> _Sum:
        """The sum without the last `drop` orders."""
        depth, orders, time = cut.depth, cut.orders - drop, None
        if target.scalar is None:
            times, time = arb_poly(expansion.times[:orders]), arb(target.value)
            for _ in range(9):  # Newton's method, from 5 digits.
                depth = (depth - (times(depth) - time) / times.derivative()(depth)).mid()
        moment = cls(phase, expansion, _Cut(depth, orders, cut.accuracy), time)
        moment.pin(target.scalar, target.value)
        return moment

    def earlier(self, depth: arb) -> _Sum:
        return _Sum(self.phase, self._expansion, _Cut(depth, self._cut.orders, self.accuracy))

    def _summed(self, terms: list[arb_poly]) -> arb_poly:
        total = arb_poly()
        for term in reversed(terms[: self._cut.orders]):
            total = total * self.depth.mid() + term
        return total

    @cached_property
    def _profile(self) -> arb_poly:
        return self._summed(self._expansion.fields)

    @cached_property
    def _change(self) -> arb_poly:
        return self._summed(self._expansion.changes)

    def excess(self, layer: int, orders: tuple[int, ...], x: fmpq) -> arb:
        shape, depth = self._change if orders[1] else self._profile, self.depth.mid()
        for _ in range(orders[0]):
            shape = shape.derivative()
        amplitude = max(abs(self._profile(xi).mid()) for xi in (0, 0.5, 1))
        doubt = amplitude * self.accuracy * self._cut.orders ** sum(orders)
        value = shape(self.fraction(x)) + arb(0, doubt.upper())
        return value * self.speed / depth if orders[1] else value / (self.phase.direction * depth) ** orders[0]
