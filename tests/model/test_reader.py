import pickle
import subprocess
import sys

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from symstefan import InputError, Problem, load


@pytest.fixture(scope="module")
def melting(problems):
    return (problems / "melting.toml").read_text()


def meaning(problem):
    relations = {name: statement.relations for name, statement in problem.equations.items()}
    return problem.parameters, problem.conditions, relations, problem.solution, problem.roots, problem.outputs


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-16-be"),
        lambda text: ("# 20 °C – naïve\n" + text.replace("^2", "²").replace("*erf", "×erf")).encode("cp1252"),
        lambda text: text.replace("\n", "\r\n").encode(),
        lambda text: text.replace("\n", "\r").encode(),
        lambda text: text.replace(" - ", " − ").replace("2*lambda", "2×λ").replace("^2", "²").encode(),
        lambda text: text.replace('"s(0) = 0"', "“s(0)\u00a0= 0”").replace("s'(t)", "s’(t)").encode(),
    ],
)
def test_a_file_as_people_save_it_reads_like_a_clean_one(melting, tmp_path, save):
    (tmp_path / "saved.toml").write_bytes(save(melting))
    assert save(melting) != melting.encode()
    assert meaning(load(tmp_path / "saved.toml")) == meaning(Problem.from_text(melting))


def test_a_problem_written_out_reads_back_the_same(melting):
    problem = Problem.from_text(melting)
    assert meaning(Problem.from_text(problem.text)) == meaning(pickle.loads(pickle.dumps(problem))) == meaning(problem)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format 2 is later than format 1"),
        ("format = 1", "", "format = 1"),
        ("[solution]", "[solutions]", "Did you mean 'solution'"),
        ("alpha*Tl_xx", "alpa*Tl_xx", "heat.*Did you mean 'alpha'"),
        ("alpha*Tl_xx", "alpha*Tl_yy", "unknown name 'Tl_yy'"),
        ("k/(rho*c)", "k/(rho*c*alpha)", "defined by itself"),
        ('"s(0) = 0"', '"s(0)"', "Write a comparison"),
        ('"s(0) = 0"', "s(0) = 0", "not valid TOML"),
        ("lambda > 0", "lambda > t", "a root is a constant"),
        ("2*lambda*sqrt(alpha*t)", "2*lambda*x", "cannot depend on 'x'"),
        ("T_wall > T_m", "T_wall > T", "more than parameters"),
    ],
)
def test_a_fault_gets_exit_2_and_one_message_with_the_place(cli, melting, tmp_path, old, new, message):
    import re

    assert old in melting
    (tmp_path / "bad.toml").write_text(melting.replace(old, new))
    finished = cli("verify", tmp_path / "bad.toml")
    assert (finished.code, finished.out, finished.err.count("\n")) == (2, "", 1)
    assert re.search(f"bad.toml.*{message}", finished.err)


@settings(max_examples=150)
@given(st.data())
def test_any_damage_gives_a_problem_or_one_error(melting, tmp_path_factory, data):
    saved = bytearray(melting.encode())
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(saved)))
        saved[start : start + data.draw(st.integers(0, 30))] = data.draw(
            st.binary(max_size=3) | st.sampled_from([b"[", b"{}", b"=1\n", b'"'])
        )
    path = tmp_path_factory.getbasetemp() / "damaged.toml"
    path.write_bytes(saved)
    try:
        assert load(path).equations
    except InputError as error:
        assert "damaged.toml" in str(error)


DOUBLING = "".join(f'd{n + 1} = "d{n}*exp(d{n} + {n})"\n' for n in range(40))


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is set with ulimit")
@pytest.mark.parametrize(
    "body",
    [
        'it = "9^9^9^9 = 1"',
        f'it = "{"(" * 20_000}1{")" * 20_000} = 1"',
        f'it = "d40 = 1"\n[parameters]\nd0 = 1\n[define]\n{DOUBLING}',
        f"it = {'[' * 20_000}",
        "#" * 2_000_000,
    ],
    ids=["tower", "brackets", "doubling", "arrays", "size"],
)
def test_input_past_the_limits_is_refused_under_a_cap_of_4_gb(tmp_path, body):
    (tmp_path / "huge.toml").write_text(f"format = 1\n[equations]\n{body}\n")
    command = [
        "sh",
        "-c",
        'ulimit -v 4000000; exec "$@"',
        "sh",
        sys.executable,
        "-m",
        "symstefan",
        "verify",
        "huge.toml",
    ]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr.count("\n")) == (2, 1)
