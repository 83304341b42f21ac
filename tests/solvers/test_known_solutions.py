"""The numerical methods against values computed apart from them, exact solutions and integral identities."""

import json
from collections import defaultdict
from pathlib import Path

import mpmath
import pytest

import symstefan
from tests.solvers.statements import assert_agree, changed, unsolved


def reference_times():
    """The cases that take a numerical method, grouped so that each group is one run."""
    groups = defaultdict(list)
    for case in json.loads((Path(__file__).parent.parent / "data" / "values.json").read_text()):
        if case["problem"].startswith("inward-") and "t" in case["expect"]:
            parameters = tuple(item for item in case["inputs"].items() if item[0] != "R")
            groups[case["problem"], parameters, case["digits"]].append((case["inputs"]["R"], case["expect"]["t"]))
    return [(*key, rows) for key, rows in groups.items()]


@pytest.mark.parametrize(("name", "parameters", "digits", "rows"), reference_times())
def test_reference_times(name, parameters, digits, rows):
    values = symstefan.values(name, dict(parameters), R=[front for front, _ in rows], digits=digits + 1, only="t")
    assert not values.failures
    assert values.accuracy == {"t": "estimated"}
    with mpmath.workdps(60):
        for found, (_, expected) in zip(values.column("t"), rows, strict=True):
            assert abs(found / mpmath.mpf(expected) - 1) < 10.0**-digits


@pytest.mark.parametrize(
    ("name", "inputs"),
    [
        ("neumann-one-phase", {"t": "7,3600", "x": "0.0001,0.01"}),
        ("gottlieb-cylinder", {"t": "40,3000", "r": "0.03,0.049"}),
        ("gottlieb-cylinder", {"R": "1e-6", "r": "0.001", "U1": 300}),
        ("two-fronts-slab", {"t": "0.003,0.2", "r": "0.35,0.97"}),
        ("two-fronts-slab", {"R2": "0.25", "r": "0.3,0.9", "alpha1": 2, "alpha2": "0.5", "c": "0.25", "V": "-1.5"}),
        ("neumann-two-phase", {"t": "100", "x": "0.001,0.005"}),
        ("kirchhoff-melting", {"t": "100", "x": "0.0005"}),
        ("flux-face", {"t": "100", "x": "0.0001"}),
        ("convective-face", {"t": "100", "x": "0.0001"}),
    ],
)
def test_spectral_method_gives_ten_digits_of_exact_solutions(name, inputs):
    problem = symstefan.load(name)
    names = [name for name in ("t", *problem.fronts, *problem.fields) if name not in inputs]
    exact = symstefan.values(problem, inputs, digits=25, only=names)
    found = symstefan.values(unsolved(problem), inputs, digits=10, only=names, method="spectral")
    for name in names:
        assert_agree(found, name, exact.column(name), 10)


@pytest.mark.parametrize(("method", "digits"), [("spectral", 10), ("series", 30)])
def test_slab_is_neumanns(method, digits):
    with mpmath.workdps(50):
        root = mpmath.findroot(lambda z: z * mpmath.exp(z * z) * mpmath.erf(z) - 10 / mpmath.sqrt(mpmath.pi), 1.2)
        times = [(depth / (2 * root)) ** 2 for depth in (mpmath.mpf("0.5"), 1)]
        fields = [1 - mpmath.erf(root * mpmath.mpf(share)) / mpmath.erf(root) for share in ("0.6", "0.3")]
    inputs = {"geometry": "slab", "alpha": "0.1", "R": "0.5,0", "r": "0.7"}
    values = symstefan.values("inward-solidification", inputs, digits=digits, only="t,T", method=method)
    assert_agree(values, "t", times, digits)
    assert_agree(values, "T", fields, digits)


def test_travelling_wave_and_its_derivatives():
    """T = 2 (exp(3 (r - R)) - 1) with R = 1 - 3 t, so the surface's value starts from 0 and varies."""
    outputs = {"rate": "T_t", "slope": "T_r", "speed": "R'(t)"}
    problem = changed(heat="T_t = T_rr", surface="T(1, t) = 2*(exp(9*t) - 1)", outputs=outputs)
    values = symstefan.values(problem, t="0.2", r="0.9")
    with mpmath.workdps(30):
        growth = mpmath.exp(1.5)
        expected = {"R": "0.4", "T": 2 * (growth - 1), "rate": 18 * growth, "slope": 6 * growth, "speed": -3}
    for name, value in expected.items():
        assert_agree(values, name, value, 10 if name in "RT" else 8)


