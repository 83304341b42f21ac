"""Each rule of a derivation, beside a false twin that it must not prove."""

import pytest
import sympy as sp

from symstefan import Derivation, InputError

COUNT = iter(range(10**6))


def verdict(d, statement, **options):
    return d.prove(f"claim {next(COUNT)}", statement, **options).verify(10).verdict


@pytest.fixture
def slab():
    """An arbitrary solution of one-phase melting."""
    d = Derivation("slab", problem="neumann-one-phase").section(problem="inward-solidification")
    d.assume("geometry = 0", "0 < R(t) < 1")
    return d


@pytest.fixture
def free():
    d = Derivation("free")
    d.symbols("a, b")
    d.function("f(x)")
    d.function("u(x, s)")
    return d


def test_leibniz_rule(free):
    moving = "diff(integral(u(y, s), y, f(s), 2*s), s) = 2*u(2*s, s) %s + integral(u_s(y, s), y, f(s), 2*s)"
    assert verdict(free, moving % "- f'(s)*u(f(s), s)") == "proved"
    assert verdict(free, moving % "") == "refuted"


def test_integration_by_parts(free):
    parts = "integral(y*f''(y), y, a, b) = b*f'(b) - a*f'(a) %s (f(b) - f(a))"
    assert (verdict(free, parts % "-"), verdict(free, parts % "+")) == ("proved", "refuted")


def test_integration_by_parts_does_not_cross_a_pole(free):
    assert verdict(free, "integral(f'(y)/y - f(y)/y^2, y, 1, 2) = f(2)/2 - f(1)") == "proved"
    assert verdict(free, "integral(f'(y)/y - f(y)/y^2, y, -1, 2) = f(2)/2 + f(-1)") == "undecided"


def test_a_trial_function_is_named_in_the_counterexample(free):
    claim = free.prove("additive", "f(a + b) = f(a) + f(b)").verify()
    assert claim.verdict == "refuted"
    assert "f(x)" in claim.counterexample.at


def test_a_trial_function_must_meet_what_is_supposed(free):
    free.assume("f''(x) = 0", "f(0) = 0")
    assert verdict(free, "f(a + b) = f(a) + f(b)") == "undecided"


def test_a_symbol_that_a_supposition_restricts_is_not_sampled_freely(free):
    free.assume("f(x) = a", "f(x) > 0")
    assert verdict(free, "a > 0") != "refuted"


def test_the_heat_equation_is_used_under_an_integral(slab):
    balance = "diff(integral(T(x, t), x, R, 1), t) = T_r(1, t) %s alpha*R'(t)"
    assert (verdict(slab, balance % "+"), verdict(slab, balance % "-")) == ("proved", "undecided")


def test_a_law_is_not_used_outside_its_region(slab):
    assert verdict(slab, "T_t((1 + R)/2, t) = T_rr((1 + R)/2, t)") == "proved"
    assert verdict(slab, "T_t(R/2, t) = T_rr(R/2, t)") == "undecided"
    assert verdict(slab, "integral(T_t(x, t), x, 0, 1) = T_r(1, t) - T_r(0, t)") == "undecided"


def test_a_boundary_condition_is_differentiated_along_the_boundary_alone(slab):
    assert verdict(slab, "T_t(R, t) = alpha*R'(t)^2") == "proved"
    assert verdict(slab, "T_t(R, t) = 0") == "undecided"
    assert verdict(slab, "T_r(1, t) + beta*T_rr(1, t) = 0") == "undecided"


def test_greens_function(free):
    free.assume("0 < x < 1")
    free.let("v(x)", "(x - 1)*integral(y*f(y), y, 0, x) + x*integral((y - 1)*f(y), y, x, 1)")
    free.let("G(x, y)", {"y <= x": "y*(x - 1)", "otherwise": "x*(y - 1)"})
    assert verdict(free, "v''(x) = f(x), v(0) = 0, v(1) = 0, integral(G(x, y)*f(y), y, 0, 1) = v(x)") == "proved"
    assert verdict(free, "v''(x) = -f(x)") == "refuted"
    assert verdict(free, "integral(G(x, y)*f(y), y, 0, x) = v(x)") == "refuted"


def test_the_sign_of_an_integrand_needs_its_supposition_and_lists_it(slab):
    positive = slab.suppose("T >= 0")
    claim = slab.prove("heat content", "integral((1 - x)*T(x, t), x, R, 1) >= 0", using=[positive]).verify()
    assert claim.verdict == "proved"
    assert {"T >= 0", "a smooth solution", "0 < R(t) < 1"} <= set(claim.assumes)
    for twin in (
        "(1 - x)*T(x, t), x, R, 1) > 0",
        "(x - 1/2)*T(x, t), x, R, 1) >= 0",
        "T(x, t), x, 1, R) >= 0",
        "T(x, t), x, 0, 1) >= 0",
    ):
        assert verdict(slab, f"integral({twin}", using=[positive]) == "undecided"
    assert verdict(slab, "integral((1 - x)*T(x, t), x, R, 1) >= 0") == "undecided"


