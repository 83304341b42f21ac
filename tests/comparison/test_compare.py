import json
from pathlib import Path

import numpy as np
import pytest

import symstefan
from symstefan import InputError
from symstefan.comparison.reference import Reference

CASES = json.loads((Path(__file__).parent.parent / "data/solver-output/expected.json").read_text())


@pytest.fixture
def compare(cli, problems, outputs, monkeypatch):
    monkeypatch.chdir(outputs)
    return lambda *words: cli("compare", problems / "melting.toml", *words)


REFINED = CASES[0]["files"]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["files"][0])
def test_every_sample_gives_its_error_and_order(compare, case):
    finished = compare(*case["files"], *case["args"], "--json")
    result = json.loads(finished.out)
    assert finished.code == 0
    assert result["files"][0]["errors"][case["output"]]["linf"] == pytest.approx(case["linf"], rel=1e-5)
    if "order" in case:
        assert result["order"][case["output"]]["linf"] == pytest.approx(case["order"], abs=0.005)


def test_skipped_rows_are_counted_and_explained(compare):
    finished = compare("plot-over-line.csv", "t=3600", "--json", "--tolerance", "0.01")
    (file,) = json.loads(finished.out)["files"]
    assert (finished.code, file["rows"], file["skipped"]) == (0, 9, 1)
    assert "skipped: 1 row (line 11): vtkValidPointMask" in finished.err
    assert "x is column 4 'Points:0'" in finished.err


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ("--expect-order 2", 0),
        ("--expect-order 1", 0),
        ("--expect-order 2.3", 1),
        ("--tolerance 1.1e-4", 0),
        ("--tolerance 9e-5", 1),
        ("--tolerance 9e-5 --norm l1", 0),
        ("--tolerance nan", 2),
        ("--expect-order 0", 2),
        ("--norm l3", 2),
        ("--spacing 1,2", 2),
        ("--column Q=1", 2),
        ("--column T=9", 2),
        ("--column T", 2),
        ("--only Q", 2),
        ("--plot errors.gif", 2),
        ("k=0.5,0.6", 2),
        ("k=-1", 2),
    ],
)
def test_gates_and_bad_flags(compare, flags, code):
    finished = compare(*reversed(REFINED), *flags.split())
    assert finished.code == code
    assert ("failed:" in finished.err) == (code == 1)


def test_an_order_cannot_pass_for_want_of_one(compare):
    assert "two runs or more" in compare(REFINED[0], "--expect-order", "2").err
    finished = compare(REFINED[0], REFINED[0], "--expect-order", "2")
    assert (finished.code, "--spacing" in finished.err) == (2, True)


@pytest.mark.parametrize("row", ["3600,0.005,nan", "3600,0.005,", "3600,0.005,-inf", "3600,nan,nan"])
def test_a_value_that_is_not_finite_fails_a_gate(compare, outputs, tmp_path, row):
    (tmp_path / "run.csv").write_text((outputs / REFINED[0]).read_text() + row)
    assert compare(tmp_path / "run.csv").code == 0
    finished = compare(tmp_path / "run.csv", "--tolerance", "1")
    assert (finished.code, "not finite in 1 row" in finished.err) == (1, True)


def test_a_run_of_nothing_but_nan_fails_and_is_valid_json(compare, tmp_path):
    (tmp_path / "run.csv").write_text("t,x,T\n60,0,nan\n60,0.001,nan\n")
    finished = compare(REFINED[0], tmp_path / "run.csv", "--expect-order", "2", "--json")
    assert finished.code == 1
    assert json.loads(finished.out)["files"][1]["errors"]["T"] == {"l1": None, "l2": None, "linf": None}


def test_a_refuted_solution_is_no_reference(cli, problems, tmp_path):
    (tmp_path / "run.csv").write_text("t,R\n1,1\n2,2\n")
    finished = cli("compare", problems / "sphere-wrong-profile.toml", tmp_path / "run.csv")
    assert (finished.code, finished.out) == (1, "")


def test_arrays_with_other_parameters(melting, neumann):
    exact = neumann(k=2.3, wall=330)
    x = 0.02 * np.linspace(0, 1, 200) ** 3
    result = symstefan.compare(melting, k=2.3, T_wall=330, x=x, t=700, T=exact.T(x, 700) - 50 * x, tolerance=0.9)
    errors = result.files[0].errors["T"]
    assert (errors.l1, errors.l2, errors.linf) == pytest.approx((0.5, 3**-0.5, 1), rel=1e-4)
    assert errors.at == {"x": 0.02, "t": 700}
    with pytest.raises(AssertionError, match="above the tolerance"):
        assert result
    assert "| run 1 | T | 200 |" in result._repr_markdown_()


