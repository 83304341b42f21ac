"""Sections 5 and 6: a surface value that varies in time, and a diffusivity that varies with c."""

from symstefan import Derivation

from ..inward_freezing import POINTS, green
from .problem import bounded, d, exact, rising

# 5. A surface value f(t). The paper treats the sphere, where W(x) = x m(x) and P(R) = S3(R)/6; this covers all shapes.
driven = d.section()
driven.function("f(t)")
driven.restate(surface="c(1, t) + beta*c_r(1, t) = f(t)")
driven.definition("5.1", driven.equation("surface"))
driven.let("g(t)", "integral(f(u), u, 0, t)", equations="5.2")
driven.let("c0", "f(t)*K(r, R)/Q(R)")
wave = driven.section("geometry = 0")
wave.symbols("v")
wave.assume("v > 0", "t < 1/v")
wave.solution(R="1 - v*t", T="alpha*(exp(v*(r - 1 + v*t)) - 1)", f="alpha*((1 + beta*v)*exp(v^2*t) - 1)")
driven.example(wave)
positive, above_zero = driven.suppose("f(t) >= 0"), driven.suppose("c >= 0")
driven.prove(
    "pseudo-steady solution with f(t)",
    "c0_rr + geometry*c0_r/r = 0, c0(1, t) + beta*c0_r(1, t) = f(t), c0(R, t) = 0,"
    " (c0_r(R, t) + alpha*R'(t))*W(R) = diff(g(t) - alpha*P(R), t) for R < r < 1",
    equations="5.3",
    note="So c0 meets the Stefan condition exactly if g(t) = alpha P(R).",
)
time = driven.prove(
    "integral for the time with f(t)",
    "g(t) = integral(W(x)*(alpha + c(x, t)), x, R, 1)",
    since="t = 0",
    equations="5.4",
)
below = driven.prove(
    "bounds on the field with f(t)",
    "0 <= c <= c0 <= f(t)",
    via=[f"c - c0 = {green('c_t(x, t)')} <= 0", "f(t) - c0 = f(t)*Q(r)/Q(R) >= 0 for R < r < 1"],
    using=[rising, positive, above_zero],
    equations="5.5",
)
crude = driven.prove(
    "bounds on the time with f(t)",
    "alpha*P(R) <= g(t) <= (alpha + f(t))*P(R)",
    via=[
        "c <= c0 <= f(t)",
        "g(t) - alpha*P(R) = integral(W(x)*c(x, t), x, R, 1) >= 0",
        "(alpha + f(t))*P(R) - g(t) = integral(W(x)*(f(t) - c(x, t)), x, R, 1) >= 0",
    ],
    using=[time, below],
    equations="5.6",
)
driven.prove(
    "improved bound on the time with f(t)",
    "g(t) <= alpha*P(R) + f(t)*u1(R)",
    via="alpha*P(R) + f(t)*u1(R) - g(t) = integral(W(x)*(c0(x, t) - c(x, t)), x, R, 1) >= 0",
    using=[time, below],
    equations="5.7",
)
complete = driven.prove(
    "bounds on complete freezing with f(t)",
    "alpha*P(0) <= g(t_c) <= (alpha + f(t_c))*P(0)",
    using=[driven.in_the_limit(crude, R="0", t="t_c")],
    equations="5.8",
)
ramp = d.section("t_c > 0")
ramp.let("h", "1 + 2*beta")
ramp.prove(
    "bounds on complete freezing for f(t) = t",
    "sqrt(alpha*h/3) <= t_c <= sqrt(h/3)*sqrt(alpha + h/12) + h/6 for alpha*h/6 <= t_c^2/2 <= (alpha + t_c)*h/6",
    via=[
        "t_c - sqrt(alpha*h/3) = 2*(t_c^2/2 - alpha*h/6)/(t_c + sqrt(alpha*h/3)) >= 0",
        "sqrt(h/3)*sqrt(alpha + h/12) + h/6 - t_c"
        " = 2*((alpha + t_c)*h/6 - t_c^2/2)/(t_c + (sqrt(h/3)*sqrt(alpha + h/12) - h/6)) >= 0",
    ],
    equations="5.9",
    note="Its condition is (5.8) for the sphere with f(t) = t.",
)


def with_surface_value(formula: str) -> Derivation:
    section = d.section()
    section.let("f(t)", formula)
    section.let("g", "integral(f(u), u, 0, t)")
    section.restate(surface="c(1, t) + beta*c_r(1, t) = f(t)")
    return section


with_surface_value("1 + 3*t").check(
    "bounds for a rising f, numerically",
    "0 <= c <= f(t)*T_pss, c_t >= 0, t_pss <= g <= t_pss + f(t)*u1(R)",
    runs=[{"geometry": "sphere", "alpha": "2", "beta": "0.5"}],
    at=POINTS,
)
with_surface_value("exp(-8*t)").check(
    "the bound (5.7) fails for a falling f, numerically",
    "g > t_pss + f(t)*u1(R)",
    runs=[{"geometry": "sphere", "alpha": "1", "beta": "0"}],
    at={"R": ["0.5"]},
)

