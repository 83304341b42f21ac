"""Differentiation by the chain rule and Leibniz's rule alone."""

from functools import lru_cache

import sympy as sp


@lru_cache(maxsize=16_384)
def derivative(expr: sp.Expr, variable: sp.Symbol) -> sp.Expr:
    """Equal to `expr.diff(variable)`, and several times as fast: SymPy asks of each part whether it is zero."""
    if expr.is_Atom:
        return sp.S.One if expr == variable else sp.S.Zero
    if isinstance(expr, sp.Piecewise):
        return sp.Piecewise(*((derivative(value, variable), condition) for value, condition in expr.args))
    if isinstance(expr, sp.Integral) and all(len(bounds) == 3 and bounds[0] != variable for bounds in expr.limits):
        return _by_leibniz(expr, variable)
    if not isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.Function):
        return expr.diff(variable)
    parts = expr.args
    slopes = [(index, slope) for index, part in enumerate(parts) if (slope := derivative(part, variable)) != 0]
    if expr.is_Add:
        return sp.Add(*(slope for _, slope in slopes))
    if expr.is_Mul:
        return sp.Add(*(sp.Mul(*parts[:index], slope, *parts[index + 1 :]) for index, slope in slopes))
    if expr.is_Pow:
        base, exponent = parts
        outer = (lambda: exponent * base ** (exponent - 1), lambda: expr * sp.log(base))
        return sp.Add(*(slope * outer[index]() for index, slope in slopes))
    try:
        return sp.Add(*(expr.fdiff(index + 1) * slope for index, slope in slopes))
    except sp.core.function.ArgumentIndexError:
        return expr.diff(variable)


def _by_leibniz(integral: sp.Integral, variable: sp.Symbol) -> sp.Expr:
    *inner, (bound, low, high) = integral.limits
    integrand = sp.Integral(integral.function, *inner) if inner else integral.function
    speeds = ((end, sign * derivative(end, variable)) for end, sign in ((high, 1), (low, -1)))
    at_the_ends = [integrand.xreplace({bound: end}) * speed for end, speed in speeds if speed != 0]
    slope = derivative(integrand, variable)
    return sp.Add(*at_the_ends, sp.Integral(slope, (bound, low, high)) if slope != 0 else sp.S.Zero)
