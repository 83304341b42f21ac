"""Differentiation by the chain rule alone."""

from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=16_384)
def derivative(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Equal to `expr.diff(variable)`, and several times as fast: SymPy asks of each part whether it is zero."""
    if expr.is_Atom:
        return sp.S.One if expr == variable else sp.S.Zero
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function) or isinstance(expr, sp.Piecewise):
        return expr.diff(variable)
    parts = expr.args
    slopes = [(index, slope) for index, part in enumerate(parts) if (slope := derivative(part, variable)) != 0]
    if expr.is_Add:
        return sp.Add(*(slope for _, slope in slopes))
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*parts[:index], slope, *parts[index + 1 :]) for index, slope in slopes))
    if expr.is_Pow:
        base, exponent = parts
        return sp.Add(*(slope * (expr * sp.log(base) if i else exponent * base ** (exponent - 1)) for i, slope in slopes))
    try:
        return sp.Add(*(expr.fdiff(index + 1) * slope for index, slope in slopes))
    except sp.core.function.ArgumentIndexError:
        return expr.diff(variable)
