"""Rewriting sums whose terms cancel where their functions level off, as erf(a) - erf(b) and exp(x) - 1 do."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import sympy as sp

from symstefan.kernels.forms import TRUE, Signs, all_of, name_of, op

_MOST_TERMS = 40
_HALF = sp.S.Half


@dataclass(frozen=True)
class _Regime:
    """Where `holds`, the function is `level` + `rest`, and `rest` is small. Its argument has `sign` there."""

    function: str
    holds: Callable[[sp.Expr], sp.Expr]
    level: Callable[[sp.Expr], sp.Expr | int]
    rest: Callable[[sp.Expr], sp.Expr]
    sign: int = 0
    always: bool = True
    """Whether `rest` is also accurate outside the regime."""


def _large(z: sp.Expr) -> sp.Expr:
    return op("<", 1, z)


def _small(z: sp.Expr) -> sp.Expr:
    return op("<", op("abs", z), _HALF)


_REGIMES = [
    _Regime("erf", _large, lambda z: 1, lambda z: -op("erfc", z), 1),
    _Regime("erf", lambda z: _large(-z), lambda z: -1, lambda z: op("erfc", -z), -1),
    _Regime("erfc", lambda z: _large(-z), lambda z: 2, lambda z: -op("erfc", -z), -1),
    _Regime("erfc", _small, lambda z: 1, lambda z: -op("erf", z)),
    _Regime("erfcx", _large, lambda z: 1 / (sp.sqrt(sp.pi) * z), lambda z: -op("ierfcx", z) / z, 1, always=False),
    _Regime("exp", _small, lambda z: 1, lambda z: op("expm1", z)),
    _Regime("cosh", _small, lambda z: 1, lambda z: 2 * op("sinh", z / 2) ** 2),
    _Regime("cos", _small, lambda z: 1, lambda z: -2 * op("sin", z / 2) ** 2),
    _Regime("tanh", _large, lambda z: 1, lambda z: -2 / (1 + op("exp", 2 * z)), 1),
    _Regime("tanh", lambda z: _large(-z), lambda z: -1, lambda z: 2 / (1 + op("exp", -2 * z)), -1),
]


def safer_forms(total: sp.Add, signs: Signs) -> Iterator[tuple[sp.Expr, sp.Expr, sp.Expr]]:
    """Each is a condition, and a numerator and a denominator that equal the sum and do not cancel under it."""
    leaves = list(dict.fromkeys(_leaves(total)))
    regimes = [regime for regime in _REGIMES if any(name_of(leaf) == regime.function for leaf in leaves)]
    if regimes and _size(total) <= _MOST_TERMS:
        for regime in regimes:
            if form := _levelled(total, leaves, regime, signs):
                yield form
    if form := _conjugated(total):
        yield form


def _is_rational_step(expr: sp.Expr) -> bool:
    return expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer)


def _leaves(expr: sp.Expr) -> Iterator[sp.Expr]:
    """What the expression is a rational function of, but for roots of products."""
    if _is_rational_step(expr):
        for argument in expr.args:
            yield from _leaves(argument)
    elif not expr.is_Atom and not (expr.is_Pow and expr.exp.is_Rational and not expr.base.has(sp.Add, sp.Function)):
        yield expr


def _size(expr: sp.Expr) -> int:
    """A bound on the number of terms once it is multiplied out."""
    if not _is_rational_step(expr):
        return 1
    if expr.is_Pow:
        return _size(expr.base) ** min(abs(int(expr.exp)), 8)
    return sum(map(_size, expr.args)) if expr.is_Add else int(sp.prod(map(_size, expr.args)))


def _levelled(total: sp.Add, leaves: list[sp.Expr], regime: _Regime, signs: Signs) -> tuple[sp.Expr, ...] | None:
    active = [leaf for leaf in leaves if name_of(leaf) == regime.function]
    possible = [leaf for leaf in active if signs.of(leaf.args[0]) * regime.sign >= 0]
    if len(total.args) > 2 or len(active) > 1:
        active = possible
    hidden = {leaf: sp.Dummy() for leaf in leaves}
    shown = {dummy: leaf for leaf, dummy in hidden.items()}
    levels = {hidden[leaf]: sp.S(regime.level(leaf.args[0])).xreplace(hidden) for leaf in active}
    numerator, denominator = total.xreplace(hidden).as_numer_denom()
    terms = [
        part
        for term in sp.Add.make_args(numerator.expand())
        for part in sp.Add.make_args(term.xreplace(levels).expand())
    ]
    if not active or len(terms) > _MOST_TERMS or not _some_cancel(terms):
        return None
    shifted = numerator.xreplace({dummy: level + dummy for dummy, level in levels.items()}).expand()
    groups = sp.collect(shifted, list(levels), evaluate=False)
    rests = shown | {hidden[leaf]: regime.rest(leaf.args[0]) for leaf in active}
    safer = sp.Add(*(sp.factor(part).xreplace(shown) * power.xreplace(rests) for power, part in groups.items()))
    if len(groups) == len(active) == 1 and regime.always:
        return TRUE, safer, denominator.xreplace(shown)
    if active != possible:
        return None
    return all_of(regime.holds(leaf.args[0]) for leaf in active), safer, denominator.xreplace(shown)


def _some_cancel(terms: list[sp.Expr]) -> bool:
    left = {term.as_coeff_Mul()[1] for term in sp.Add.make_args(sp.Add(*terms)) if term != 0}
    return any(term.as_coeff_Mul()[1] not in left for term in terms)


def _conjugated(total: sp.Add) -> tuple[sp.Expr, sp.Expr, sp.Expr] | None:
    """a + b as (a^2 - b^2)/(a - b), where squaring frees the terms that cancel from under a root."""
    roots = [leaf for leaf in _leaves(total) if leaf.is_Pow and leaf.exp == _HALF and leaf.base.is_Add]
    if len(total.args) != 2 or not roots:
        return None
    a, b = total.args
    hidden = {leaf: sp.Dummy() for square in (a**2, b**2) for leaf in _leaves(square)}
    if _size(a**2) + _size(b**2) > _MOST_TERMS:
        return None
    terms = [term for square in (a**2, -(b**2)) for term in sp.Add.make_args(square.xreplace(hidden).expand())]
    if not _some_cancel(terms):
        return None
    return op("<", a * b, 0), sp.factor(sp.Add(*terms)).xreplace({v: k for k, v in hidden.items()}), op("sum", a, -b)
