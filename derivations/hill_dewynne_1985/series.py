"""Section 8: the formal series for the field, given any front. It solves the inverse Stefan problem."""

from fractions import Fraction

from symstefan import Derivation

from ..inward_freezing import COPY

TERMS = 3


def declare(d: Derivation, terms: int) -> None:
    """Define C0(r, R) to C<terms>(r, R), for all three geometries."""
    d.let(
        "C(n, r, R)",
        {
            "geometry = 0": "(r - R)^(2*n)/Gamma(2*n + 1)",
            "geometry = 2": "(r - R)^(2*n)*(r + 2*n*R)/(r*Gamma(2*n + 2))",
        },
    )
    # For the cylinder, C_n is the sum of these parts over i + j = n. h is H_i - H_j, in harmonic numbers.
    d.let("part(i, j, h, r, R)", "(r/2)^(2*i)*(R/2)^(2*j)*(1 + 2*j*(h - log(r/R)))/(Gamma(i + 1)*Gamma(j + 1))^2")
    for n in range(terms + 1):
        parts = (f"part({n - j}, {j}, {_harmonic(n - j) - _harmonic(j)}, r, R)" for j in range(n + 1))
        d.let(f"C{n}(r, R)", {"geometry = 1": " + ".join(parts), "otherwise": f"C({n}, r, R)"})


def field_behind(front: str, terms: int) -> str:
    """The first terms of (8.2), for a front given as a formula in t."""
    return f"alpha*({' + '.join(f'diff(C{n}(r, {front}), t, {n})' for n in range(1, terms + 1))})"


def _harmonic(n: int) -> Fraction:
    return sum((Fraction(1, k) for k in range(1, n + 1)), Fraction(0))


def add(d: Derivation) -> None:
    declare(d, TERMS + 1)
    d.assume("r > 0")
    first = d.section("0 < R < r", clock="R")
    steps = [
        first.prove(
            f"coefficient {n + 1}",
            f"C{n + 1}(r, R) = integral(x^geometry*K(r, x)*C{n}(x, R), x, R, r)",
            equations="8.3",
        )
        for n in range(TERMS + 1)
    ]
    _any_coefficient(first.section())
    _structure(first.section("geometry = 1"))

    d.function("Z(t)")
    d.assume("Z(t) > 0")
    d.function("C1_free(r, x)")
    d.erratum(
        "range of the recurrence as printed",
        "diff(C1_free(r, Z), t) = diff(C1(r, Z), t)",
        correction=steps[0],
        equations="8.3",
        note=f"{COPY} With n > 0 the recurrence leaves C_1 free, and the first term of (8.2) with it. It needs n >= 0.",
    )
    d.let("partial_sum", field_behind("Z", TERMS))
    d.prove(
        "the series meets both conditions at any front Z",
        "partial_sum(Z, t) = 0, partial_sum_r(Z, t) = -alpha*Z'(t)",
        equations="8.2",
    )
    d.prove(
        "the series leaves only its last term in the heat equation",
        f"partial_sum_t - partial_sum_rr - geometry*partial_sum_r/r = alpha*diff(C{TERMS}(r, Z), t, {TERMS + 1})",
        equations="8.2",
        note="The series is formal: the paper takes that remainder to tend to zero.",
    )
    _steady_front(d.section())


def _any_coefficient(d: Derivation) -> None:
    """(8.3) solves L C_(n+1) = C_n, for the Laplacian L, with no value and no slope at r = R."""
    d.symbols("n, i, j, h")
    d.assume("n, i, j >= 0")
    d.prove(
        "coefficients of any order, slab and sphere",
        "C_rr(n + 1, r, R) + geometry*C_r(n + 1, r, R)/r = C(n, r, R) for geometry != 1",
        equations="8.3",
    )
    d.prove(
        "their conditions at the front",
        "limit(C(n + 1, r, R), r, R) = 0, limit(C_r(n + 1, r, R), r, R) = 0 for geometry != 1",
        equations="8.3",
    )
    d.prove(
        "coefficients of any order, cylinder",
        "part_rr(i + 1, j, h + 1/(i + 1), r, R) + part_r(i + 1, j, h + 1/(i + 1), r, R)/r = part(i, j, h, r, R),"
        " part_rr(0, j, h, r, R) + part_r(0, j, h, r, R)/r = 0",
        equations="8.3",
        note=f"Part by part. The conditions at the front are proved for each order up to {TERMS + 1}, above.",
    )


def _structure(d: Derivation) -> None:
    d.prove(
        "structure of the cylinder's first terms",
        "diff(C1(r, R), R) = -R*log(r/R),"
        " diff(C2(r, R), R) = R/4*(r^2 - R^2 - (r^2 + R^2)*log(r/R)),"
        " diff(C2(r, R), R, 2) = (r^2 - R^2)/2 - (r^2 + 3*R^2)/4*log(r/R)",
        equations="8.4",
        note="The first two terms of (8.2) are sums of these, with weights that depend on the time alone.",
    )


def _steady_front(d: Derivation) -> None:
    """The inverse problem for a front at constant speed v in the slab, where the series sums to an exponential."""
    d.symbols("v")
    d.assume("geometry = 0", "v > 0")
    d.solution(R="1 - v*t", T="alpha*(exp(v*(r - 1 + v*t)) - 1)")
    d.let("sum_of_terms", field_behind("1 - v*t", TERMS + 1))
    d.prove(
        "the series for a steady front",
        f"limit((T(1 - v*t + x, t) - sum_of_terms(1 - v*t + x, t))/x^{TERMS + 1}, x, 0) = 0",
        equations="8.2",
    )
    conditions = ", ".join(map(d.equation, ["heat", "front", "stefan", "start"]))
    d.prove("its sum is an exact solution", conditions, equations="8.2")
    d.prove(
        "the surface condition that produces it",
        "T(1, t) + beta*T_r(1, t) = alpha*((1 + beta*v)*exp(v^2*t) - 1)",
        equations="8.2",
    )