def assert_vanishes(values, name, tolerance=1e-10):
    assert not values.failures
    for value, error in zip(values.column(name), values.errors(name), strict=True):
        assert abs(value) <= error < tolerance


# Dewynne & Hill (1984), (5.4) and (6.7): the surface's data over time equal a moment of the heat in the sphere.
MOMENT = "integral(x*(1 - x)*(2 + T(x, t)), x, R(t), 1)"
CONTENT = "integral(x^2*(2 + T(x, t)), x, R(t), 1)"


@pytest.mark.parametrize(
    ("equations", "residual"),
    [
        ({"surface": "T(1, t) = sqrt(t)"}, f"2*t^(3/2)/3 - {MOMENT}"),
        ({"surface": "T(1, t) = 1 + sin(40*t)/2"}, f"t + (1 - cos(40*t))/80 - {MOMENT}"),
        ({"surface": "T(1, t) = 1 + exp(-(10000*t - 713)^2)"}, f"t + sqrt(pi)/10000 - {MOMENT}"),
        ({"surface": "T_r(1, t) = 3 + t"}, f"3*t + t^2/2 - {CONTENT}"),
        ({"surface": "T_r(1, t) = (2 + t)*(1 - T(1, t))"}, f"integral((2 + u)*(1 - T(1, u)), u, 0, t) - {CONTENT}"),
        ({"heat": "T_t = diff(r^2*(1 + 4*T)*T_r, r)/r^2"}, f"3*t - {MOMENT}"),
        ({"start": "R(0) = 0.8", "initial": "T(r, 0) = 5*r - 4"}, f"t + 61/1500 - {MOMENT}"),
    ],
    ids=["root", "periodic", "pulse", "flux", "newton", "diffusivity", "shell"],
)
def test_heat_is_conserved(equations, residual):
    problem = changed(outputs={"residual": residual}, **equations)
    assert_vanishes(symstefan.values(problem, R="0.3", only="residual,t"), "residual")


def test_two_fronts_in_a_sphere():
    """Hill & Dewynne (1985), (10.7), with the factor c = 2 on the inner field that it needs."""
    residual = (
        "1.5*t - integral(x*(1 - x)*(4 + T(x, t)), x, R(t), 1) - integral(x*(1 - x)*(2 + 2*U(x, t)), x, Z(t), R(t))"
    )
    problem = changed(
        fronts="R Z",
        fields={"T": "R(t) < r < 1", "U": "Z(t) < r < R(t)"},
        inner="2*U_t = U_rr + 2*U_r/r",
        between="U(R, t) = 0",
        innermost="U(Z, t) = -0.5",
        stefan="T_r(R, t) - U_r(R, t) = -2*R'(t)",
        second="U_r(Z, t) = -Z'(t)",
        both="Z(0) = 1",
        outputs={"residual": residual},
    )
    assert_vanishes(symstefan.values(problem, Z="0.2", only="residual,t"), "residual")


def test_two_phases_in_a_sphere():
    """Hill & Dewynne (1985), (11.6). The condition at the centre is left unsaid, and one at the front is repeated."""
    residual = f"t - integral(U(0, u), u, 0, t) - {MOMENT} - 2*integral(x*(1 - x)*U(x, t), x, 0, R(t)) - 1/6"
    problem = changed(
        fields={"T": "R(t) < r < 1", "U": "0 < r < R(t)"},
        liquid="2*U_t = U_rr + 2*U_r/r",
        melting="U(R, t) = 0",
        continuous="T(R, t) = U(R, t)",
        stefan="T_r(R, t) - U_r(R, t) = -2*R'(t)",
        initial="U(r, 0) = -0.5",
        outputs={"residual": residual},
    )
    assert_vanishes(symstefan.values(problem, R="0.6", only="residual,t"), "residual")