# 6. A diffusivity that depends on c, written as the slope of F. For the sphere, P(R) = (1 - R)^2 (1 + 2 R)/6.
HEAT = "c_t = diff(r^geometry*F'(c)*c_r, r)/r^geometry"
STEFAN = "F'(0)*c_r(R, t) = -alpha*R'(t)"
nonlinear = d.section("beta = 0")
nonlinear.function("F(v)")
nonlinear.function("F_inverse(v)")
nonlinear.assume("F(0) = 0", "F'(v) > 0")
nonlinear.restate(heat=HEAT, stefan=STEFAN)
nonlinear.definition("6.1", HEAT)
nonlinear.definition("6.2", "c(1, t) = 1, c(R(t), t) = 0")
nonlinear.definition("6.3", f"{STEFAN}, R(0) = 1")
nonlinear.let("F0", "F(1)*K(r, R)/Q(R)")
constant = exact.section()
constant.function("F(v)")
constant.function("F_inverse(v)")
constant.solution(F="v", F_inverse="v")
nonlinear.example(constant)
inverse = nonlinear.suppose("F_inverse(F(v)) = v, F_inverse'(v) > 0")
nonlinear.prove("Kirchhoff's variable", "F(v) = integral(F'(u), u, 0, v)", equations="6.4")
nonlinear.prove(
    "pseudo-steady solution with D(c)",
    "F0_rr + geometry*F0_r/r = 0, F0(1, t) = F(1), F0(R, t) = 0,"
    " (F0_r(R, t) + alpha*R'(t))*W(R) = diff(F(1)*t - alpha*P(R), t) for R < r < 1",
    equations="6.5",
    note="F0 is F(c0). It meets the Stefan condition exactly if F(1) t = alpha P(R).",
)
nonlinear.prove(
    "integral for the field with D(c)",
    "F(c) = diff(integral(x^geometry*K(r, x)*(alpha + c(x, t)), x, R, r), t)",
    equations="6.6",
)
time = nonlinear.prove(
    "integral for the time with D(c)",
    "F(1)*t = integral(W(x)*(alpha + c(x, t)), x, R, 1)",
    since="t = 0",
    equations="6.7",
)
nonlinear.prove(
    "the field by the front with D(c)",
    "F(c)*(alpha*W(R) - integral(W(x)*c_t(x, t)/R'(t), x, R, 1))"
    " = F(1)*(alpha*R^geometry*K(r, R) - integral(x^geometry*K(r, x)*c_t(x, t)/R'(t), x, R, r))",
    using=[nonlinear.suppose("R'(t) < 0")],
    equations="6.8",
)
below = nonlinear.prove(
    "the pseudo-steady field is a bound with D(c)",
    "F(c) <= F0",
    via=f"F(c) - F0 = {green('c_t(x, t)')} <= 0",
    using=[rising],
    equations="6.9",
)
ordered = nonlinear.prove(
    "bounds on Kirchhoff's variable",
    "0 <= F(c) <= F0 <= F(1)",
    via=[
        "F(c) = integral(F'(u), u, 0, c) >= 0",
        "F(1) = integral(F'(u), u, 0, 1) > 0",
        "F(1) - F0 = F(1)*Q(r)/Q(R) >= 0 for R < r < 1",
    ],
    using=[below, bounded],
    equations="6.10",
)
field = nonlinear.prove(
    "bounds on the field with D(c)",
    "0 <= c <= F_inverse(F0) <= 1",
    via=[
        "F_inverse(F0) - c = integral(F_inverse'(u), u, F(c), F0) >= 0",
        "1 - F_inverse(F0) = integral(F_inverse'(u), u, F0, F(1)) >= 0 for R < r < 1",
    ],
    using=[ordered, inverse, bounded],
    equations="6.11",
    note="A positive diffusivity is enough. It need not rise, as the paper asks.",
)
crude = nonlinear.prove(
    "bounds on the time with D(c)",
    "alpha*P(R) <= F(1)*t <= (alpha + 1)*P(R)",
    via=[
        "F(1)*t - alpha*P(R) = integral(W(x)*c(x, t), x, R, 1) >= 0",
        "(alpha + 1)*P(R) - F(1)*t = integral(W(x)*(1 - c(x, t)), x, R, 1) >= 0",
    ],
    using=[time, bounded],
    equations="6.12",
)
nonlinear.prove(
    "improved bound on the time with D(c)",
    "F(1)*t <= alpha*P(R) + integral(W(x)*F_inverse(F0(x, t)), x, R, 1)",
    via="alpha*P(R) + integral(W(x)*F_inverse(F0(x, t)), x, R, 1) - F(1)*t"
    " = integral(W(x)*(F_inverse(F0(x, t)) - c(x, t)), x, R, 1) >= 0",
    using=[time, field],
    equations="6.13",
)
nonlinear.prove(
    "bounds on complete freezing with D(c)",
    "alpha/(2*(geometry + 1)) <= F(1)*t_c <= (alpha + 1)/(2*(geometry + 1))",
    using=[nonlinear.in_the_limit(crude, R="0", t="t_c")],
    equations="6.14",
)

steep = d.section("beta = 0")
steep.let("F(v)", "v + 2*v^2")
steep.let("bound(x)", "(sqrt(1 + 8*F(1)*K(x, R)/Q(R)) - 1)/4")
steep.restate(heat=HEAT, stefan=STEFAN)
steep.check(
    "bounds for the diffusivity 1 + 4c, numerically",
    "0 <= c <= bound(r), c_t >= 0, t_pss <= F(1)*t <= t_pss + integral(W(x)*bound(x), x, R, 1)",
    runs=[{"geometry": "sphere", "alpha": "2", "beta": "0"}],
    at={"R": ["0.5", "0.2"], "r": ["0.6", "0.9"]},
)
