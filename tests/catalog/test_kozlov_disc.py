"""The paths of Kozlov's model, against an integration made apart from this package and against exact limits."""

import json
import math
import re
from pathlib import Path

import mpmath
import pytest

import symstefan

ROOT = Path(__file__).parents[2]
CASES = [c for c in json.loads((ROOT / "tests/data/values.json").read_text()) if c["problem"] == "kozlov-disc"]
ICE = {"lambda1": 2.22, "lambda2": 0.56, "a1": 1.18e-6, "a2": 1.33e-7, "Tm": -7, "Tfr": -1, "T0": 4, "W": 1}


def test_reference_values():
    (parameters,) = {json.dumps(case["inputs"] | {"tau": None}) for case in CASES}
    times = [case["inputs"]["tau"] for case in CASES]
    found = symstefan.values("kozlov-disc", json.loads(parameters) | {"tau": times}, digits=8)
    assert found.accuracy["xi"] == "estimated"
    assert not found.failures
    assert found.array("xi") == pytest.approx([float(case["expect"]["xi"]) for case in CASES], rel=1e-8)
    assert found["eta"] == [0] * len(CASES)


def test_a_path_starts_from_the_plane_solution_and_ends_on_the_exact_steady_bulb():
    found = symstefan.values("kozlov-disc", ICE, R=0.3, eta0=0.12, tau=[30, 1e11], digits=7)
    plane = symstefan.values("frozen-ground", ICE, tau=30)["xi"]
    assert abs(found["xi"][0] - plane) <= found.errors("xi")[0] < 1e-8 * plane
    assert float(found["eta"][0]) == pytest.approx(0.12, rel=1e-10)
    steady = symstefan.values("disc-step-response", R=0.3, r=found["eta"][1], z=found["xi"][1], tau=1e30)["S"]
    cold, warm = 2.22 * 6, 0.56 * 5
    assert float(steady) == pytest.approx(2 * warm / (cold + warm), rel=1e-6)


def test_a_path_passes_the_radius_of_the_disc():
    passing = symstefan.values("kozlov-disc", eta0=0.9, eta=1, digits=6)["tau"]
    assert math.sqrt(1e-6 * passing) == pytest.approx(0.497, abs=5e-4)


@pytest.mark.parametrize(("inputs", "x"), [("eta0=0.99", 0.417), ("eta0=0.99 Tm=-2", 0.601)])
def test_a_path_that_runs_into_the_rim_stops_there_and_says_so(cli, inputs, x):
    finished = cli("values", "kozlov-disc", *inputs.split(), "tau=1e5,1e6", "--digits", 5, "--json")
    before, after = json.loads(finished.out)["rows"]
    assert finished.code == 2
    assert float(before["xi"]) > 0
    assert after["xi"] is None
    end = re.search(r"singular point of its equations at tau = (\S+), where xi = 0, eta = 1, and ends", after["error"])
    assert math.sqrt(1e-6 * float(end[1])) == pytest.approx(x, abs=1e-3)


def test_the_temperatures_are_the_paper_s_and_miss_the_heat_equation():
    step, time = mpmath.mpf("1e-3"), 4_000_000
    z = mpmath.mpf("0.797207108") / 2
    times = [time * (1 + k * step) for k in (-1, 0, 1)]
    found = symstefan.values("kozlov-disc", tau=times, r=[0, step], z=[z - step, z, z + step], only="T").array("T")
    now, h = found[1], float(step)
    laplacian = (4 * (now[1, 1] - now[0, 1]) + now[0, 0] - 2 * now[0, 1] + now[0, 2]) / h**2
    warming = (found[2, 0, 1] - found[0, 0, 1]) / (2 * h)
    assert warming - 1e-6 * time * laplacian == pytest.approx(-0.901, abs=1e-3)


def test_show_says_that_it_is_a_model_and_gives_the_errors_that_the_manual_measures(cli):
    shown = " ".join(cli("show", "kozlov-disc").out.split())
    table = dict(re.findall(r"^\| ([\d.]+) \|.*?\| -([\d.]+%) \|", (ROOT / "docs/frozen-disc.md").read_text(), re.M))
    assert "a model, not a solution" in shown
    assert f"too small by {table['0.5']}, {table['1']} and {table['2']} at sqrt(a1 tau)/R = 0.5, 1 and 2" in shown