def test_many_points_go_through_the_kernel(melting, neumann, monkeypatch):
    monkeypatch.delattr(Reference, "solved")
    exact, x, t = neumann(k=2.3, wall=330), np.linspace(-0.001, 0.05, 5100), np.array([[300], [700]])
    run = {"x": x, "t": t, "T": exact.T(x, t) + 1e-9, "Tl": exact.T(x, t) + 1e-9}
    (file,) = symstefan.compare(melting, run, k=2.3, T_wall=330).files
    assert file.errors["T"].difference == pytest.approx([1e-9] * 10_000, rel=1e-3)
    assert file.errors["Tl"].difference.size == np.sum((x >= 0) & (x <= exact.s(t)))


def test_grids_take_their_axes_by_length(melting, neumann, tmp_path):
    x, t = np.linspace(0, 0.01, 5), np.array([600.0, 900, 1500])
    T = neumann().T(x, t[:, None]) + 0.25
    np.savez(tmp_path / "run.npz", x=x, t=t, T=T.T, s=neumann().s(t), residuals=np.ones(17))
    for run in ({"x": x, "t": t, "T": T}, {"x": x[None, :], "t": t[:, None], "T": T}, tmp_path / "run.npz"):
        assert symstefan.compare(melting, run).files[0].errors["T"].difference == pytest.approx([0.25] * 15)
    with pytest.raises(InputError, match="which axis is which"):
        symstefan.compare(melting, x=x[:3], t=t, T=T[:, :3])
    for wrong in ({"x": x[:4], "t": t}, {"x": x, "t": 600}):
        with pytest.raises(InputError, match="do not fit"):
            symstefan.compare(melting, T=T, **wrong)


def test_orders_in_time_and_from_given_sizes(melting, neumann):
    def run(steps, error):
        t = np.linspace(600, 1800, steps + 1)
        return {"t": t, "s": neumann().s(t) + error}

    assert symstefan.compare(melting, [run(30, 1e-6), run(10, 3e-6)]).order["s"].l2 == pytest.approx(1)
    alike = [run(10, 8e-6), run(10, 1e-6)]
    assert symstefan.compare(melting, alike).order == {}
    assert symstefan.compare(melting, alike, spacing=[0.2, 0.1], expect_order=3).order["s"].l1 == pytest.approx(3)


def test_snapshots_of_one_run_are_not_refinements(melting, neumann):
    runs = [{"x": (x := np.linspace(0, neumann().s(t), 9)), "T": neumann().T(x, t) + 1 / t} for t in (100, 400)]
    result = symstefan.compare(melting, {"t": "100,400"}, *runs, tolerance=0.005)
    assert result.order == {}
    assert result.failures == ["T in run 1 has linf error 1.000e-02, above the tolerance 0.005"]


def test_a_run_that_starts_at_a_shifted_time(melting, neumann):
    t = np.linspace(0, 900, 7)
    for shift in (250, f"s={neumann().s(250)}"):
        (file,) = symstefan.compare(melting, t=t, s=neumann().s(t + 250), time_shift=shift).files
        assert (file.rows, file.errors["s"].linf) == (7, pytest.approx(0, abs=1e-15))


def test_a_front_in_place_of_time(melting, neumann):
    x, t = np.linspace(0, 0.01, 5), (0.01 / neumann().s(1)) ** 2
    assert symstefan.compare(melting, {"x": x, "T": neumann().T(x, t)}, s=0.01, tolerance=1e-10)


def test_warnings_when_the_error_is_not_the_solvers(melting, neumann):
    def warnings(x, T):
        return " ".join(symstefan.compare(melting, x=x, t=3600, T=T).files[0].warnings)

    x = np.linspace(0, 0.0153, 24)
    T = neumann().T(x, 3600)
    assert "reference's own accuracy" in warnings(x, T)
    assert "printed digits" in warnings(x, T.round(3))
    assert "printed digits" in warnings(x.round(6), T)
    assert "printed digits" in warnings(x, T.astype(np.float32))
    assert "--unit T=degC" in warnings(x, T - 273.15)
    assert warnings(x, (T + 0.01).round(3)) == ""


def test_a_problem_with_no_closed_form(problems):
    """The slab with a fixed surface value is Neumann's problem, though this file does not say so."""
    from scipy.special import erf

    root, r = 0.620062633313595, np.linspace(0.7, 1, 7)
    T = 1 - erf((1 - r) / (2 * np.sqrt(0.1))) / erf(root)
    run = {"r": r, "T": T + 1e-4, "R": np.full(7, 1 - 2 * root * np.sqrt(0.1))}
    (file,) = symstefan.compare(problems / "inward-unsolved.toml", run, geometry="slab", t=0.1).files
    assert file.errors["T"].difference == pytest.approx(1e-4, rel=1e-4)
    assert "the error of R is near the reference's own accuracy" in file.warnings[0]
