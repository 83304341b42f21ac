"""The command, the file that it writes, and the steps that it shows."""

import dataclasses
import re

import mpmath
import pytest

import symstefan
from symstefan.similarity import derive as search
from symstefan.similarity.solution import Solution

ANNOTATED = """\
# Ice on a lake.
format = 1
title = "Supercooled water"  # for the talk
coordinates = ["z", "t"]
assume = ["D, dT, ell > 0"]  # all in SI
fronts = ["h"]

[parameters]
D = { default = 1.4e-7, unit = "m^2/s", about = "diffusivity" }
dT = 12.50  # below the melting point
ell = 80

# The water only.
[fields]
W = "z > h(t)"

[equations]
heat = "W_t = D*W_zz"
front = "W(h(t), t) = 0"  # no kinetics
far = "W(inf, t) = -dT"
stefan = "ell*h'(t) = -D*W_z(h(t), t)"
start = "h(0) = 0"

# What the plot needs.
[outputs]
speed = "h'(t)"

[units]
h = "m"
"""


@pytest.fixture
def lake(tmp_path):
    path = tmp_path / "lake.toml"
    path.write_text(ANNOTATED)
    return path


def test_the_solved_file_agrees_with_a_derivation_by_hand(cli, problems, tmp_path):
    solved = tmp_path / "solved.toml"
    finished = cli("derive", problems / "convective-unsolved.toml", "-o", solved)
    assert (finished.code, finished.err) == (0, "")
    assert "F''(eta) + 2*eta*F'(eta) = 0" in finished.out
    assert cli("verify", solved, "--strict").code == 0

    found = symstefan.values(solved, x="0.3", t="2.3", digits=45)
    with mpmath.workdps(50):
        a, k, ell, h0, air, x, t = map(mpmath.mpf, ("1.5", "2", "3", "0.7", "4", "0.3", "2.3"))
        biot = h0 * mpmath.sqrt(mpmath.pi * a) / k
        root = mpmath.findroot(
            lambda z: z * mpmath.exp(z * z) * (1 + biot * mpmath.erf(z)) - h0 * air / (ell * mpmath.sqrt(a)), 0.4
        )
        width = 2 * mpmath.sqrt(a * t)
        temperature = air * biot * (mpmath.erf(root) - mpmath.erf(x / width)) / (1 + biot * mpmath.erf(root))
        assert abs(found["s"] - root * width) < 1e-42
        assert abs(found["T"] - temperature) < 1e-42


def test_every_line_of_the_statement_stays_in_its_order(cli, lake):
    finished = cli("derive", lake)
    assert finished.code == 0
    written = iter(finished.out.splitlines())
    expected = ANNOTATED.replace('ell > 0"]', 'ell > 0", "ell > dT"]')
    assert all(line in written for line in expected.splitlines())
    assert "# The water only.\n[fields]" in finished.out
    assert "# What the plot needs.\n[outputs]" in finished.out
    assert re.search(r"So that the root exists, 'assume' gains a condition.\n +ell > dT", finished.err)


def test_a_file_saved_on_windows_gives_the_same_result(cli, lake, tmp_path):
    saved = tmp_path / "windows.toml"
    saved.write_bytes(ANNOTATED.replace("\n", "\r\n").encode("utf-16"))
    assert cli("derive", saved).out == cli("derive", lake).out


def test_defaults_without_a_solution_are_pointed_out(cli, lake, tmp_path):
    lake.write_text(ANNOTATED.replace("12.50", "80"))
    assert "The defaults do not meet it" in cli("derive", lake, "-o", tmp_path / "out.toml").out
    assert cli("values", tmp_path / "out.toml", "t=3").code == 2
    assert cli("values", tmp_path / "out.toml", "t=3", "dT=7").code == 0


def test_a_refusal_exits_3_and_leaves_the_output_as_it_was(cli, problems, tmp_path):
    output = tmp_path / "out.toml"
    output.write_text("earlier work")
    finished = cli("derive", problems / "inward-unsolved.toml", "-o", output)
    assert (finished.code, finished.out, output.read_text()) == (3, "", "earlier work")
    assert re.search(r"inward-unsolved.toml, line \d+, equations\.\w+: .* breaks it.*symstefan values", finished.err)


def test_a_statement_may_be_completed_in_place_but_a_solution_is_never_written_over(cli, lake):
    assert cli("derive", lake, "-o", lake).code == 0
    solved = lake.read_text()
    assert "[solution]" in solved
    assert (cli("derive", lake, "-o", lake).code, lake.read_text()) == (2, solved)


def test_a_wrong_stated_solution_is_replaced(problems):
    text = (problems / "melting.toml").read_text().replace("2*lambda*sqrt", "3*lambda*sqrt")
    derived = symstefan.derive(symstefan.Problem.from_text(text))
    assert derived.document.data["solution"]["s"] == "2*lambda*sqrt(alpha*t)"
    assert derived.document.data["roots"]["lambda"]["solves"] == "sqrt(pi)*lambda*exp(lambda^2)*erf(lambda) = Ste"


def test_the_wronskian_of_kummers_functions_lets_the_root_be_proved(statement):
    derived = symstefan.derive(statement("power-law-convective-and-shifted"))
    assert "'" not in derived.document.data["roots"]["lambda"]["solves"]
    assert {claim.verdict for claim in derived.verification} == {"proved"}


def test_a_result_that_verify_refutes_is_not_offered(cli, lake, monkeypatch):
    right = Solution.entries

    def wrong(solution):
        entries = right(solution)
        return dataclasses.replace(entries, solution=entries.solution | {"h": f"1.001*{entries.solution['h']}"})

    monkeypatch.setattr(Solution, "entries", wrong)
    finished = cli("derive", lake)
    assert (finished.code, finished.out) == (3, "")
    assert "refuted" in finished.err


def test_a_search_that_runs_out_of_time_says_so(cli, lake, monkeypatch):
    def endless(_):
        while True:
            pass

    monkeypatch.setattr(search, "with_abbreviations_kept", endless)
    monkeypatch.setattr(search, "_SEARCH_SECONDS", 0.01)
    finished = cli("derive", lake)
    assert finished.code == 3
    assert "ran out of time" in finished.err


def test_latex_has_every_step_and_keeps_names_as_text(cli, lake):
    lake.write_text(ANNOTATED.replace("stefan =", '"heat_balance 100% $x$ \\\\input{a}" ='))
    finished = cli("derive", lake, "--latex")
    assert finished.code == 0
    assert r"h = 2\,{\lambda}\,\sqrt{D\,t}" in finished.out
    assert r"\operatorname{erfcx}\left({\lambda}\right) = \frac{\mathrm{dT}}{\mathrm{ell}}" in finished.out
    assert r"heat\_balance" in finished.out
    assert not re.search(r"%|\\input|\\text\{", finished.out)
    for opening, closing in (("{", "}"), (r"\left", r"\right"), (r"\begin{gather*}", r"\end{gather*}")):
        assert finished.out.count(opening) == finished.out.count(closing) > 0


def test_a_notebook_shows_the_steps_typeset(lake):
    assert r"$$h = 2\,{\lambda}\,\sqrt{D\,t}$$" in symstefan.derive(lake)._repr_markdown_()
