"""At random inputs, N digits agree with 2N digits, and with mpmath alone."""

import operator
from decimal import Decimal
from fractions import Fraction

import mpmath
import pytest
import sympy as sp
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from mpmath import erf, exp, mpf, pi, sqrt

import symstefan

digit_counts = st.integers(1, 45)


def sizes(low, high):
    return st.builds("{}e{}".format, st.integers(100, 999), st.integers(low - 2, high - 3))


def is_rounding_of(text, value, digits):
    """Whether the text has exactly so many digits, and is right to one unit in the last."""
    if value == 0:
        return text == "0"
    mantissa, _, exponent = text.partition("e")
    _, figures, last = Decimal(mantissa).as_tuple()
    return len(figures) == digits and abs(mpf(text) - value) < mpf(10) ** (last + int(exponent or 0))


@settings(max_examples=40)
@given(sizes(-12, 8), sizes(-6, 6), st.fractions(0, 1, max_denominator=1000), digit_counts)
def test_neumann_against_mpmath(ste, time, depth, digits):
    root = mpmath.findroot(
        lambda y: mpmath.log(sqrt(pi) * erf(exp(y)) / mpf(ste)) + y + exp(2 * y), (-15, 1.5), "illinois"
    )
    root, reach = exp(root), 2 * sqrt(mpf(time) * mpf("0.6") / (1000 * mpf(ste)))
    x = mpmath.nstr(root * reach * depth.numerator / depth.denominator * mpf("0.999999"), 12)
    found = symstefan.values("neumann-one-phase", c=ste, L=20, T_m=0, T_wall=20, t=time, x=x, digits=digits)
    (row,) = found.as_json()["rows"]
    expected = {"lambda": root, "s": root * reach, "T": 20 * (1 - erf(mpf(x) / reach) / erf(root))}
    assert all(is_rounding_of(row[name], value, digits) for name, value in expected.items())


def has_formulas(problem):
    slow = any(root.equation.difference.has(sp.Integral) for root in problem.roots.values())
    return not slow and problem.fronts and {*problem.fronts, *problem.fields} <= set(problem.solution)


@pytest.mark.parametrize("name", symstefan.list())
def test_each_entry_agrees_with_itself_at_twice_the_digits(name):
    problem = symstefan.load(name)
    if not has_formulas(problem):
        pytest.skip("it takes quadrature or a numerical method")
    factors = st.one_of(st.just(1), st.integers(500, 2000).map(lambda n: sp.Rational(n, 1000)))
    scaled = {n: factors.map(p.default.__mul__) for n, p in problem.parameters.items() if not p.choices}
    places = {str(x): st.lists(sizes(-6, 2), min_size=2, max_size=2) for x in problem.coordinates}

    @settings(max_examples=4)
    @given(st.fixed_dictionaries(scaled | places), digit_counts)
    def check(inputs, digits):
        try:
            short = symstefan.values(problem, inputs, digits=digits)
        except symstefan.InputError:
            assume(False)
        long = symstefan.values(problem, inputs, digits=2 * digits)
        assert not short.failures
        for texts, numbers in zip(short.as_json()["rows"], long.rows, strict=True):
            for column in short.accuracy:
                text, number = texts[column], numbers[column]
                assert text is None if number is None else is_rounding_of(text, number, digits)

    check()


# Formulas that no entry has, each as text and as mpmath calls, so that SymPy has no part in the expected value.
FUNCTIONS = {
    name: getattr(mpmath, name)
    for name in ("sqrt", "exp", "log", "sin", "atan", "sinh", "tanh", "asinh", "erf", "erfc", "lambertw")
} | {
    "abs": abs,
    "E1": mpmath.e1,
    "erfcx": lambda z: exp(z * z) * mpmath.erfc(z),
    "ierfc": lambda z: exp(-z * z) / sqrt(pi) - z * mpmath.erfc(z),
}
OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
trees = st.recursive(
    st.sampled_from(["a", "b", "x", "1", "1/3", "1e-20"]),
    lambda inner: (
        st.tuples(st.sampled_from(list(FUNCTIONS)), inner) | st.tuples(st.sampled_from(list(OPERATORS)), inner, inner)
    ),
    max_leaves=6,
).filter(lambda tree: not isinstance(tree, str))
numbers = st.sampled_from(["2", "-0.3", "7/3", "1e-12", "26.5", "-8", "0.999999999999"])


def text_of(tree):
    if isinstance(tree, str):
        return f"({tree})"
    head, *parts = tree
    return f"({head.join(map(text_of, parts))})" if head in OPERATORS else f"{head}({text_of(parts[0])})"


def value_of(tree, point):
    if isinstance(tree, str):
        number = Fraction(point.get(tree, tree))
        return mpf(number.numerator) / number.denominator
    head, *parts = tree
    value = (OPERATORS | FUNCTIONS)[head](*(value_of(part, point) for part in parts))
    assume(isinstance(value, mpf) and (value == 0 or 1e-70 < abs(value) < 1e5))
    return value


@settings(max_examples=120)
@given(trees, st.fixed_dictionaries(dict.fromkeys("abx", numbers)), digit_counts)
def test_random_formulas_against_mpmath(formula, agree, tree, point, digits):
    with mpmath.workdps(200):
        try:
            expected = value_of(tree, point)
        except ZeroDivisionError:
            assume(False)
    assert agree(formula(text_of(tree), digits, **point), expected, digits)


@settings(max_examples=15)
@given(sizes(-3, 4), st.integers(12, 40), digit_counts)
def test_a_table_is_its_single_rows(time, count, digits):
    """Long runs take a short cut of their own."""
    table = symstefan.values("salva-tarzia", t=time, x=f"0:0.05:{count}", digits=digits).as_json()["rows"]
    for index in (0, 1, count // 2, count - 1):
        single = symstefan.values("salva-tarzia", t=time, x=Fraction(index, 20 * (count - 1)), digits=digits + 20)
        for name in ("T1", "T2", "T"):
            text = table[index][name]
            assert text is None if single[name] is None else is_rounding_of(text, single[name], digits)
