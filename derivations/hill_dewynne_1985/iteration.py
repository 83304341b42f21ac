"""Section 7: approximation by integral iteration, with the front's position R in place of time."""

from symstefan import Derivation

from ..inward_freezing import COPY, GAMMA, green


def next_time(field: str) -> str:
    """(7.2), from a formula in x for the field before."""
    return f"integral(W(x)*(alpha + {field}), x, R, 1)"


def next_field(field: str) -> str:
    """(7.1), from a formula in x for the field before."""
    return f"diff(integral(x^geometry*K(r, x)*(alpha + {field}), x, R, r), R)/diff({next_time(field)}, R)"


def iterate(d: Derivation, order: int) -> None:
    """Define time0 to time<order>, and the fields field0 and on that lead to them, in closed form."""
    for n in range(order + 1):
        before = f"field{n - 1}(x, R)" if n else "0"
        d.let(f"time{n}", next_time(before), work_out=True)
        if n < order:
            d.let(f"field{n}", next_field(before), work_out=True)


def add(d: Derivation) -> None:
    d.assume("R < r < 1")
    _any_order(d.section())
    _second_iterate(d.section())
    _convergence(d.section("geometry = 0", "beta = 0", "alpha = 2"))


def _any_order(d: Derivation) -> None:
    d.function("Tn(r, R)")
    d.assume("Tn(R, R) = 0")
    d.let("t_next", next_time("Tn(x, R)"))
    d.let("T_next", next_field("Tn(x, R)"))
    d.assume("diff(t_next, R) != 0")
    d.prove(
        "each iterate solves the heat equation with the rate of the one before",
        "T_next_rr + geometry*T_next_r/r = Tn_R/diff(t_next, R)",
        equations="7.1 7.2",
        note="So an iterate that repeats itself is an exact solution.",
    )
    d.prove(
        "each iterate meets the conditions",
        "T_next(1, R) + beta*T_next_r(1, R) = 1, T_next(R, R) = 0, T_next_r(R, R) = -alpha/diff(t_next, R)",
        equations="7.1 7.2",
    )


def _second_iterate(d: Derivation) -> None:
    d.let("T0", "K(r, R)/Q(R)")
    d.prove("iterate 0", f"T_pss = {next_field('0')}, t_pss = {next_time('0')}", equations="7.1 7.2")
    d.prove("iterate 1", f"t_1 = {next_time('T0(x, R)')}", equations="7.2")
    d.let("T1", next_field("T0(x, R)"), work_out=True)
    d.prove("field of iterate 1", f"T1 = {next_field('T0(x, R)')}", equations="7.1")
    d.prove("iterate 2", f"t_2 = {next_time('T1(x, R)')}", equations="7.2")

    d.let("M_sum", "integral(W(x)*Q(x), x, R, 1)")
    d.let("B_sum", "integral(W(x)*integral(W(e)*K(x, e), e, R, x), x, R, 1)")
    d.let("u1_sum", "integral(W(x)*T0(x, R), x, R, 1)")
    d.let("lag", green("Q(x)"))
    d.prove(
        "iterate 2 lies between the bounds",
        "t_pss <= t_2 <= t_1",
        via=[
            "z(R) + M(R) = z(R) + M_sum > 0",
            "t_2 - t_pss = (z(R)*u1_sum + B_sum)/(z(R) + M_sum) >= 0",
            "t_1 - t_2 = -integral(W(e)*lag(e, R), e, R, 1)/(z(R) + M_sum) >= 0",
        ],
        equations="7.2",
    )

    # t_2 is 0 at R = 1 and positive at R = 0. If it rises as R leaves 0, two positions have the same time.
    d.prove("iterate 2 can be inverted for the slab", "diff(t_2, R) < 0 for geometry = 0", equations="7.2")
    d.prove(
        "iterate 2 cannot be inverted for the cylinder",
        "limit((t_2 - t_2(0))/(alpha*R^2*(-log(R))^3), R, 0) > 0 for geometry = 1",
        equations="7.2",
    )
    sphere = d.section("geometry = 2")
    sphere.prove(
        "slope of iterate 2 at the centre",
        "limit(diff(t_2, R), R, 0) = (alpha - 1)*(5*beta^3 + 6*beta^2 + 3*beta + 1)/(5*(beta^2 + beta + 1)^2)",
        equations="7.2",
    )
    turning = sphere.prove(
        "iterate 2 cannot be inverted for the sphere if alpha > 1",
        "limit(diff(t_2, R), R, 0) > 0 for alpha > 1",
        equations="7.2",
    )
    sphere.prove(
        "iterate 2 can be inverted for the sphere if alpha <= 1 and beta = 0",
        "diff(t_2, R) < 0 for alpha <= 1, beta = 0",
        equations="7.2",
    )
    sphere.erratum(
        "iterate 2 turns for every sphere, as printed",
        "limit(diff(t_2, R), R, 0) > 0",
        correction=turning,
        equations=["Section 7"],
        note=f"{COPY} Section 7 gives no condition on alpha.",
    )
    sphere.prove(
        "iterate 2 turns sooner for large beta",
        "t_2(0.005) < t_2(0) < t_2(0.2) for alpha = 0.9, beta = 10",
        equations="7.2",
    )


def _convergence(d: Derivation) -> None:
    iterate(d, 5)
    d.prove("iterate 5 of the slab", f"time5 = {next_time('field4(x, R)')}", equations="7.2")
    d.root("gamma", GAMMA, "gamma > 0", equations="7.2")
    errors = [f"abs(time{n}(0) - 1/(2*gamma))" for n in range(6)]
    d.prove("the slab's iterates approach its exact time", " > ".join(errors), equations="7.1 7.2")
