"""Arithmetic on pairs of doubles (Dekker, 1971). These routines are only ever translated in doubles.

Every product of leading parts is exact, so a compiler that fuses multiplications with additions changes nothing.
"""

from symstefan.kernels.library.primitives import Pair, Real, finite, high, low, pair, sqrt


def settled(large: Real, small: Real, plain: Real) -> Pair:
    """large + small as a pair; plain where that overflows."""
    top = large + small
    return pair(top, small - (top - large)) if finite(top) else pair(plain, 0)


def wide_neg(a: Pair) -> Pair:
    return pair(-high(a), -low(a))


def wide_add(a: Pair, b: Pair) -> Pair:
    top = high(a) + high(b)
    part = top - high(a)
    return settled(top, ((high(a) - (top - part)) + (high(b) - part)) + (low(a) + low(b)), top)


def wide_sub(a: Pair, b: Pair) -> Pair:
    return wide_add(a, wide_neg(b))


def leading(x: Real) -> Real:
    """The first 26 bits of x."""
    shifted = x * 134217728 + x
    return shifted - (shifted - x)


def wide_mul(a: Pair, b: Pair) -> Pair:
    a1 = leading(high(a))
    b1 = leading(high(b))
    a2 = high(a) - a1
    b2 = high(b) - b1
    first = a1 * b1
    second = a1 * b2 + a2 * b1
    top = first + second
    small = (((first - top) + second) + a2 * b2) + (high(a) * low(b) + low(a) * high(b))
    return settled(top, small, high(a) * high(b))


def wide_div(a: Pair, b: Pair) -> Pair:
    top = high(a) / high(b)
    back = wide_mul(b, pair(top, 0))
    return settled(top, ((high(a) - high(back)) + (low(a) - low(back))) / high(b), top)


def wide_sqrt(a: Pair) -> Pair:
    top = sqrt(high(a))
    back = wide_mul(pair(top, 0), pair(top, 0))
    return settled(top, ((high(a) - high(back)) + (low(a) - low(back))) / (2 * top), top)


def wide_abs(a: Pair) -> Pair:
    return wide_neg(a) if high(a) < 0 else a


def wide_max(a: Pair, b: Pair) -> Pair:
    return b if high(a) < high(b) else a


def wide_min(a: Pair, b: Pair) -> Pair:
    return b if high(b) < high(a) else a
