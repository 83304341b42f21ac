"""Time 0 as a limit, for results that divide by a power of time."""

from symstefan.kernels.library.primitives import INF, NAN, Real


def moment(t: Real) -> Real:
    """Time 0 is taken as a time too short for a double to show it."""
    return 2.409919865102884e-181 if t == 0 else t


def limit_at_start(near: Real, t: Real) -> Real:
    """The result as it is, but its limit at time 0, and no value before."""
    value = near
    if not t > 0:
        size = abs(near)
        value = 0 if size < 1e-60 else (INF if near > 0 else -INF) if size > 1e60 else near
        value = value if t == 0 else NAN
    return value


def smooth_limit_at_start(near: Real, t: Real) -> Real:
    """The result as it is, but its limit at time 0, and no value before."""
    tiny = 1e-60 if t == 0 else 0
    huge = 1e60 if t == 0 else INF
    return near * (0 if abs(near) < tiny else INF if abs(near) > huge else 1 if t >= 0 else NAN)
