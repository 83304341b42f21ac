"""Section 9: a fast reaction at the front, and a slow one of first order behind it."""

from symstefan import Derivation

from ..inward_freezing import COPY, POINTS, green


def add(d: Derivation) -> None:
    d.definition("9.1", d.equation("heat"))
    d.definition("9.2", f"{d.equation('surface')}, {d.equation('front')}")
    d.definition("9.3", f"{d.equation('stefan')}, {d.equation('start')}")
    d.definition("9.4", "alpha = rho*omega/c0, beta = 1/(a*h_D), k^2 = a^2*k1/D")
    d.let("c0", "K(r, R)/Q(R)")
    _closed_forms(d.section("0 < R < 1", "r > 0", clock="R"))
    d.assume("0 < R(t) < 1")
    bounded, rising = d.suppose("c >= 0"), d.suppose("c_t >= 0")

    d.prove(
        "integral for the concentration",
        "c = diff(integral(x^geometry*K(r, x)*(alpha + c(x, t)), x, R, r), t)",
        equations="9.9",
    )
    d.let("content", "integral(W(x)*(alpha + c(x, t)), x, R, 1)")
    time = d.prove("integral for the time of reaction", "t = content", since="t = 0", equations="9.10")
    slab = d.section("geometry = 0", "k = 3")
    slab.let("printed", "integral(W(x)/dK(x)*(alpha + c(x, t)), x, R, 1)")
    slab.let("least", "alpha*integral(W(x)*(1 - 1/dK(x)), x, R, 1)")
    slab.erratum(
        "integral for the time of reaction as printed",
        "t = printed",
        correction=time,
        margin="least",
        via="t - printed - least = content - printed - least = integral(W(x)*(1 - 1/dK(x))*c(x, t), x, R, 1) >= 0",
        using=[time, bounded],
        at={"geometry": "slab", "alpha": "2", "beta": "0.5", "k": "3", "R": "0.25"},
        equations="9.10",
        note=f"{COPY} The bracket has a denominator that does not belong there.",
    )
    d.prove(
        "the pseudo-steady concentration is a bound",
        "c <= c0",
        via=f"c - c0 = {green('c_t(x, t)')} <= 0",
        using=[rising],
        equations="9.7",
    )
    d.prove(
        "the pseudo-steady time of reaction is a bound",
        "t >= alpha*integral(W(x), x, R, 1)",
        via="t - alpha*integral(W(x), x, R, 1) = integral(W(x)*c(x, t), x, R, 1) >= 0",
        using=[time, bounded],
        equations="9.8 9.10",
    )
    d.check(
        "bounds on the reaction, numerically",
        "0 <= c <= c_pss <= 1, c_t >= 0, t_pss <= t <= (1 + 1/alpha)*t_pss",
        runs=[{"geometry": "cylinder", "alpha": "2", "beta": "0.5", "k": "3"}],
        at=POINTS,
    )


def _closed_forms(d: Derivation) -> None:
    kernel = d.prove("kernel of the reaction", "K_rr(r, R) + geometry*K_r(r, R)/r = k^2*K(r, R)", equations="9.5")
    d.erratum(
        "kernel of the reaction as printed",
        "K_rr(r, R) + geometry*K_r(r, R)/r = 0",
        correction=kernel,
        equations="9.5",
        note=f"{COPY} The term in k^2 is missing, so the kernel that (9.7)-(9.10) need does not solve it.",
    )
    d.prove("conditions on the kernel", "K(R, R) = 0, R^geometry*K_r(R, R) = 1", equations="9.6")
    d.prove(
        "pseudo-steady concentration",
        "c_pss = K(r, R)/(K(1, R) + beta*K_r(1, R)) for R < r <= 1",
        equations="9.7",
    )
    d.prove(
        "it solves the steady problem",
        "c0_rr + geometry*c0_r/r = k^2*c0, c0(1, R) + beta*c0_r(1, R) = 1, c0(R, R) = 0",
        equations="9.7",
    )
    d.prove("pseudo-steady time of reaction", "t_pss = alpha*integral(W(x), x, R, 1)", since="R = 1", equations="9.8")
    d.prove("its Stefan condition", "c0_r(R, R)*diff(t_pss, R) = -alpha", equations="9.8")
