"""Points where balls alone give nothing: exact zeros, the far field, singular formulas, the start and the end."""

import mpmath
import pytest
from mpmath import erf, erfc, exp, inf, mpf, pi, sqrt

import symstefan
from symstefan import InputError, NoAnswerError


@pytest.mark.parametrize(
    "text",
    [
        "z*exp(z) - 3",
        "sqrt(abs(z*exp(z) - 3))",
        "sin(pi*a)",
        "cos(pi*x)",
        "erf(x) + erfc(x) - 1",
        "log(a^2) - 2*log(a)",
        "sqrt(a)*sqrt(8) - 4",
        "sqrt(sin(b)^2 + cos(b)^2 - 1)",
        "integral(exp(-u^2), u, 0, b) - sqrt(pi)/2*erf(b)",
        "integral(1/sqrt(u - 0.5), u, 0.5, x)",
    ],
)
def test_an_exact_zero(formula, text):
    assert formula(text) == 0


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("z*exp(z) - 3 + 1e-300", lambda: "1e-300"),
        ("sin(b)^2 + cos(b)^2 - 1 + exp(-1e9)", lambda: exp(-(10**9))),
        ("a - a*erf(1e4*x)", lambda: 2 * erfc(5000)),
        ("a + (b - a)*erf(-1e4*x) + b - 4", lambda: mpf("-1.7") * erfc(5000)),
        ("1 - erf(1e4*x)/erf(2e4*x)", lambda: erfc(5000)),
        ("(erf(2e4*x) - erf(1e4*x))/(1 - erf(1e4*x))*a - 2", lambda: -2 * erfc(10_000) / erfc(5000)),
        ("tanh(1e6*a) - 1", lambda: -2 * exp(-4_000_000)),
        ("log(1 + exp(-1e6*a))", lambda: exp(-2_000_000)),
        ("exp(1e8*a)*erfc(sqrt(1e8*a))", lambda: exp(2 * 10**8) * erfc(sqrt(2 * 10**8))),
        ("erfc(1e9*sqrt(a))", lambda: erfc(10**9 * sqrt(2))),
        ("integral(a - a*erf(u), u, 0, inf)", lambda: 2 / sqrt(pi)),
        ("integral(erf(u)/u^2, u, 1, inf)", lambda: erf(1) + mpmath.e1(1) / sqrt(pi)),
    ],
)
def test_a_result_that_is_nearly_all_cancelled(formula, agree, text, expected):
    assert agree(formula(text), expected(), 25)


@pytest.mark.parametrize(
    ("text", "inputs", "expected"),
    [
        ("sin(a*(x - 0.5))/(x - 0.5)", {}, "2"),
        ("sinh(a*x)/a + b", {"a": 0, "b": 0}, "0.5"),
        ("(exp(a) - exp(b))/(a - b)/exp(b)", {"b": 2}, "1"),
        ("limit(sin(u*x)/u, u, 0)", {}, "0.5"),
        ('{ "z*exp(z) > 3" = "1", otherwise = "7" }', {}, "7"),
        ('{ "z*exp(z) >= 3" = "1", otherwise = "7" }', {}, "1"),
        ("a + b*erf(x/sqrt(t))", {"t": 0}, "2.3"),
        ("a + b*erf(x/sqrt(t))", {"t": 0, "x": -1}, "1.7"),
        ("a + b*erf(x/sqrt(t))", {"t": 0, "x": 0}, "2"),
        ("exp(-x^2/t)/sqrt(t)", {"t": 0}, "0"),
        ("(z - 2)/sqrt(t)", {"t": 0}, -inf),
        ("(z*exp(z) - 3)/sqrt(t)", {"t": 0}, "0"),
        ("integral(erfc(u/sqrt(t)), u, 0, sqrt(a*t))", {"t": 0}, "0"),
        ("integral(erfc(u/sqrt(t)), u, 0, inf)", {"t": 0}, "0"),
        ("integral(u/t, u, 0, sqrt(a*t))", {"t": 0}, "1"),
        ("integral(t/(t^2 + u^2), u, 0, t)/pi", {"t": 0}, "0.25"),
        ("integral(1/u, u, t, a*t)/log(2)", {"t": 0}, "1"),
    ],
)
def test_a_tie_or_a_limit(formula, agree, text, inputs, expected):
    assert agree(formula(text, **inputs), expected, 25)


@pytest.mark.parametrize(
    ("text", "inputs"),
    [
        ("a/b", {"a": 0, "b": 0}),
        ("a/(a + b)", {"a": 0, "b": 0}),
        ("1/(x - 0.5)", {}),
        ("(x - 0.5)/abs(x - 0.5)", {}),
        ("(z*exp(z) - 3)/(sin(b)^2 + cos(b)^2 - 1)", {}),
        ("sin(1/t)", {"t": 0}),
        ("integral(1/u, u, 0, a)", {}),
    ],
)
def test_what_has_no_limit_gets_no_digits(formula, text, inputs):
    with pytest.raises(NoAnswerError, match="digits of 'y' were not reached"):
        formula(text, **inputs)


@pytest.mark.parametrize("text", ["sqrt(b - 1)", "log(-x)", '{ "x > 1" = "1" }'])
def test_what_is_not_real_has_no_value(formula, text):
    assert formula(text) is None


