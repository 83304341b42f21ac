"""Dewynne & Hill (1984): bounds on inward freezing from an integral formulation, and two generalisations.

The paper's c is the catalogue's T. Its bounds hold as weak inequalities: they are met at r = R, and at the start.
"""

from symstefan import Derivation

from .inward_freezing import COPY, FRONTS, POINTS, exact_slab, green

d = Derivation(
    "dewynne-hill-1984",
    "Dewynne & Hill, On an integral formulation for moving boundary problems, Quart. Appl. Math. (1984)",
    problem="inward-solidification",
)
d.let("c", "T")
d.definition("1.1", "c_t = c_rr + 2*c_r/r")
d.definition("3.1", "c_t = c_rr + c_r/r")
d.definition("3.10", "c_t = c_rr")
d.definition("1.2", "c(1, t) + beta*c_r(1, t) = 1, c(R(t), t) = 0")
d.definition("1.3", "c_r(R(t), t) = -alpha*R'(t), R(0) = 1")
d.definition("1.7", "c0 = c_pss, R0 = R_pss")
d.definition("1.10", "c = c0 + c1/alpha + O(1/alpha^2)")
d.definition("2.7", "c(r, t) = c_star(r, R)")
d.let("S3(x)", "1 + 2*beta - 3*x^2 - 2*(beta - 1)*x^3", equations="1.8")
d.let("S2(x)", "2*x^2*log(x) + (1 + 2*beta)*(1 - x^2)", equations="3.2")
d.let("S1(x)", "1 + 2*beta - 2*(1 + beta)*x + x^2", equations="3.11")

# The slab's exact solution, and Table 1.
exact = exact_slab(d, root="3.22", field_and_front="3.20 3.21")
table = exact.section()
table.prove("bounds on the slab's root", "alpha <= 1/gamma <= alpha + 1/3", equations="3.23")
d.assume("0 < R(t) < 1")
d.example(exact)
d.symbols("t_c")
bounded, rising = d.suppose("0 <= c <= 1"), d.suppose("c_t >= 0")

TABLE = {"0.2": "0.4453", "0.25": "0.5043", "0.5": "0.7801", "1": "1.3005", "2": "2.3145", "5": "5.3251"}
TABLE |= {"10": "10.3291", "50": "50.3325", "100": "100.3329", "500": "500.3332"}
UPPER = ["0.5333", "0.5833", "0.8333", "1.3333", "2.3333", "5.3333", "10.3333", "50.3333", "100.3333", "500.3333"]
for (value, inverse), upper in zip(TABLE.items(), UPPER, strict=True):
    table.prove(
        f"Table 1, alpha = {value}",
        f"abs(1/gamma - {inverse}) < 0.00005, abs(alpha + 1/3 - {upper}) < 0.00005 for alpha = {value}",
        equations=["Table 1"],
    )


def bounds(part: Derivation, shape: str, labels: dict[str, str]) -> None:
    """The argument that the paper makes for each shape, from its `kernel`, `weight`, `c0`, `S` and `correction`."""
    steady = part.section("0 < R < 1", "r > 0", clock="R")
    steady.prove(
        f"pseudo-steady solution, {shape}",
        "c0_rr + geometry*c0_r/r = 0, c0(1, R) + beta*c0_r(1, R) = 1, c0(R, R) = 0,"
        " c0_r(R, R)*diff(alpha*S, R) = -alpha, S(1) = 0",
        equations=labels["steady"],
    )
    part.prove(
        f"integral for the field, {shape}",
        "c = diff(integral(kernel(x)*(alpha + c(x, t)), x, R, r), t)",
        equations=labels["field"],
    )
    time = part.prove(
        f"integral for the time, {shape}",
        "t = integral(weight(x)*(alpha + c(x, t)), x, R, 1)",
        since="t = 0",
        equations=labels["time"],
    )
    crude = part.prove(
        f"bounds on the time, {shape}",
        "alpha*S <= t <= (alpha + 1)*S",
        via=[
            "t - alpha*S = integral(weight(x)*c(x, t), x, R, 1) >= 0",
            "(alpha + 1)*S - t = integral(weight(x)*(1 - c(x, t)), x, R, 1) >= 0",
        ],
        using=[time, bounded],
        equations=labels["crude"],
    )
    part.prove(
        f"bounds on complete freezing, {shape}",
        "alpha*(1 + 2*beta)/(2*(geometry + 1)) <= t_c <= (alpha + 1)*(1 + 2*beta)/(2*(geometry + 1))",
        using=[part.in_the_limit(crude, R="0", t="t_c")],
        equations=labels["complete"],
    )
    below = part.prove(
        f"the pseudo-steady field is a bound, {shape}",
        "c <= c0",
        via=f"c - c0 = {green('c_t(x, t)')} <= 0",
        using=[rising],
        equations=labels["below"],
    )
    improved = part.prove(
        f"improved bounds on the time, {shape}",
        "alpha*S <= t <= alpha*S + correction",
        via="alpha*S + correction - t = integral(weight(x)*(c0(x, t) - c(x, t)), x, R, 1) >= 0",
        using=[time, crude, below],
        equations=labels["improved"],
    )
    if "improved complete" in labels:
        part.prove(
            f"improved bounds on complete freezing, {shape}",
            "alpha*(1 + 2*beta)/2 <= t_c <= alpha*(1 + 2*beta)/2 + (1 + 3*beta)/(6*(1 + beta))",
            using=[part.in_the_limit(improved, R="0", t="t_c")],
            equations=labels["improved complete"],
        )


