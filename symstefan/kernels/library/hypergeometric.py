"""Kummer's, Tricomi's and Bessel's functions, of real order.

Their integrals are taken by the trapezoidal rule in u, where s = scale exp(u - exp(-u)).
"""

from symstefan.kernels.library.elementary import (
    asinh,
    atan,
    cos,
    cosh,
    exp,
    log,
    log1p,
    pow,
    reciprocal_gamma,
    sinh,
)
from symstefan.kernels.library.primitives import EPS, NAN, PI, Real, finite, floor, precisely, rough, sqrt, total


def kummer_rising(a: Real, b: Real, z: Real, shift: Real) -> Real:
    """exp(-shift) M(a, b, z) for z >= 0. Doubles do for positive a and b, where no terms cancel."""
    ends = rough(1 if a <= 0 and a == floor(a) else 0)
    if z < 100 + 2 * abs((b - a) * (1 - a)) or ends > 0:
        scale = exp(-shift / 2)
        term = scale if shift < 1400 else NAN
        value = term
        going = rough(1)
        for k in range(5000):
            if going == 0:
                break
            term = term * (a + k) * z / ((b + k) * (k + 1))
            value = value + term
            going = rough(1 if abs(term) > EPS * abs(value) or (abs(term) > 0 and k < max(z, -b)) else 0)
            going = rough(going if finite(value) else 0)
        value = value * scale if going == 0 else NAN
    else:
        term = 1
        value = 1
        for j in range(100):
            if not abs(term) > EPS * abs(value):
                break
            term = term * (b - a + j) * (1 - a + j) / (z * (j + 1))
            value = value + term
        value = value * exp(z - shift) * (pow(z, a - b) * reciprocal_gamma(a)) / reciprocal_gamma(b)
    return value


def kummer(a: Real, b: Real, z: Real, shift: Real) -> Real:
    """exp(-shift) M(a, b, z)."""
    return precisely(kummer_rising(b - a if z < 0 else a, b, abs(z), shift - min(z, 0)))


def node_spacing(power: Real) -> Real:
    """The step in u for an integrand that peaks like s^power exp(-s)."""
    return rough(1 / (11 + 3 * sqrt(abs(power))))


def node_count(power: Real, scale: Real, step: Real) -> Real:
    """How many nodes reach from u = -5.5 to where s^power exp(-s) is negligible."""
    return rough(floor((5.5 + log((100 + 3 * abs(power)) / scale)) / step) if scale > 0 else 0)


def tricomi_node(k: Real, step: Real, a: Real, c: Real, z: Real) -> Real:
    u = k * step - 5.5
    fall = exp(-u)
    s = min(z, 1) * exp(u - fall)
    return exp(a * log(s) - s + c * log1p(s / z)) * (1 + fall) if s > 0 else 0


def tricomi_integral(a: Real, b: Real, z: Real) -> Real:
    """U(a, b, z) for a >= 1/2."""
    power = max(a, b)
    step = node_spacing(power)
    area = total(node_count(power, min(z, 1), step), tricomi_node, step, a, b - a - 1, z)
    return area * step * reciprocal_gamma(a) * pow(z, -a)


def hyperu(a: Real, b: Real, z: Real) -> Real:
    """U(a, b, z): its integral, and the recurrence in a, which is stable downwards."""
    steps = rough(max(floor(1.5 - a), 0))
    c = a + steps
    value = tricomi_integral(c, b, z)
    if steps > 0:
        above = tricomi_integral(c + 1, b, z)
        for _ in range(1000):
            if not steps > 0:
                break
            below = (2 * c - b + z) * value - c * (c - b + 1) * above
            above = value
            value = below
            c = c - 1
            steps = rough(steps - 1)
    return value


def bessel_series(order: Real, x: Real, sign: Real, shift: Real) -> Real:
    """exp(-shift) times I (sign 1) or J (sign -1), by the power series."""
    n = abs(order) if order == floor(order) else order
    ratio = sign * x * x / 4
    scale = exp(-shift / 2)
    term = scale * pow(x / 2, n) * reciprocal_gamma(n + 1) * pow(sign, n - order if n == order else n)
    value = term
    going = rough(1)
    for k in range(5000):
        if going == 0:
            break
        term = term * ratio / ((k + 1) * (n + (k + 1)))
        value = value + term
        going = rough(1 if abs(term) > EPS * abs(value) or k < -n else 0)
    return value * scale


def besseli_scaled(order: Real, x: Real) -> Real:
    """exp(-|x|) I(order, x)."""
    size = abs(x)
    if size < 40 + order * order / 2:
        value = precisely(bessel_series(order, x, 1, size))
    else:
        term = 1
        value = 1
        for k in range(80):
            if not abs(term) > EPS * abs(value):
                break
            term = term * ((k + 0.5) * (k + 0.5) - order * order) / (2 * size * (k + 1))
            value = value + term
        value = value / sqrt(2 * PI * size) * (pow(-1, order) if x < 0 else 1)
    return value


def besselk_node(k: Real, step: Real, order: Real, x: Real) -> Real:
    t = (k + 0.5) * step
    half = sinh(t / 2)
    return exp(-2 * x * half * half) * cosh(order * t)


def besselk_scaled(order: Real, x: Real) -> Real:
    """exp(x) K(order, x), as the integral of exp(x - x cosh(t)) cosh(order t)."""
    step = rough(1 / (10 + 3 * sqrt(x + abs(order))))
    count = rough(floor(2 * asinh(sqrt((45 + 2 * abs(order)) / x)) / step) + 1 if x > 0 else 0)
    area = total(count, besselk_node, step, order, x)
    return area * step if x > 0 else NAN


def hankel_node(k: Real, step: Real, order: Real, x: Real, phase: Real) -> Real:
    u = k * step - 5.5
    fall = exp(-u)
    s = min(x, 1) * exp(u - fall)
    slope = s / (2 * x)
    size = exp((order + 0.5) * log(s) - s + (order - 0.5) * log1p(slope * slope) / 2)
    return size * (1 + fall) * cos(phase + (order - 0.5) * atan(slope)) if s > 0 else 0


def hankel(order: Real, x: Real, turn: Real) -> Real:
    """The real part of exp(i turn) H1(order, x), for order >= 0 and x > 0."""
    step = node_spacing(2 * order)
    phase = x + turn - (2 * order + 1) * (PI / 4)
    area = total(node_count(2 * order, min(x, 1), step), hankel_node, step, order, x, phase)
    return area * step * sqrt(2 / (PI * x)) * reciprocal_gamma(order + 0.5)


def besselj(order: Real, x: Real) -> Real:
    if abs(x) < max(abs(order), 12):
        value = precisely(bessel_series(order, x, -1, 0))
    else:
        value = hankel(abs(order), abs(x), -PI * min(order, 0))
        value = value * (pow(-1, order) if x < 0 else 1)
    return value


def bessely(order: Real, x: Real) -> Real:
    return hankel(abs(order), x, -PI * (min(order, 0) + 0.5)) if x > 0 else NAN