def front_moving_as(path, outputs='rate = "R*R\'(t)"\nspeed = "R\'(t)"'):
    return symstefan.Problem.from_text(
        'format = 1\ncoordinates = ["r", "t"]\nfronts = ["R"]\n[parameters]\nK = 3.1234567e-7\n'
        f'[equations]\nplain = "1 = 1"\n[solution]\nR = "{path}"\n[outputs]\n{outputs}'
    )


def test_a_droplet_as_it_vanishes(agree):
    found = symstefan.values(front_moving_as("sqrt(0.00123457^2 - K*t)"), R=0)
    assert agree(found["t"], mpf("0.00123457") ** 2 / mpf("3.1234567e-7"), 15)
    assert agree(found["rate"], mpf("-3.1234567e-7") / 2, 15)
    assert found["speed"] == -inf


def test_a_front_that_vanishes_at_an_irrational_time(agree):
    found = symstefan.values(front_moving_as("(2 - K*exp(t))^(1/3)"), R=0, only="t")
    assert agree(found["t"], mpmath.log(2 / mpf("3.1234567e-7")), 15)


def test_a_given_front_moves_with_time_in_a_limit(agree):
    found = symstefan.values(front_moving_as("sqrt(K*t)", 'ratio = "R^2/t"'), R=0)
    assert agree(found["ratio"], "3.1234567e-7", 15)


def test_a_front_that_turns_back_is_met_first_on_its_way_out():
    found = symstefan.values(front_moving_as("t*(2 - t)"), R=["0", "0.75", "1", "-3", "2"], only="t")
    assert found["t"][:4] == [0, 0.5, 1, 3]
    assert "R = 2 is never reached" in str(found.failures[4])


@pytest.mark.parametrize(("place", "guess"), [(3, "4.0356"), (10, "81.0057")])
def test_a_front_that_trembles_is_met_at_its_first_crossing(agree, place, guess):
    """The guesses are the first of four million samples to pass the place."""
    expected = mpmath.findroot(lambda t: sqrt(t) + mpmath.sin(100 * t) - place, mpf(guess), solver="newton")
    assert agree(symstefan.values(front_moving_as("sqrt(t) + sin(100*t)"), R=place)["t"], expected, 15)


@pytest.mark.parametrize(
    ("target", "inputs"),
    [
        ("neumann-one-phase", {"s": -1}),
        ("gottlieb-cylinder", {"R": 0}),
        ("gottlieb-cylinder", {"R": "0.06"}),
        ("inward-solidification", {"R": "1.5", "only": "t_pss"}),
    ],
)
def test_a_place_that_the_front_never_reaches(target, inputs):
    with pytest.raises(InputError, match="is never reached"):
        symstefan.values(target, **inputs)


def test_both_phases_have_their_value_on_the_front():
    found = symstefan.values("salva-tarzia", s="0.0123", x="0.0123")
    assert [found[name] for name in ("T1", "T2", "T")] == [0, 0, 0]


def test_the_start_is_the_initial_state(agree):
    found = symstefan.values("salva-tarzia", t=0, x=["0", "0.11"])
    assert found["s"] == [0, 0]
    assert found["T2"] == [0, None]
    assert agree(found["T"][1], -15, 15)
    assert symstefan.values("disc-step-response", tau=0, r="0.5", z="0.3", only="S")["S"] == 0


def test_fluxes_that_nearly_balance(agree):
    """To first order in lambda, q1 (1 + sqrt(pi) lambda) = q2."""
    found = symstefan.values("salva-tarzia", q1="0." + "9" * 40, q2=1, digits=30)
    assert agree(found["lambda"], mpf("1e-40") / sqrt(pi), 30)


def test_a_root_far_below_the_range_of_doubles(agree):
    problem = symstefan.Problem.from_text(
        'format = 1\n[equations]\nplain = "1 = 1"\n[roots.z]\nsolves = "E1(z) = 1e7"\nwhere = "z > 0"'
    )
    assert agree(symstefan.values(problem)["z"], exp(-(10**7) - mpmath.euler), 15)


@pytest.mark.parametrize(("number", "side"), [("1", "below"), ("1.2", "below"), ("-1", "above")])
def test_parameters_with_no_root_get_the_reason(number, side):
    problem = symstefan.Problem.from_text(
        'format = 1\n[parameters]\nSt = 0.5\n[equations]\nplain = "1 = 1"\n'
        '[roots.z]\nsolves = "sqrt(pi)*z*exp(z^2)*(1 - erf(z)) = St"\nwhere = "z > 0"'
    )
    with pytest.raises(InputError, match=f"roots.z: for St = {number}, .* no root: its left side stays {side}"):
        symstefan.values(problem, St=number)


def test_a_condition_on_a_field_is_false_where_the_field_has_no_value():
    problem = symstefan.Problem.from_text("""
        format = 1
        coordinates = ["x", "t"]
        fronts = ["s"]
        fields = { u = "0 < x < s(t)" }
        equations = { plain = "1 = 1" }
        define = { path = { "t < 1" = "t", "t < 5" = "1" } }
        solution = { u = "sqrt(2)*x", s = "path" }
        outputs = { y = { "u <= sqrt(1/2)" = "1", "u < 9" = "2", otherwise = "3" } }
    """)
    found = symstefan.values(problem, t=["0.6", "2", "7"], x=["-1", "0.5", "0.9"], only="y")
    assert found["y"] == [3, 1, 3, 3, 1, 2, 3, 3, 3]
