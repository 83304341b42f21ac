"""Sections 1 to 4 and Table 1: bounds for the three shapes, and the iteration."""

from symstefan import Derivation

from ..inward_freezing import COPY, FRONTS, green
from .problem import bounded, d, exact, rising

d.check(
    "range of the field, numerically",
    "0 <= c <= 1",
    runs=[{"geometry": "sphere", "alpha": "2", "beta": "0.5"}],
    at=FRONTS | {"r": ["0.6", "0.9"]},
    equations="1.4",
)

table = exact.section()
table.prove("bounds on the slab's root", "alpha <= 1/gamma <= alpha + 1/3", equations="3.23")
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
gap = estimates.prove(
    "the bounds close in as beta grows", "limit(correction/S, beta, inf) = 0", equations=["Section 7"]
)
estimates.erratum(
    "the bounds close in, as printed",
    "limit(correction, beta, inf) = 0",
    correction=gap,
    equations=["Section 7"],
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
