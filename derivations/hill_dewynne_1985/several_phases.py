"""Sections 10 and 11: two moving fronts, and a liquid that starts above its freezing point."""

from collections.abc import Mapping

from symstefan import Derivation

from ..inward_freezing import COPY


def _state(d: Derivation, equations: Mapping[str, list[str]]) -> None:
    first, *_, last = equations
    for label, texts in equations.items():
        d.definition(label, ", ".join(texts))
        d.assume(*texts, called=f"equations ({first})-({last})")


def _two_front_integral(weight: str, second_phase: str) -> str:
    return (
        f"(1 - V)*t = integral({weight}*(alpha1 + alpha2 - c*V + T1(x, t)), x, R1, 1)"
        f" + integral({weight}*(alpha2 - c*V + {second_phase}), x, R2, R1)"
    )


def add_two_fronts(d: Derivation) -> None:
    d.symbols("alpha1, alpha2, c, V")
    d.assume("alpha1, alpha2, c > 0", "V < 0")
    d.function("R1(t)")
    d.function("R2(t)")
    d.function("T1(r, t)", "R1(t) < r < 1")
    d.function("T2(r, t)", "R2(t) < r < R1(t)")
    d.assume("0 < R1(t) < 1", "0 < R2(t) < R1(t)")
    d.let("T1_pss", "K(r, R1)/K(1, R1)")
    d.let("T2_pss", "V*K(R1, r)/K(R1, R2)")
    d.prove(
        "pseudo-steady outer phase",
        "T1_pss_rr + geometry*T1_pss_r/r = 0, T1_pss(1, t) = 1, T1_pss(R1, t) = 0 for R1 < r < 1",
        equations="10.9",
    )
    inner = d.prove(
        "pseudo-steady inner phase",
        "T2_pss_rr + geometry*T2_pss_r/r = 0, T2_pss(R1, t) = 0, T2_pss(R2, t) = V for R2 < r < R1",
        equations="10.10",
    )
    printed = d.section()
    printed.let("T2_printed", "V*K(r, R2)/K(R1, R2)")
    printed.solution(R1="1/(1 + t)", R2="1/(1 + 2*t)")
    printed.erratum(
        "pseudo-steady inner phase as printed",
        "T2_printed(R1, t) = 0, T2_printed(R2, t) = V",
        correction=inner,
        equations="10.10",
        note=f"{COPY} It takes the two values of (10.4) at the wrong fronts.",
    )
    _state(
        d,
        {
            "10.1": ["T1_t = T1_rr + geometry*T1_r/r"],
            "10.2": ["c*T2_t = T2_rr + geometry*T2_r/r"],
            "10.3": ["T1(1, t) = 1", "T1(R1, t) = 0"],
            "10.4": ["T2(R1, t) = 0", "T2(R2, t) = V"],
            "10.5": ["-alpha1*R1'(t) = T1_r(R1, t) - T2_r(R1, t)", "R1(0) = 1"],
            "10.6": ["-alpha2*R2'(t) = T2_r(R2, t)", "R2(0) = 1"],
        },
    )
    weight = "x^geometry*K(1, x)"
    time = d.prove(
        "integral for two fronts", _two_front_integral(weight, "c*T2(x, t)"), since="t = 0", equations="10.7"
    )
    d.section(problem="two-fronts-slab").erratum(
        "integral for two fronts as printed",
        _two_front_integral("(1 - x)", "T2(x, t)"),
        correction=time,
        equations="10.7",
        note=f"{COPY} T2 lacks its factor c. The counterexample is the exact solution for the slab.",
    )
    d.let("H", {"r >= R1": "alpha1 + alpha2 - c*V + T1", "r >= R2": "alpha2 + c*(T2 - V)", "otherwise": "0"})
    d.prove(
        "enthalpy form for two fronts",
        f"(1 - V)*t = integral({weight}*H(x, t), x, 0, 1)",
        using=[time],
        equations="10.8",
    )


def add_two_phases(d: Derivation) -> None:
    """The front is called S here, since R is that of the problem with one phase."""
    d.symbols("c")
    d.assume("c > 0")
    d.function("S(t)")
    d.function("Ts(r, t)", "S(t) < r < 1")
    d.function("Tl(r, t)", "0 < r < S(t)")
    d.assume("0 < S(t) < 1")
    d.let("phi(r)", "Tl(r, 0)", equations="11.3")
    _state(
        d,
        {
            "11.1": ["Ts_t = Ts_rr + geometry*Ts_r/r"],
            "11.2": ["c*Tl_t = Tl_rr + geometry*Tl_r/r"],
            "11.3": ["Ts(1, t) = 1", "Tl_r(0, t) = 0"],
            "11.4": ["Ts(S, t) = 0", "Tl(S, t) = 0"],
            "11.5": ["-alpha*S'(t) = Ts_r(S, t) - Tl_r(S, t)", "S(0) = 1"],
        },
    )
    d.let("w(x)", "x^geometry*K(1, x)")
    d.let("heat_in", "t - integral(Tl(0, tau), tau, 0, t)")
    time = d.prove(
        "integral for two phases",
        "heat_in = integral(w(x)*(alpha + Ts(x, t)), x, S, 1) + c*integral(w(x)*Tl(x, t), x, 0, S)"
        " - c*integral(w(x)*phi(x), x, 0, 1)",
        since="t = 0",
        equations="11.6",
    )
    d.let("H", {"r >= S": "alpha + Ts", "otherwise": "c*Tl"}, equations="11.8")
    d.prove(
        "enthalpy form for two phases",
        "heat_in = integral(w(x)*(H(x, t) - c*phi(x)), x, 0, 1)",
        using=[time],
        equations="11.7",
        note="At the start all is liquid, so the enthalpy is c phi.",
    )