def test_a_lemma_hands_on_what_it_supposes(slab):
    lemma = slab.prove("lemma", "T >= -1", using=[slab.suppose("T >= 0")])
    assert "T >= 0" in slab.prove("theorem", "T > -2", using=[lemma]).verify().assumes


def test_an_unproved_step_proves_nothing(slab):
    lemma = slab.prove("lemma", "T >= 0")
    assert verdict(slab, "T > -2", using=[lemma]) == "undecided"
    assert verdict(slab, "T > -2", via=["T >= 0"]) == "undecided"


def test_a_lemma_keeps_the_conditions_of_its_section():
    d = Derivation("d")
    d.symbols("a")
    lemma = d.section("a > 0").prove("lemma", "sqrt(a^2) = a")
    assert lemma.verify().assumes == ("a > 0",)
    assert verdict(d, "sqrt(a^2) = a", using=[lemma]) == "refuted"


def test_a_lemma_does_not_leave_the_suppositions_of_its_section(free):
    section = free.section()
    section.assume("f(x) > 0")
    with pytest.raises(InputError, match="rests on other equations"):
        free.prove("theorem", "f(x) > -1", using=[section.prove("lemma", "f(x) > 0")])


def test_a_chain_gives_no_more_than_its_weakest_link(free):
    free.assume("f(x) >= a^2")
    assert verdict(free, "f(x) >= 0", via="f(x) >= a^2 >= 0") == "proved"
    assert verdict(free, "f(x) > 0", via="f(x) >= a^2 >= 0") == "undecided"


def test_a_rate_of_change_needs_the_start(slab):
    content = "integral((1 + beta - x)*(alpha + T(x, t)), x, R, 1)"
    assert verdict(slab, f"t = {content}", since="t = 0") == "proved"
    assert verdict(slab, f"t + 1e-30 = {content}", since="t = 0") == "undecided"
    assert verdict(slab, f"t <= 2*{content} - 1", since="t = 0") == "undecided"


def test_a_start_is_not_taken_where_the_solution_may_be_singular(slab):
    slab.assume("diff(integral(T_t(x, t), x, R, 1), t) = 0")
    assert verdict(slab, "integral(T_t(x, t), x, R, 1) = 0", since="t = 0") == "undecided"
    assert verdict(slab, "integral(1/(1 - x), x, R, (1 + R)/2) = 0", since="t = 0") != "proved"


def test_a_barrier_holds_only_if_the_rate_turns_back(free):
    free.assume("x > 0", "f(0) = 0")
    back, away = free.section(), free.section()
    back.assume("f'(x) = 1 - f(x)")
    away.assume("f'(x) = 1 + f(x)")
    assert verdict(back, "f(x) <= 1", since="x = 0") == "proved"
    assert verdict(away, "f(x) <= 1", since="x = 0") == "undecided"


def test_a_rate_is_not_followed_through_a_gap(free):
    free.assume("f(0) = 0", "f'(x) = 0 for x > 1")
    with pytest.raises(InputError, match="reach back"):
        free.prove("constant", "f(x) = 0 for x > 1", since="x = 0")


def test_a_bound_passes_to_a_limit_weakly(slab):
    slab.symbols("t_c")
    bound = slab.prove("bound", "t < 2 - R", using=[slab.suppose("t < 2 - R")])
    at_the_end = [slab.in_the_limit(bound, R="0", t="t_c")]
    assert verdict(slab, "t_c <= 2", using=at_the_end) == "proved"
    assert verdict(slab, "t_c < 2", using=at_the_end) == "undecided"


def test_an_example_refutes_a_claim_about_every_solution():
    exact = Derivation("d", problem="inward-solidification")
    example = exact.section("geometry = 0", "beta = 0")
    example.root("mu", "alpha*sqrt(pi)*mu*exp(mu^2)*erf(mu) = 1", "mu > 0")
    example.assume("t < 1/(4*mu^2)")
    wrong = example.section()
    example.solution(R="1 - 2*mu*sqrt(t)", T="1 - erf((1 - r)/(2*sqrt(t)))/erf(mu)")
    wrong.solution(R="1 - 2*mu*sqrt(t)", T="1 - (1 - r)/(2*mu*sqrt(t))")
    exact.assume("0 < R(t) < 1")
    with_wrong = exact.section()
    with_wrong.example(wrong)
    exact.example(example)
    assert verdict(exact, "T_t(R, t) = 0") == "refuted"
    assert verdict(with_wrong, "T_rr > 0") == "undecided"