# 1 and 2. The sphere. m(x) = 1 + (beta - 1) x comes from the catalogue's entry.
sphere = d.section("geometry = 2")
sphere.let("kernel(x)", "x*(1 - x/r)")
sphere.let("weight(x)", "x*m(x)")
sphere.let("c0", "(r - R)/(r*m(R))")
sphere.let("S", "S3(R)/6")
sphere.let("correction", "(1 - R)^2*(1 + 2*beta + (beta - 1)*R)/(6*m(R))")
labels = {"steady": "1.5 1.6", "field": "2.2", "time": "2.4", "crude": "2.5 2.6", "complete": "1.13"}
bounds(sphere, "sphere", labels | {"below": "1.14", "improved": "2.11"})
sphere.prove("integral for the slope", "c_r = diff(integral(x^2*(alpha + c(x, t)), x, R, r), t)/r^2", equations="2.1")
sphere.prove("integral for the rate", "1 = diff(integral(weight(x)*(alpha + c(x, t)), x, R, 1), t)", equations="2.3")

chain = d.section()
chain.function("c_star(r, b)")
chain.prove("rate by the front", "diff(c_star(r, R), t) = R'(t)*c_star_b(r, R)", equations="2.10")

# By (2.10), the derivative of the field with respect to the front is c_t/R'.
sphere.assume("R'(t) < 0")
sphere.let("cR(x)", "c_t(x, t)/R'(t)")
sphere.let("N", "alpha*R*m(R) - integral(x*m(x)*cR(x), x, R, 1)")
sphere.let("excess", "m(r)*integral(x*(x - R)*cR(x), x, R, r) + (r - R)*integral(x*m(x)*cR(x), x, r, 1)")
denominator = sphere.prove("the denominator is positive", "N > 0", via="N = -1/R'(t) > 0", equations="2.8")
sphere.prove(
    "the field by the front",
    "c = (alpha*R*(r - R) - integral(x*(r - x)*cR(x), x, R, r))/(r*N)",
    using=[denominator],
    equations="2.8",
)
sphere.prove(
    "distance from the pseudo-steady field", "c - c0 = excess/(r*m(R)*N)", using=[denominator], equations="2.9"
)
sphere.prove("its sign", "excess <= 0 for R < r < 1", using=[rising], equations="2.9")

# 1 and 4. The estimates of order zero and one, and the iteration, with R in place of time.
estimates = sphere.section("0 < R < 1", "R < r < 1", clock="R")
estimates.prove("pseudo-steady complete freezing", "t_pss(0) = alpha*(1 + 2*beta)/6", equations="1.9")
estimates.prove("corrected time", "t_1 = alpha*S + correction", equations="1.11")
estimates.prove("corrected complete freezing", "t_1(0) = (alpha + 1)*(1 + 2*beta)/6", equations="1.12")
gap = estimates.prove("the bounds close in as beta grows", "limit(correction/S, beta, inf) = 0", equations="2.11")
estimates.erratum(
    "the bounds close in, as printed",
    "limit(correction, beta, inf) = 0",
    correction=gap,
    equations="2.11",
    note=f"{COPY} Section 7 has the bounds approach each other. They do so in ratio only: their distance grows.",
)


