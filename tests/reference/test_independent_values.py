"""Certified values against numbers that were worked out apart from this package."""

import json
from pathlib import Path

import mpmath
import pytest
from mpmath import besseli, besselk, cosh, erf, exp, log, mpf, pi, sinh, sqrt

import symstefan

CASES = json.loads((Path(__file__).parent.parent / "data" / "values.json").read_text())


def has_closed_form(case):
    if case["problem"].startswith("inward-"):
        return "t" not in case["expect"]
    return case["problem"] not in ("kozlov-disc", "frozen-bulb")


@pytest.mark.parametrize("case", list(filter(has_closed_form, CASES)), ids=lambda case: case["problem"])
def test_reference_value(case, agree):
    found = symstefan.values(case["problem"], case["inputs"], digits=case["digits"] + 2, only=case["expect"]).as_json()
    assert found["accuracy"] == dict.fromkeys(case["expect"], "certified")
    for name, expected in case["expect"].items():
        assert agree(mpf(found["rows"][0][name]), expected, case["digits"])


@pytest.mark.parametrize("power", range(-12, 9, 2))
def test_stefan_numbers_from_tiny_to_huge(power, agree):
    ste = mpf(10) ** power
    found = symstefan.values("neumann-one-phase", c=f"1e{power}", L=20, digits=60)["lambda"]
    expected = mpmath.findroot(lambda y: log(sqrt(pi) * erf(exp(y)) / ste) + y + exp(2 * y), (-15, 1.5), "illinois")
    assert agree(found, exp(expected), 60)


def test_ten_thousand_digits_satisfy_the_equation():
    from flint import arb

    from symstefan.precise.precision import working_precision

    text = symstefan.values("neumann-one-phase", digits=10_000).as_json()["rows"][0]["lambda"]
    assert len(text) == 10_002
    with working_precision(34_000):
        below, above = (arb(text) + step * arb(10) ** -10_000 for step in (-1, 1))
        sides = [arb.pi().sqrt() * z * (z * z).exp() * z.erf() * 334_000 for z in (below, above)]
        assert sides[0] < 4200 * 20 < sides[1]


def integral(function, low, high):
    """To a relative accuracy, however short the range or small the function."""
    size = abs(function((low + high) / 2)) or 1
    return size * (high - low) * mpmath.quad(lambda u: function(low + (high - low) * u) / size, [0, 1])


FRONTS = ["0", "0.3", "0.999999999999"]


@pytest.mark.parametrize("front", FRONTS)
@pytest.mark.parametrize(("geometry", "beta"), [(0, "0"), (1, "0"), (1, "0.7"), (2, "0"), (2, "0.7")])
def test_bounds_on_inward_freezing_are_their_integrals(geometry, beta, front, agree):
    found = symstefan.values(
        "inward-solidification", geometry=geometry, alpha="2.5", beta=beta, R=front, only="t_pss,t_1,t_lower"
    )
    with mpmath.workdps(60 if front == FRONTS[-1] else 25):
        alpha, beta, front = mpf("2.5"), mpf(beta), mpf(front)

        def steady(r, x):
            return r - x if geometry == 0 else log(r / x) if geometry == 1 else 1 / x - 1 / r

        def weight(x):
            return x**geometry * (steady(1, x) + beta)

        def profile(x):
            return 1 if front == 0 and geometry else steady(x, front) / (steady(1, front) + beta)

        def second_profile(x):  # Its Laplacian is 1, and it starts flat from the front.
            inner = front ** (geometry + 1) * steady(x, front) if front else 0
            return ((x**2 - front**2) / 2 - inner) / (geometry + 1)

        t_pss = alpha * integral(weight, front, 1)
        t_1 = t_pss + integral(lambda x: weight(x) * profile(x), front, 1)
        t_lower = sqrt(t_pss**2 + 2 * alpha * integral(lambda x: weight(x) * second_profile(x), front, 1))
    assert all(agree(found[name], value, 15) for name, value in [("t_pss", t_pss), ("t_1", t_1), ("t_lower", t_lower)])


@pytest.mark.parametrize("geometry", ["slab", "cylinder", "sphere"])
@pytest.mark.parametrize("beta", ["0", "0.7"])
def test_the_estimate_t_2_is_continuous_at_both_ends(geometry, beta, agree):
    fronts = ["0", "1e-60", "0." + "9" * 30, "1"]
    found = symstefan.values("inward-solidification", geometry=geometry, beta=beta, R=fronts, only="t_2,t_pss")
    assert agree(found["t_2"][1], found["t_2"][0], 15)
    assert found["t_2"][3] == 0
    # Early on every shape is a slab, for which t_2 = t_pss (1 + 3/10) at alpha = 1, or t_pss behind a film.
    assert agree(found["t_2"][2], found["t_pss"][2] * mpf("1.3" if beta == "0" else "1"), 15)


@pytest.mark.parametrize("front", FRONTS)
@pytest.mark.parametrize("geometry", [0, 1, 2])
@pytest.mark.parametrize("k", ["0", "1e-15"])
def test_a_very_slow_reaction_is_solidification(geometry, front, k, agree):
    inputs = {"geometry": geometry, "alpha": "2.5", "beta": "0.7", "R": front, "r": "0.9999999999995"}
    found = symstefan.values("inward-reaction", inputs, k=k, only="t_pss,c_pss", digits=27)
    expected = symstefan.values("inward-solidification", inputs, only="t_pss,T_pss", digits=27)
    assert agree(found["t_pss"], expected["t_pss"], 26)
    assert agree(found["c_pss"], expected["T_pss"], 26)


@pytest.mark.parametrize("k", ["1e-9", "3"])
@pytest.mark.parametrize("geometry", [0, 1, 2])
def test_the_pseudo_steady_time_of_complete_reaction(geometry, k, agree):
    found = symstefan.values("inward-reaction", geometry=geometry, alpha="2.5", beta="0.7", k=k, R=0, only="t_pss")
    k, beta = mpf(k), mpf("0.7")
    if geometry == 1:  # The weight is x (A K0(k x) - B I0(k x)), and both integrals are tabulated.
        a, b = besseli(0, k) + beta * k * besseli(1, k), besselk(0, k) - beta * k * besselk(1, k)
        expected = a * (1 - k * besselk(1, k)) / k**2 - b * besseli(1, k) / k
    else:
        film = 1 - beta * geometry / 2
        expected = integral(
            lambda x: x ** (geometry // 2) * (film * sinh(k * (1 - x)) / k + beta * cosh(k * (1 - x))), mpf(0), 1
        )
    assert agree(found["t_pss"], mpf("2.5") * expected, 15)
