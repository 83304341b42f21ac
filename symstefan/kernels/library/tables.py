"""Reading the piecewise polynomials of a numerical solution.

An axis is a count of panels and then their edges. On a panel, the variable runs from -1 to 1, and has 12 powers.
"""

from symstefan.kernels.library.primitives import Real, entry


def panel_of(axis: Real, x: Real) -> Real:
    panel = 0
    for _ in range(100):
        if not (panel + 1 < entry(axis) and x > entry(axis + panel + 2)):
            break
        panel = panel + 1
    return panel


def falling_factor(power: Real, order: Real, half_width: Real) -> Real:
    """What a derivative of order 0, 1 or 2 brings down from a power."""
    return (power / half_width if order > 0 else 1) * ((power - 1) / half_width if order > 1 else 1)


def on_panel(start: Real, order: Real, y: Real, half_width: Real) -> Real:
    value = 0
    for k in range(12):
        term = entry(start + (11 - k)) * falling_factor(11 - k, order, half_width)
        value = value * y + term if 11 - k >= order else value
    return value


def curve(start: Real, axis: Real, order: Real, x: Real) -> Real:
    panel = panel_of(axis, x)
    half_width = (entry(axis + panel + 2) - entry(axis + panel + 1)) / 2
    return on_panel(start + 12 * panel, order, (x - entry(axis + panel + 1)) / half_width - 1, half_width)


def surface(start: Real, axis: Real, order: Real, x: Real, other_axis: Real, other_order: Real, other: Real) -> Real:
    """A polynomial in x, whose coefficients are curves in the other variable."""
    panel = panel_of(axis, x)
    half_width = (entry(axis + panel + 2) - entry(axis + panel + 1)) / 2
    y = (x - entry(axis + panel + 1)) / half_width - 1
    value = 0
    for k in range(12):
        coefficient = curve(start + 12 * entry(other_axis) * (12 * panel + (11 - k)), other_axis, other_order, other)
        value = value * y + coefficient * falling_factor(11 - k, order, half_width) if 11 - k >= order else value
    return value