def next_time(field: str) -> str:
    return f"alpha*S + integral(x*m(x)*{field}, x, R, 1)"


def next_field(field: str) -> str:
    above = f"alpha*R*(r - R) - diff(integral(x*(r - x)*{field}, x, R, r), R)"
    return f"({above})/(r*(alpha*R*m(R) - diff(integral(x*m(x)*{field}, x, R, 1), R)))"


estimates.prove("iterate 0", f"c0 = {next_field('0')}, t_pss = {next_time('0')}", equations="4.1 4.2")
estimates.prove("time of iterate 1", f"{next_time('c0(x, R)')} = alpha*S + correction", equations="4.1 4.3")
estimates.let(
    "c1",
    "(r - R)*(6*alpha*R*m(R)^2 + (r - R)*(3 + (beta - 1)*(r + 2*R)))"
    "/(2*r*(3*alpha*R*m(R)^3 + 3*beta*(1 - R)*m(R) + (beta - 1)^2*(1 - R)^3))",
)
estimates.prove("field of iterate 1", f"c1 = {next_field('c0(x, R)')}", equations="4.2 4.4")
estimates.prove("iterate 1 lies below iterate 0", "0 <= c1 <= c0", equations="4.4")
fixed = estimates.section("beta = 0")
fixed.let("time2", "(1 - R)^2*(alpha*(1 + 2*R)/6 + (1 + 5*alpha*R)/(10*(1 + 3*alpha*R)))")
fixed.prove("time of iterate 2", f"{next_time('c1(x, R)')} = time2 = t_2", equations="4.5")
fixed.prove(
    "iterate 2 cannot be inverted if alpha > 1",
    "time2'(0) = (alpha - 1)/5, time2(1) < time2(0)",
    equations="4.5",
    note="It rises as R leaves 0, and ends lower than it began. Where it turns, the next field has a pole.",
)

# 3. The cylinder and the slab.
cylinder = d.section("geometry = 1")
cylinder.let("kernel(x)", "x*(log(r) - log(x))")
cylinder.let("weight(x)", "x*(beta - log(x))")
cylinder.let("c0", "(log(r) - log(R))/(beta - log(R))")
cylinder.let("S", "S2(R)/4")
cylinder.let("correction", "-((1 + 2*beta + R^2)*log(R) + (1 + beta)*(1 - R^2))/(4*(beta - log(R)))")
labels = {"steady": "3.3", "field": "3.4", "time": "3.5", "crude": "3.6", "complete": "3.7"}
bounds(cylinder, "cylinder", labels | {"below": "3.8", "improved": "3.9"})

slab = d.section("geometry = 0")
slab.let("kernel(x)", "r - x")
slab.let("weight(x)", "1 + beta - x")
slab.let("c0", "(r - R)/(1 + beta - R)")
slab.let("S", "S1(R)/2")
slab.let("correction", "(1 - R)^2*(1 + 3*beta - R)/(6*(1 + beta - R))")
labels = {"steady": "3.12", "field": "3.13", "time": "3.14", "crude": "3.15", "complete": "3.16"}
bounds(slab, "slab", labels | {"below": "3.17", "improved": "3.18", "improved complete": "3.19"})

# 5. A surface value f(t). The paper treats the sphere, where W(x) = x m(x) and P(R) = S3(R)/6; this covers all shapes.
driven = d.section()
driven.function("f(t)")
driven.restate(surface="c(1, t) + beta*c_r(1, t) = f(t)")
driven.definition("5.1", driven.equation("surface"))
driven.let("g(t)", "integral(f(u), u, 0, t)", equations="5.2")
driven.let("c0", "f(t)*K(r, R)/Q(R)")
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
d.check(
    "range of the field, numerically",
    "0 <= c <= 1",
    runs=[{"geometry": "sphere", "alpha": "2", "beta": "0.5"}],
    at=FRONTS | {"r": ["0.6", "0.9"]},
    equations="1.4",
)