def test_a_general_solution_must_span_all(free):
    def general(solution, constants="a, b"):
        return free.general_solution(solution, "f''(x) + 4*f(x) = 8", solution, constants).verify().verdict

    assert general("f(x) = 2 + a*sin(2*x) + b*cos(2*x)") == "proved"
    assert general("f(x) = 2 + a*sin(2*x) + b*sin(x)*cos(x)") == "refuted"
    assert general("f(x) = a*sin(2*x) + b*cos(2*x)") == "refuted"
    with pytest.raises(InputError, match="order 1"):
        general("f(x) = 2 + a*sin(2*x)", "a")


def test_an_enclosure_proves_a_number_only_for_a_lone_root():
    d = Derivation("d")
    d.root("w", "w*exp(w) = 1", "w > 0")
    assert verdict(d, "abs(w - 0.5671432904) < 1e-10") == "proved"  # The omega constant.
    assert verdict(d, "abs(w - 0.5671432906) < 1e-10") == "refuted"
    d.root("v", "v*(v - 1e30)^2*exp(v) = 0*w + 1e60", "v > 0")
    assert verdict(d, "v < 1") != "proved"


def test_an_erratum_that_holds_fails_the_derivation():
    d = Derivation("d")
    d.symbols("a")
    right = d.prove("right", "erf(-a) = -erf(a)", equations="(1)")
    d.erratum("printed", "erf(-a) = erf(a)", correction=right, equations="1")
    assert d.verify().ok
    assert (d.verify()["printed"].correction, d.verify()["right"].equations) == ("right", ("1",))
    d.erratum("not one", "erf(a) < 1", correction=right)
    assert d.verify().exit_code() == 1


def test_an_erratum_takes_its_aids_as_a_proof_does(free):
    right, positive = free.prove("right", "f(x)^2 >= 0"), free.suppose("f(x) > 0")
    assert free.erratum("alone", "f(x) < 0", correction=right, using=positive).verify().verdict == "refuted"
    with pytest.raises(InputError, match="unknown name 'g'"):
        free.erratum("typo", "f(x) < 0", correction=right, via="g > 0")


def test_a_margin_must_be_proved_positive_and_at_an_allowed_point(slab):
    right, positive = slab.prove("right", "R < 1"), slab.suppose("T >= 0")

    def margin(text, **at):
        point = {"geometry": 0, "alpha": 2, "beta": 0, "R": "0.5"} | at
        printed = "integral(1 + T(x, t), x, R, 1) = 0"
        via = "integral(1 + T(x, t), x, R, 1) - (1 - R) = integral(T(x, t), x, R, 1) >= 0"
        options = {"correction": right, "margin": text, "at": point, "using": [positive], "via": via}
        return slab.erratum(f"{text} {at}", printed, **options).verify(5)

    assert float(margin("1 - R").counterexample.residual) == 0.5
    assert {margin("2 - R").verdict, margin("R - 1").verdict} == {"undecided"}
    assert {margin("1 - R", R="-1").verdict, margin("1 - R", alpha=-1).verdict} == {"undecided"}


def test_a_numerical_check_fails_a_false_bound():
    d = Derivation("d", problem="inward-solidification")
    options = {"runs": [{"geometry": "slab", "alpha": 2}], "at": {"R": [0.5]}}
    d.check("Table 1", "abs(2*t/(1 - R)^2 - 2.3145) < 0.00005", **options)
    d.check("bound", "t <= t_pss", **options)
    d.check("nearly", "t = 1.001*t_2", **options)
    assert [claim.verdict for claim in d.verify()] == ["checked", "undecided", "undecided"]


def test_formulas_may_be_sympy_expressions():
    d = Derivation("d", problem="neumann-one-phase")
    x, t = sp.symbols("x t")
    d.let("wave", sp.exp(x + t))
    assert d.expression("wave_x") == sp.exp(x + t)
    assert verdict(d, sp.Eq(sp.erf(x) + sp.erfc(x), 1)) == "proved"


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda d: d.prove("it", "lamda > 0"), "'it': unknown name 'lamda'. Did you mean 'lambda'"),
        (lambda d: [d.prove("it", "k > 0"), d.prove("it", "k > 0")], "taken"),
        (lambda d: d.assume("k < 0"), "no values were found"),
        (lambda d: d.equation("stephan"), "Did you mean 'stefan'"),
        (lambda d: d.function("f(k)"), "is a parameter"),
        (lambda d: d.symbols("k"), "declared twice"),
        (lambda d: d.prove("it", "k > 0", using=["k > 0"]), "`using` takes"),
        (lambda d: d.erratum("it", "k < 0", correction="right"), "not a step"),
        (lambda d: d.prove("it", sp.Symbol("k") == 1), "decided before"),
        (lambda d: d.verify(), "makes no claim"),
    ],
)
def test_a_mistake_gets_one_clear_error(mistake, message):
    with pytest.raises(InputError, match=message):
        mistake(Derivation("d", problem="neumann-one-phase"))
